"""The parts of an entity that depend on others: which contour it has, its border, its keyhole."""

from collections import defaultdict
from collections.abc import Collection

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_events.v1.protection_pb2 import ProtectedEntity, TvStation
from wsdb_geo.earth import distance_km
from wsdb_geo.shapes.shape import areal_part
from wsdb_ingestion.catalogue import StoredEntity
from wsdb_ingestion.emissions import emission_of
from wsdb_ingestion.kinds import KEYHOLE_KINDS
from wsdb_ingestion.records import BOUNDARY, FCC_CONTOUR, PEER, TV_STATION, KindName
from wsdb_ingestion.tv_services import FULL_SERVICE
from wsdb_ingestion.zones.keyholes import draw_keyholes
from wsdb_ingestion.zones.messages import contour_zone, position_of, whole_contour_wkb
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import listed

SAME_SITE_KM = 2


def derive(rules: RuleSet, in_force: Collection[StoredEntity]) -> list[str]:
    """Redraws contours and keyholes in place, except a peer's, and returns warnings."""
    own: dict[KindName, list[ProtectedEntity]] = defaultdict(list)
    every_station, has_boundary = [], False
    for stored in sorted(in_force, key=lambda each: each.id):
        every_station += [stored.entity] * (stored.kind == TV_STATION)
        has_boundary |= stored.kind == BOUNDARY
        if stored.source != PEER:
            own[stored.kind].append(stored.entity)

    boundary = shapely.from_wkb(own[BOUNDARY][0].boundary.geometry) if own[BOUNDARY] else None
    shapely.prepare(boundary)
    stations = [
        stored for stored in in_force if stored.kind == TV_STATION and stored.source != PEER
    ]
    official = _official_contours(stations, own[FCC_CONTOUR])
    for station in stations:
        _choose_contour(station.entity, official.get(station.id), boundary)
        _supply_emission(station)
    receivers = [each for kind in KEYHOLE_KINDS for each in own[kind]]
    warnings = draw_keyholes(rules, receivers, every_station)

    used = {each.id for each in official.values()}
    if unused := [each.name.lower() for each in own[FCC_CONTOUR] if each.id not in used]:
        warnings.append(
            f"{len(unused)} of the FCC's contours match no station from LMS or a current TV Query:"
            f" those of the applications {listed(unused)}"
        )
    if not has_boundary:
        warnings.append(
            "no US boundary is loaded: coverage follows a bundled outline, and Canadian and"
            " Mexican contours are protected whole"
        )
    if not every_station:
        warnings.append("no TV stations are loaded, so every request will be refused")
    return warnings


def _supply_emission(station: StoredEntity) -> None:
    """A station that an earlier release stored has none."""
    record = station.entity.tv_station
    if not record.HasField("emission") and (emission := emission_of(station.rows[0])):
        record.emission.CopyFrom(emission)


def _official_contours(
    stations: list[StoredEntity], contours: list[ProtectedEntity]
) -> dict[str, ProtectedEntity]:
    """The FCC's contour for each station id. Records that agree on power and height share one."""
    by_application: dict[str, list[ProtectedEntity]] = defaultdict(list)
    by_facilities: dict[object, list[ProtectedEntity]] = defaultdict(list)
    for contour in contours:
        by_application[contour.name].append(contour)
    for stored in stations:
        by_facilities[_facilities(stored)] += by_application[
            stored.entity.tv_station.application_id
        ]
    matches = {}
    for station in stations:
        site = position_of(station.entity.tv_station.site)
        candidates = by_facilities[_facilities(station)]
        apart_km = [distance_km(site, position_of(each.tv_station.site)) for each in candidates]
        if candidates and min(apart_km) <= SAME_SITE_KM:
            matches[station.id] = candidates[apart_km.index(min(apart_km))]
    return matches


def _facilities(station: StoredEntity) -> tuple[object, ...]:
    (row,) = station.rows
    return row["callsign"], row["channel"], row.get("erp_kw"), round(row.get("height_amsl") or 0)


def _choose_contour(
    station: ProtectedEntity, official: ProtectedEntity | None, boundary: BaseGeometry | None
) -> None:
    """15.712(g): Canadian and Mexican stations are protected only outside the United States.

    Only an imported boundary is exact enough for that. Without one, their contours stay whole.
    """
    record = station.tv_station
    computed = whole = record.computed_contour or whole_contour_wkb(station)
    is_replaced = official is not None and _is_drawn_to_protected_level(record, official.tv_station)
    if official:
        drawn = official.tv_station.unclipped_contour
        whole = drawn if is_replaced else _union(computed, drawn)
    if record.country != "USA" or whole != whole_contour_wkb(station):
        protected = outline = shapely.from_wkb(whole)
        if record.country != "USA" and boundary and boundary.intersects(outline):
            protected = areal_part(outline.difference(boundary))
        record.unclipped_contour = b"" if protected is outline else whole
        del station.zones[:]
        station.zones.extend(
            [] if protected.is_empty else [contour_zone(record.country, protected)]
        )
    record.computed_contour = computed if is_replaced or whole != computed else b""
    record.is_fcc_contour_added = not is_replaced and whole != computed


def _is_drawn_to_protected_level(station: TvStation, official: TvStation) -> bool:
    """The FCC draws any other station at the levels of its own service (73.6010), which lie up to
    19 km inside the contour that 15.712(a)(1) protects.
    """
    return station.service in FULL_SERVICE and official.service in {"", *FULL_SERVICE}


def _union(computed_wkb: bytes, drawn_wkb: bytes) -> bytes:
    computed, drawn = shapely.from_wkb([computed_wkb, drawn_wkb])
    return computed_wkb if computed.covers(drawn) else bytes(computed.union(drawn).wkb)
