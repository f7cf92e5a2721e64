"""Lists the TV stations as sources of signal. Grants rest on contours, and never on these."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_geo.earth import Floats, Position, cartesian_km, point_km


class Transmitter(NamedTuple):
    id: str
    callsign: str
    channel: int
    site: Position
    emission: bytes
    """This is an encoded `Emission`, or empty if only a contour is on record."""


def transmitter_of(entity: ProtectedEntity) -> Transmitter:
    station = entity.tv_station
    site = Position(station.site.lat, station.site.lon)
    return Transmitter(
        entity.id, entity.name, entity.channel, site, station.emission.SerializeToString()
    )


class Transmitters:
    """Finds the TV transmitters near a place. Data versions share one until a station changes."""

    def __init__(self, transmitters: Iterable[Transmitter]) -> None:
        self.all = tuple(transmitters)

    def near(self, place: Position, km: float, channels: Collection[int]) -> list[Transmitter]:
        """Lists the transmitters on these channels within `km`, measured through the earth."""
        is_near = ((self._points_km - point_km(place)) ** 2).sum(axis=1) <= km**2
        found = map(self.all.__getitem__, np.flatnonzero(is_near).tolist())
        return [each for each in found if each.channel in channels]

    @cached_property
    def _points_km(self) -> Floats:
        return cartesian_km([e.site.lat for e in self.all], [e.site.lon for e in self.all])
