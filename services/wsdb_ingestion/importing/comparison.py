"""What a change of data means to whoever is protected: who moved, shrank or is gone."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import UTC, datetime
from enum import StrEnum
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.earth import Position, distance_km
from wsdb_ingestion.catalogue import UNPUBLISHED_KINDS, StoredEntity
from wsdb_ingestion.records import TV_STATION, KindName
from wsdb_ingestion.times.schedules import Window, merged
from wsdb_ingestion.zones.messages import position_of

KM_PER_DEGREE = 111.2
LEAST_SHRINKAGE_KM = 0.01
SAME_SITE_KM = 0.1


class Loss(StrEnum):
    MOVED = "changed channel"
    SHRANK = "shrank"
    GONE = "gone"
    RENAMED = "renamed"


class Finding(NamedTuple):
    loss: Loss
    kind: KindName
    name: str
    words: str
    km: float = 0


def findings(
    before: Collection[StoredEntity], after: Collection[StoredEntity], now: datetime
) -> list[Finding]:
    """Lists the losses, worst first. The arguments hold every entity of each changed name."""
    earlier, later = _by_name(before), _by_name(after)
    newcomers = [stored for key, group in later.items() if key not in earlier for stored in group]
    by_channel = defaultdict(list)
    for stored in newcomers:
        by_channel[stored.kind, stored.entity.channel].append(stored)

    found: list[Finding] = []
    for (kind, name), group in earlier.items():
        if not (live := [stored for stored in group if (stored.expires_at or now) >= now]):
            continue
        successors = later.get((kind, name)) or _renamed(live[0], by_channel)
        if successors and (new_name := successors[0].entity.name) != name:
            found.append(Finding(Loss.RENAMED, kind, name, f"{name} is now {new_name}"))
        found += _compared(kind, name, live, successors, now)
    order = list(Loss)
    return sorted(found, key=lambda e: (order.index(e.loss), e.kind != TV_STATION, -e.km, e.name))


def _compared(
    kind: KindName, name: str, before: list[StoredEntity], after: list[StoredEntity], now: datetime
) -> Iterator[Finding]:
    who = name if kind == TV_STATION else f"{name} ({kind})"
    had, has = _channels(before), _channels(after)
    if lost := _words(had - has):
        if gained := _words(has - had):
            yield Finding(Loss.MOVED, kind, name, f"{who} moves from channel {lost} to {gained}")
        else:
            yield Finding(Loss.GONE, kind, name, f"{who} is gone from channel {lost}")
    for channel in sorted(had & has):
        old, new = (
            [stored for stored in each if channel in _channels([stored])]
            for each in (before, after)
        )
        if (km := _shrinkage_km(old, new, channel)) >= LEAST_SHRINKAGE_KM:
            what = "contour" if kind == TV_STATION else "protection"
            by = "loses a zone" if math.isinf(km) else f"shrinks by up to {km:.{1 + (km < 1)}f} km"
            words = f"the {what} of {who} on channel {channel} {by}"
            yield Finding(Loss.SHRANK, kind, name, words, km)
        if hours := _hours_lost(old, new, now):
            words = f"{who} is protected on channel {channel} for {hours:,.1f} hours less"
            yield Finding(Loss.SHRANK, kind, name, words)


def _by_name(entities: Iterable[StoredEntity]) -> dict[tuple[KindName, str], list[StoredEntity]]:
    """Groups by name, since ids change with each import and a station may be in two sources."""
    groups = defaultdict(list)
    for stored in entities:
        if stored.kind not in UNPUBLISHED_KINDS and _channels([stored]):
            groups[stored.kind, stored.entity.name].append(stored)
    return groups


def _renamed(
    gone: StoredEntity, newcomers: dict[tuple[KindName, int], list[StoredEntity]]
) -> list[StoredEntity]:
    if gone.kind != TV_STATION:
        return []

    def site(stored: StoredEntity) -> Position:
        return position_of(stored.entity.tv_station.site)

    others = newcomers.get((gone.kind, gone.entity.channel), [])
    return [stored for stored in others if distance_km(site(stored), site(gone)) < SAME_SITE_KM]


def _channels(group: Iterable[StoredEntity]) -> set[int]:
    entities = [stored.entity for stored in group]
    listed = {channel for each in entities for zone in each.zones for channel in zone.channels}
    return listed | {each.channel for each in entities if each.channel}


def _words(channels: set[int]) -> str:
    return " and ".join(map(str, sorted(channels)))


def _shrinkage_km(before: list[StoredEntity], after: list[StoredEntity], channel: int) -> float:
    """The furthest that any corner of the old zones lies outside the new ones of their kind."""
    old, new = _zones(before, channel), _zones(after, channel)
    worst_km = 0.0
    for kind, drawings in old.items():
        if not (lost := list(drawings - new[kind])):
            continue
        if not new[kind]:
            return math.inf
        corners = shapely.get_coordinates(shapely.from_wkb(lost))
        scale = KM_PER_DEGREE * np.array([math.cos(math.radians(corners[0, 1])), 1])
        shapes = shapely.transform(shapely.from_wkb(list(new[kind])), partial(np.multiply, scale))
        worst_km = max(worst_km, _furthest_outside(corners * scale, shapes))
    return worst_km


def _furthest_outside(points: np.ndarray, shapes: Iterable[BaseGeometry]) -> float:
    distances = np.full(len(points), np.inf)
    for shape in shapes:
        distances[shapely.intersects_xy(shape, *points.T)] = 0
        outside = distances > 0
        found = shapely.distance(shape, shapely.points(points[outside]))
        distances[outside] = np.minimum(distances[outside], found)
    return float(distances.max())


def _zones(group: list[StoredEntity], channel: int) -> dict[pb.ZoneKind, set[bytes]]:
    zones = defaultdict(set)
    for zone in (zone for stored in group for zone in stored.entity.zones):
        if not zone.channels or channel in zone.channels:
            is_contour = zone.kind == pb.ZONE_KIND_FOREIGN_TV_CONTOUR
            zones[pb.ZONE_KIND_TV_CONTOUR if is_contour else zone.kind].add(zone.geometry)
    return zones


def _hours_lost(before: list[StoredEntity], after: list[StoredEntity], now: datetime) -> float:
    if not all(stored.entity.windows for stored in (*before, *after)):
        return 0

    def hours(group: list[StoredEntity]) -> float:
        windows: list[Window] = [
            (datetime.fromtimestamp(each.start_s, UTC), datetime.fromtimestamp(each.end_s, UTC))
            for stored in group
            for each in stored.entity.windows
        ]
        spans = (max(end, now) - max(start, now) for start, end in merged(windows))
        return sum(span.total_seconds() for span in spans) / 3600

    return round(hours(before + after) - hours(after), 3)
