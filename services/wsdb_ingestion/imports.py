"""Works out an import in memory. Nothing is stored until its revision is committed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

import shapely

from wsdb_geo.terrain import Terrain
from wsdb_ingestion import catalogue, entities
from wsdb_ingestion.border import clip_foreign_contours
from wsdb_ingestion.catalogue import Entities, Revision, Version
from wsdb_ingestion.keyholes import draw_keyholes
from wsdb_ingestion.records import Kind, Records, Station
from wsdb_ingestion.stations import Fallback, contour_of
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import ConflictError
from wsdb_runtime.store import Store

CALLSIGNS_NAMED = 3

Tracker = Callable[[Sequence[Station]], Iterable[Station]]
"""Wraps the slow loop, to show its progress."""


@dataclass(frozen=True)
class PreparedImport:
    revision: Revision | None
    previous: Version | None
    warnings: list[str]


@dataclass(frozen=True)
class Importer:
    store: Store
    rules: RuleSet
    terrain: Terrain
    is_demo: bool = False

    def prepare(self, records: Records, now: datetime, track: Tracker = iter) -> PreparedImport:
        with self.store.read() as connection:
            previous = catalogue.latest_version(connection)
            in_force = catalogue.load_entities(connection)
        if previous and previous.is_demo != self.is_demo:
            message = (
                "demo data and real data cannot share a data folder; use another WSDB_DATA_DIR"
            )
            raise ConflictError("demo-data", message)
        before = catalogue.digests(in_force)

        warnings: list[str] = []
        arriving = self._entities(records, track, warnings)
        in_force.update({kind: entities.with_ids(kind, arriving[kind]) for kind in records.kinds})
        stations = in_force[Kind.TV_STATION]
        draw_keyholes(self.rules, in_force[Kind.RECEIVE_SITE] + in_force[Kind.BAS_LINK], stations)
        if boundaries := in_force[Kind.BOUNDARY]:
            clip_foreign_contours(stations, shapely.from_wkb(boundaries[0].boundary.geometry))
        elif not self.is_demo:
            warnings.append(
                "no US boundary is loaded: coverage follows a bundled outline, and Canadian and"
                " Mexican contours are protected whole"
            )
        if not stations:
            warnings.append("no TV stations are loaded, so every request will be refused")

        counts = {kind.value: len(in_force[kind]) for kind in Kind}
        number = previous.number + 1 if previous else 1
        version = Version(number, now, self.is_demo, records.files, counts)
        return PreparedImport(catalogue.revision(version, before, in_force), previous, warnings)

    def _entities(self, records: Records, track: Tracker, warnings: list[str]) -> Entities:
        stations, affected = [], defaultdict[Fallback, list[str]](list)
        # Neighbours one after another keep the terrain cache warm.
        in_order = sorted(records.stations, key=lambda s: (s.site.lat // 2, s.site.lon))
        for station in track(in_order):
            contour = contour_of(self.rules, self.terrain, station)
            stations.append(entities.station_entity(station, contour))
            for fallback in contour.fallbacks:
                affected[fallback].append(station.callsign)
        warnings += (f"{_listed(names)}: {fallback}" for fallback, names in affected.items())
        return {
            Kind.TV_STATION: stations,
            Kind.RECEIVE_SITE: [entities.receiver_entity(r, False) for r in records.receive_sites],
            Kind.BAS_LINK: [entities.receiver_entity(r, True) for r in records.bas_links],
            Kind.LAND_MOBILE: list(map(entities.land_mobile_entity, records.land_mobile)),
            Kind.BOUNDARY: [entities.boundary_entity(records.boundaries)],
        }


def _listed(callsigns: list[str]) -> str:
    named, others = ", ".join(sorted(callsigns)[:CALLSIGNS_NAMED]), len(callsigns) - CALLSIGNS_NAMED
    return f"{named} and {others} more" if others > 0 else named
