"""The replica of protected entities. It shows whole data versions or nothing."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from itertools import filterfalse

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_engine import Powers, Query
from wsdb_engine.zone_index import ZoneIndex
from wsdb_engine.zones import Zone, zones_named_by_the_rules
from wsdb_events.v1.protection_pb2 import (
    ChangeFeed,
    DataVersion,
    ProtectedEntity,
    ProtectionChange,
)
from wsdb_geo.places.coverage import Coverage, bundled_outline
from wsdb_protection.entities import zones_of
from wsdb_protection.transmitters import Transmitter, Transmitters, transmitter_of
from wsdb_rules.channels import GuardedBand
from wsdb_rules.freshness import is_stale_data
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.checksum import combined, digest
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.events import Event, UnreadableEventError
from wsdb_runtime.messaging.topics import PROTECTION


@dataclass(frozen=True)
class Snapshot:
    version: int
    stations_checked_at: datetime | None
    opened: frozenset[GuardedBand]
    is_demo: bool
    has_stations: bool
    coverage: Coverage
    index: ZoneIndex
    nationwide_digest: bytes
    """This digests the boundaries and the opened bands, which bear on every place."""
    transmitters: Transmitters
    steady_powers: dict[Query, tuple[Powers, bytes]] = field(default_factory=dict, compare=False)
    """This caches powers and fingerprints by query, for places where no zone near is timed."""

    @property
    def boundary(self) -> BaseGeometry:
        return self.coverage.boundary

    def is_stale(self, rules: RuleSet, now: datetime) -> bool:
        return not self.is_demo and is_stale_data(rules, self.stations_checked_at, now)

    @property
    def area(self) -> str:
        return "the demo region" if self.is_demo else "the United States"


@dataclass(frozen=True, slots=True)
class _Entity:
    digest: bytes
    zones: tuple[Zone, ...]
    transmitter: Transmitter | None
    coverage: Coverage | None
    opened: GuardedBand | None


class ProtectionReplica:
    topic = PROTECTION

    def __init__(self, rules: RuleSet) -> None:
        self._entities: dict[str, _Entity] = {}
        self._nationwide: dict[str, _Entity] = {}  # the boundaries and opened bands among them
        self._stations: dict[str, Transmitter] = {}
        self._shown_stations: Transmitters | None = None  # until one of them changes
        self._index = ZoneIndex(rules, zones_named_by_the_rules())
        # For each entity that has changed since the last version, what it was then.
        self._shown: dict[str, _Entity | None] = {}
        self._checksum = combined([])
        self._snapshot: Snapshot | None = None
        self._version: DataVersion | None = None
        self._doubt: str | None = None
        self.when_shown: list[Callable[[DataVersion], None]] = []
        """Each is called once answers come from a version, and again if that is sent again."""

    @property
    def latest(self) -> Snapshot | None:
        """Returns the last whole version, even in doubt. To answer from it, use `snapshot`."""
        return self._snapshot

    @property
    def is_in_doubt(self) -> bool:
        return self._doubt is not None

    def check_trusted(self) -> None:
        if self._doubt:
            raise UnavailableError("unreadable-data", f"no grants for now: {self._doubt}")

    def snapshot(self) -> Snapshot:
        self.check_trusted()
        if self._snapshot is None or not self._snapshot.has_stations:
            raise UnavailableError(
                "no-stations", "no TV stations are loaded; run `wsdb import` first"
            )
        return self._snapshot

    def fork(self) -> "ProtectionReplica":
        """Returns a replica of the version now shown, which another thread may `revise`."""
        self.snapshot()
        fork = copy(self)
        fork._entities, fork._stations = dict(self._entities), dict(self._stations)
        fork._nationwide, fork._shown, fork.when_shown = (
            dict(self._nationwide),
            dict(self._shown),
            [],
        )
        fork._index = self._index.updated((), ())  # an index fills its cells as it is used
        for entity_id, shown in self._shown.items():  # the next version may be half here
            fork._hold(entity_id, shown)
        return fork

    def revise(self, change: ChangeFeed) -> Snapshot:
        """Makes a fork show other data. If the change names a version, it must add up to that."""
        for entity_id in change.removed_ids:
            self._hold(entity_id, None)
        for entity in (each.entity for each in change.entities):
            event = ProtectionChange(entity=entity).SerializeToString(deterministic=True)
            self._hold(entity.id, _read(entity, digest(event)))
        unnamed = copy(self._version or DataVersion())
        unnamed.checksum = self._checksum
        self._show(change.version if change.HasField("version") else unnamed)
        return self.snapshot()

    def apply(self, event: Event[ProtectionChange]) -> None:
        change = event.message
        match change.WhichOneof("change"):
            case "entity":
                self._hold(change.entity.id, _read(change.entity, digest(event.envelope.payload)))
            case "removed_entity_id":
                self._hold(change.removed_entity_id, None)
            case "version":
                self._show(change.version)
            case _:
                raise UnreadableEventError("its change is unknown to this version of wsdb")

    def distrust(self, key: str) -> None:
        """Refuses answers until a later version's checksum proves that nothing is missing."""
        self._doubt = "this replica could not read a protected-entity event"

    def retain(self, is_published: Callable[[str], bool]) -> None:
        for entity_id in filterfalse(is_published, list(self._entities)):
            self._hold(entity_id, None)
        if self._version:
            self._show(self._version)

    def _hold(self, entity_id: str, new: _Entity | None) -> None:
        old = self._entities.pop(entity_id, None)
        self._nationwide.pop(entity_id, None)
        self._checksum = combined([self._checksum, *(each.digest for each in (old, new) if each)])
        if self._stations.pop(entity_id, None) or (new and new.transmitter):
            self._shown_stations = None
        self._shown.setdefault(entity_id, old)
        if new:
            self._entities[entity_id] = new
            if new.transmitter:
                self._stations[entity_id] = new.transmitter
            if new.coverage or new.opened:
                self._nationwide[entity_id] = new

    def _show(self, version: DataVersion) -> None:
        self._version = version
        if self._checksum != version.checksum:
            self._doubt = (
                self._doubt or f"this replica does not hold all of version {version.number}"
            )
            return
        nationwide = self._nationwide.values()
        # A peer's boundary serves only where we have none of our own.
        ranked = [
            (k.startswith("peer/"), k, e.coverage)
            for k, e in self._nationwide.items()
            if e.coverage
        ]
        changed = (self._entities[each] for each in self._shown if each in self._entities)
        self._index = self._index.updated(
            [zone for each in changed for zone in each.zones],
            {zone for each in self._shown.values() if each for zone in each.zones},
        )
        self._shown.clear()
        self._shown_stations = self._shown_stations or Transmitters(self._stations.values())
        self._snapshot = Snapshot(
            version=version.number,
            stations_checked_at=version.stations_checked_at.ToDatetime(UTC)
            if version.HasField("stations_checked_at")
            else None,
            opened=frozenset(each.opened for each in nationwide if each.opened),
            is_demo=version.is_demo,
            has_stations=bool(self._stations),
            coverage=min(ranked)[-1] if ranked else _bundled_coverage(),
            index=self._index,
            nationwide_digest=combined(each.digest for each in nationwide)[:8],
            transmitters=self._shown_stations,
        )
        self._doubt = None
        for call in self.when_shown:
            call(version)


@cache
def _bundled_coverage() -> Coverage:
    return Coverage(bundled_outline())


def _read(entity: ProtectedEntity, entity_digest: bytes) -> _Entity:
    if (record := entity.WhichOneof("record")) is None:
        raise UnreadableEventError(f"{entity.id} is of a kind unknown to this version of wsdb")
    coverage = (
        Coverage(shapely.from_wkb(entity.boundary.geometry)) if record == "boundary" else None
    )
    opened = GuardedBand(entity.opened_band) if record == "opened_band" else None
    zones = tuple(zones_of(entity, entity_digest))
    transmitter = transmitter_of(entity) if record == "tv_station" else None
    return _Entity(entity_digest, zones, transmitter, coverage, opened)
