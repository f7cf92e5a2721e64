"""The spectrum that a report counts against: one slot, a whole TV channel, or all there is."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

from wsdb_dutycycle import spans
from wsdb_dutycycle.spans import Spans
from wsdb_events.v1 import airtime_pb2 as pb
from wsdb_rules.channels import CHANNEL_WIDTH_HZ, channel_at, edges_hz


class FrequencyRange(NamedTuple):
    start_hz: int = 0
    stop_hz: int = 0
    """With the start, zero for all the spectrum."""

    @property
    def channel(self) -> int | None:
        return channel_at(self.start_hz) if self.stop_hz else None

    @property
    def slot_start_hz(self) -> int | None:
        return self.start_hz if 0 < self.stop_hz - self.start_hz < CHANNEL_WIDTH_HZ else None

    @property
    def whole_channel(self) -> "FrequencyRange":
        """The TV channel that holds all of it or, if none does, all the spectrum."""
        return _whole_channel(self)


ALL_SPECTRUM = FrequencyRange()

ByBand = dict[FrequencyRange, Spans]


@cache
def _whole_channel(band: FrequencyRange) -> FrequencyRange:
    channel = FrequencyRange(*edges_hz(number)) if (number := band.channel) else ALL_SPECTRUM
    return channel if band.stop_hz <= channel.stop_hz else ALL_SPECTRUM


class RangeIndex:
    """Finds the bands that count against another, without trying each of thousands."""

    def __init__(self, bands: Iterable[FrequencyRange]) -> None:
        self._by_width = defaultdict[int, list[FrequencyRange]](list)
        for band in sorted(bands):
            self._by_width[band.stop_hz - band.start_hz].append(band)

    def counting_against(self, band: FrequencyRange) -> list[FrequencyRange]:
        """By `wsdb_rules.narrowband.counts_against`: those that overlap it and are no narrower."""
        start_hz, stop_hz = band
        found = list(self._by_width.get(0, ()))  # all the spectrum
        for width_hz, listed in self._by_width.items():
            if width_hz >= stop_hz - start_hz > 0:
                first = bisect_right(listed, (start_hz - width_hz, start_hz))
                found += listed[first : bisect_left(listed, (stop_hz,))]
        return found


def band_of(message: pb.BandAirtime | pb.Violation) -> FrequencyRange:
    return FrequencyRange(message.start_hz, message.stop_hz)


def unpacked(messages: Iterable[pb.BandAirtime]) -> ByBand:
    return {band_of(each): spans.unpacked(each.on_air) for each in messages}


def packed(by_band: Mapping[FrequencyRange, Spans]) -> list[pb.BandAirtime]:
    return [
        pb.BandAirtime(start_hz=band.start_hz, stop_hz=band.stop_hz, on_air=spans.packed(on_air))
        for band, on_air in sorted(by_band.items())
        if len(on_air)
    ]


def airtime_in(message: pb.AirtimeReport | pb.Budget) -> ByBand:
    """One that names no band, as those of release 0.1.0 do not, counts against all."""
    return unpacked(message.bands) or {ALL_SPECTRUM: spans.unpacked(message.on_air)}


def occupancy(
    by_band: Mapping[FrequencyRange, Spans], index: RangeIndex, band: FrequencyRange
) -> Spans:
    """All the airtime that counts against one of these bands, each of which holds a union."""
    return spans.union_of([by_band[each] for each in index.counting_against(band)])
