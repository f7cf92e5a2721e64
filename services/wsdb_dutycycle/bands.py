"""The spectrum that a report counts against: one slot, a whole TV channel, or all there is."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from wsdb_dutycycle import spans
from wsdb_dutycycle.spans import Spans
from wsdb_events.v1 import airtime_pb2 as pb
from wsdb_rules import narrowband
from wsdb_rules.channels import CHANNEL_WIDTH_HZ, channel_at


class Band(NamedTuple):
    start_hz: int = 0
    stop_hz: int = 0
    """With the start, zero for all the spectrum."""

    @property
    def channel(self) -> int | None:
        return channel_at(self.start_hz) if self.stop_hz else None

    @property
    def slot_start_hz(self) -> int | None:
        return self.start_hz if 0 < self.stop_hz - self.start_hz < CHANNEL_WIDTH_HZ else None

    def counts_against(self, other: "Band") -> bool:
        return not self.stop_hz or narrowband.counts_against(self, other)


ALL_SPECTRUM = Band()

ByBand = dict[Band, Spans]


def band_of(message: pb.BandAirtime | pb.Violation) -> Band:
    return Band(message.start_hz, message.stop_hz)


def unpacked(messages: Iterable[pb.BandAirtime]) -> ByBand:
    return {band_of(each): spans.unpacked(each.on_air) for each in messages}


def packed(by_band: Mapping[Band, Spans]) -> list[pb.BandAirtime]:
    return [
        pb.BandAirtime(start_hz=band.start_hz, stop_hz=band.stop_hz, on_air=spans.packed(on_air))
        for band, on_air in sorted(by_band.items())
        if len(on_air)
    ]


def airtime_in(message: pb.AirtimeReport | pb.Budget) -> ByBand:
    """One that names no band, as those of release 0.1.0 do not, counts against all."""
    return unpacked(message.bands) or {ALL_SPECTRUM: spans.unpacked(message.on_air)}


def occupancy(by_band: Mapping[Band, Spans], band: Band) -> Spans:
    """All the airtime that counts against a band which has some of its own."""
    counted = [on_air for other, on_air in by_band.items() if other.counts_against(band)]
    return spans.union(np.concatenate(counted))
