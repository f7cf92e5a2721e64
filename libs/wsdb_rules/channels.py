"""TV channels and their frequencies (73.603)."""

from bisect import bisect_right
from collections.abc import Iterable
from enum import StrEnum
from functools import cache

CHANNEL_WIDTH_HZ = 6_000_000
TV_CHANNELS = range(2, 37)
# Canada and Mexico, and old US records, still use the channels that the US has reassigned.
EVER_ASSIGNED_CHANNELS = range(2, 70)

TELEMETRY_CHANNEL = 37
DOWNLINK_HZ, UPLINK_HZ = (617_000_000, 652_000_000), (663_000_000, 698_000_000)
# The rules set no grid in the service band. These old TV channels fit wholly inside it.
SERVICE_BAND_CHANNELS = (*range(39, 44), *range(47, 52))
DUPLEX_GAP_HZ, DUPLEX_GAP_CHANNELS = (657_000_000, 663_000_000), (45, 46)

_FIRST_CHANNEL_AND_EDGE_MHZ = ((14, 470), (7, 174), (5, 76), (2, 54))


class GuardedBand(StrEnum):
    """Spectrum above channel 36, which stays closed until the operator vouches for its data.

    Having no record of any licensee does not show that a band is idle.
    """

    CHANNEL_37 = "channel-37"
    SERVICE_BAND = "service-band"

    @property
    def channels(self) -> tuple[int, ...]:
        return (TELEMETRY_CHANNEL,) if self is GuardedBand.CHANNEL_37 else SERVICE_BAND_CHANNELS


class Band(StrEnum):
    LOW_VHF = "low_vhf"
    HIGH_VHF = "high_vhf"
    UHF = "uhf"

    @property
    def channels(self) -> tuple[int, ...]:
        return _channels_of(self)


@cache
def _channels_of(band: Band) -> tuple[int, ...]:
    return tuple(channel for channel in TV_CHANNELS if band_of(channel) is band)


@cache
def band_of(channel: int) -> Band:
    return Band.UHF if channel >= 14 else Band.HIGH_VHF if channel >= 7 else Band.LOW_VHF


@cache
def edges_hz(channel: int) -> tuple[int, int]:
    for first, edge_mhz in _FIRST_CHANNEL_AND_EDGE_MHZ:
        if channel >= first:
            low_hz = edge_mhz * 1_000_000 + (channel - first) * CHANNEL_WIDTH_HZ
            return low_hz, low_hz + CHANNEL_WIDTH_HZ
    raise ValueError(f"there is no channel {channel}")


def centre_mhz(channel: int) -> float:
    return sum(edges_hz(channel)) / 2e6


def channel_at(hz: float) -> int | None:
    """The channel that holds a frequency, if any does. Its lower edge counts, and not its upper."""
    return next((c for c in EVER_ASSIGNED_CHANNELS if edges_hz(c)[0] <= hz < edges_hz(c)[1]), None)


def peak_dbm_by_channel(ranges: Iterable[tuple[float, float, float]]) -> dict[int, float]:
    """The highest power on any part of each channel, from ranges of start Hz, stop Hz and dBm."""
    peak_dbm: dict[int, float] = {}
    for start_hz, stop_hz, dbm in ranges:
        first = bisect_right(EVER_ASSIGNED_CHANNELS, start_hz, key=lambda c: edges_hz(c)[1])
        for channel in EVER_ASSIGNED_CHANNELS[first:]:
            if edges_hz(channel)[0] >= stop_hz:
                break
            peak_dbm[channel] = max(dbm, peak_dbm.get(channel, dbm))
    return peak_dbm


@cache
def adjacent_channels(channel: int) -> tuple[int, ...]:
    """The channels whose edges touch this one's. There are gaps after 4, 6 and 13."""
    return tuple(
        other
        for other in (channel - 1, channel + 1)
        if other in EVER_ASSIGNED_CHANNELS and set(edges_hz(other)) & set(edges_hz(channel))
    )


def licensee_blocks_hz(block: str) -> list[tuple[int, int]]:
    """27.5(l): the downlink and uplink of a 600 MHz block, A to G."""
    width_hz = 5_000_000
    starts_hz = (
        low_hz + "ABCDEFG".index(block) * width_hz for low_hz, _ in (DOWNLINK_HZ, UPLINK_HZ)
    )
    return [(start_hz, start_hz + width_hz) for start_hz in starts_hz]


def contiguous_runs(channels: Iterable[int]) -> list[list[int]]:
    runs: list[list[int]] = []
    for channel in sorted(channels):
        if runs and runs[-1][-1] in adjacent_channels(channel):
            runs[-1].append(channel)
        else:
            runs.append([channel])
    return runs
