"""The replica of protected entities. It shows whole data versions or nothing."""

from dataclasses import dataclass
from datetime import UTC, datetime

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_availability.replicas.entities import zones_of
from wsdb_engine.zone_index import ZoneIndex
from wsdb_engine.zones import Zone, zones_named_by_the_rules
from wsdb_events.v1.protection_pb2 import DataVersion, ProtectedEntity, ProtectionChange
from wsdb_geo.coverage import Coverage, bundled_outline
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
    """Of the boundaries and the opened bands, which bear on every place."""

    @property
    def boundary(self) -> BaseGeometry:
        return self.coverage.boundary

    def is_stale(self, rules: RuleSet, now: datetime) -> bool:
        return not self.is_demo and is_stale_data(rules, self.stations_checked_at, now)

    @property
    def area(self) -> str:
        return "the demo region" if self.is_demo else "the United States"


@dataclass(frozen=True, slots=True)
class _Held:
    digest: bytes
    zones: tuple[Zone, ...]
    is_station: bool
    coverage: Coverage | None
    opened: GuardedBand | None


class ProtectionReplica:
    topic = PROTECTION

    def __init__(self, rules: RuleSet) -> None:
        self._rules = rules
        self._held: dict[str, _Held] = {}
        self._checksum = combined([])
        self._snapshot: Snapshot | None = None
        self._doubt: str | None = None

    @property
    def latest(self) -> Snapshot | None:
        """For describing the data. Answer from `snapshot`, which refuses when it must."""
        return self._snapshot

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
        """Until a later version's checksum proves that nothing is missing."""
        self._doubt = "this replica could not read a protected-entity event"

    def _hold(self, entity_id: str, held: _Held | None) -> None:
        changed = filter(None, (self._held.pop(entity_id, None), held))
        self._checksum = combined([self._checksum, *(each.digest for each in changed)])
        if held:
            self._held[entity_id] = held

    def _show(self, version: DataVersion) -> None:
        held = self._held.values()
        if self._checksum != version.checksum:
            self._doubt = (
                self._doubt or f"this replica does not hold all of version {version.number}"
            )
            return
        # A peer's boundary serves only where we have none of our own.
        ranked = [
            (key.startswith("peer/"), key, each.coverage)
            for key, each in self._held.items()
            if each.coverage
        ]
        zones = [*zones_named_by_the_rules(), *[zone for each in held for zone in each.zones]]
        self._snapshot = Snapshot(
            version=version.number,
            stations_checked_at=version.stations_checked_at.ToDatetime(UTC)
            if version.HasField("stations_checked_at")
            else None,
            opened=frozenset(each.opened for each in held if each.opened),
            is_demo=version.is_demo,
            has_stations=any(each.is_station for each in held),
            coverage=min(ranked)[-1] if ranked else Coverage(bundled_outline()),
            index=ZoneIndex(self._rules, zones, self._snapshot.index if self._snapshot else None),
            nationwide_digest=combined(e.digest for e in held if e.coverage or e.opened)[:8],
        )
        self._doubt = None


def _read(entity: ProtectedEntity, entity_digest: bytes) -> _Held:
    if (record := entity.WhichOneof("record")) is None:
        raise UnreadableEventError(f"{entity.id} is of a kind unknown to this version of wsdb")
    coverage = (
        Coverage(shapely.from_wkb(entity.boundary.geometry)) if record == "boundary" else None
    )
    opened = GuardedBand(entity.opened_band) if record == "opened_band" else None
    zones = tuple(zones_of(entity, entity_digest))
    return _Held(entity_digest, zones, record == "tv_station", coverage, opened)
