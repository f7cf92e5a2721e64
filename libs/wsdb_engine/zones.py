"""Everything that a device must keep away from, as shapes to measure against."""

import struct
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

import shapely

from wsdb_geo.shapes.shape import Circle, Shape
from wsdb_rules.grants import MOST_INCUMBENTS_NAMED
from wsdb_rules.incumbents import TV_CONTOURS, Incumbent, Protection
from wsdb_rules.ruleset import named_places

EXTENT = struct.Struct("4d")
PROTECTION_NUMBERS = {protection: number for number, protection in enumerate(Protection)}


@dataclass(frozen=True, slots=True)
class ZoneOwner:
    """The protected entity that some zones belong to."""

    id: str
    name: str
    digest: bytes = b""
    """Of its whole record, so it changes when any of its zones does."""
    caveat: str = ""
    """Why its contour is only an estimate, if it is."""
    facility_id: str = ""
    switches_s: tuple[int, ...] = ()
    """The times at which its protection alternately starts and ends. With none, it always holds."""
    unclipped_contour: bytes = b""
    """A foreign station's whole contour as WKB, where its zone stops at the border."""

    def is_active(self, time_s: float) -> bool:
        return not self.switches_s or bisect_right(self.switches_s, time_s) % 2 == 1

    def switches_between(self, after_s: float, before_s: float) -> tuple[int, ...]:
        times_s = self.switches_s
        return times_s[bisect_right(times_s, after_s) : bisect_left(times_s, before_s)]


@dataclass(slots=True, eq=False)
class Zone:
    """One shape that one test of 15.712 keeps devices away from, on some channels."""

    protection: Protection
    owner: ZoneOwner
    channels: tuple[int | None, ...]
    """None stands for every channel."""
    shape: Shape
    circle: Circle
    is_beside: bool = False
    extent: bytes = field(init=False)
    """Its circle and its protection's number, packed so that an index is quick to make."""

    def __post_init__(self) -> None:
        centre, radius_km = self.circle
        self.extent = EXTENT.pack(*centre, radius_km, PROTECTION_NUMBERS[self.protection])

    @property
    def warning(self) -> str:
        name, caveat = self.owner.name, self.owner.caveat
        return f"{name} (channel {self.channels[0]}) has an estimated contour: {caveat}"

    def at_distance(self, distance_km: float) -> list[Incumbent]:
        """One for each of its channels."""
        name, entity_id = self.owner.name, self.owner.id
        return [
            Incumbent(self.protection, name, channel, distance_km, entity_id, self.is_beside)
            for channel in self.channels
        ]


def incumbents_of(measured: Iterable[tuple[Zone, float]]) -> list[Incumbent]:
    """From zones and their distances. Of a heap of one kind, only the nearest can be named.

    Every TV contour is kept, because a high site owes each station a notice.
    """
    incumbents, others = [], []
    for zone, km in measured:
        if zone.protection in TV_CONTOURS:
            incumbents += zone.at_distance(km)
        else:
            others.append((zone, km))
    seen = defaultdict[tuple[Protection, bool], Counter[int | None]](Counter)
    full = set()
    for zone, km in _nearest_first(others):
        if (alike := (zone.protection, zone.is_beside, zone.channels)) in full:
            continue
        counts = seen[zone.protection, zone.is_beside]
        if any(counts[channel] < MOST_INCUMBENTS_NAMED for channel in zone.channels):
            counts.update(zone.channels)
            incumbents += zone.at_distance(km)
        else:
            full.add(alike)
    return incumbents


def _nearest_first(measured: list[tuple[Zone, float]]) -> list[tuple[Zone, float]]:
    return sorted(measured, key=lambda each: (each[1], each[0].owner.name, each[0].owner.id))


@cache
def zones_named_by_the_rules() -> tuple[Zone, ...]:
    places = named_places()
    zones: list[Zone] = []
    for protection, listed in (
        (Protection.LAND_MOBILE_CITY, places.land_mobile_cities),
        (Protection.RADIO_ASTRONOMY, places.observatories),
        (Protection.VOLUNTARY_RADIO_ASTRONOMY, places.voluntary_observatories),
        (Protection.CHANNEL_37_AREA, places.channel_37_areas),
        (Protection.OFFSHORE_ZONE, places.offshore_zones),
        (Protection.HAWAII, (places.hawaii,)),
    ):
        for place in listed:
            corners = [(lon, lat) for lat, lon in place.outline]
            shape = Shape(shapely.Polygon(corners) if corners[1:] else shapely.Point(corners[0]))
            owner, circle = ZoneOwner(f"rule/{place.name}", place.name), shape.bounding_circle()
            zones.append(Zone(protection, owner, place.channels or (None,), shape, circle))
    return tuple(zones)
