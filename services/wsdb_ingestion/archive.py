"""Ingestion's side of `wsdb_directory.archive`."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sa

from wsdb_directory.archive import Moment, ProposedChange, StationProposal
from wsdb_events.v1.protection_pb2 import ChangeFeed
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.catalogue import UNPUBLISHED_KINDS, Catalogue, Version
from wsdb_ingestion.setups import setup_at
from wsdb_ingestion.tables import entities, past_entities, versions
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.clock import CLOCK_TOLERANCE
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.storage.store import Store


@dataclass(frozen=True)
class StoredArchive:
    store: Store
    rules: RuleSet
    terrain: Callable[[], Terrain]

    def moment(self, at: datetime, version: int | None) -> Moment:
        with self.store.read() as connection:
            catalogue = Catalogue(connection)
            found = _numbered(catalogue, version) if version else _in_force_at(catalogue, at)
            following, setup = _following(connection, found), setup_at(connection, at)
        return Moment(
            at=at,
            version=found.number,
            checksum=found.checksum,
            replaced_at=following.made_at if following and not version else None,
            setup=setup.setup if setup else None,
        )

    def difference(self, held: int, wanted: int) -> bytes:
        with self.store.read() as connection:
            change = ChangeFeed(version=_numbered(Catalogue(connection), wanted).message())
            for table in (entities, past_entities):
                was_held, is_wanted = _is_in(table, held), _is_in(table, wanted)
                rows = sa.select(table).where(table.c.kind.not_in(UNPUBLISHED_KINDS))
                gone = rows.with_only_columns(table.c.id).where(was_held, ~is_wanted)
                change.removed_ids.extend(connection.scalars(gone))
                back = rows.with_only_columns(table.c.entity).where(is_wanted, ~was_held)
                for entity in connection.scalars(back):
                    change.entities.add().entity.ParseFromString(entity)
        return change.SerializeToString()

    def proposed(self, proposal: StationProposal) -> ProposedChange:
        from wsdb_ingestion.proposals import proposed_change  # slow to import

        terrain = self.terrain()
        with self.store.read() as connection:
            return proposed_change(Catalogue(connection), self.rules, terrain, proposal)


def _is_in(table: sa.Table, version: int) -> sa.ColumnElement[bool]:
    has_begun = table.c.since_version <= version
    return has_begun & (table.c.until_version > version) if table is past_entities else has_begun


def _numbered(catalogue: Catalogue, number: int) -> Version:
    if not (found := catalogue.versions(1, number=number)):
        message = f"data version {number} is no longer kept; see WSDB_HISTORY_DAYS"
        raise NotFoundError("not-kept", message)
    return found[0]


def _following(connection: sa.Connection, version: Version | None) -> Version | None:
    later = sa.select(versions).where(versions.c.number > (version.number if version else 0))
    row = connection.execute(later.order_by(versions.c.number).limit(1)).mappings().first()
    return Version(**row) if row else None


def _in_force_at(catalogue: Catalogue, at: datetime) -> Version:
    """Finds the version, and refuses where the list of versions leaves any doubt of it."""
    found = next(iter(catalogue.versions(1, versions.c.made_at <= at)), None)
    following = _following(catalogue.connection, found)
    if found is None:
        since = (
            f"goes back to {following.made_at:%Y-%m-%d %H:%M:%S} UTC" if following else "is empty"
        )
        raise _not_kept(at, f"the record {since}")
    if following and following.number > found.number + 1:
        raise _not_kept(at, f"the versions between {found.number} and {following.number} were lost")
    if following and catalogue.versions(
        1,
        versions.c.number > following.number,
        versions.c.made_at < following.made_at - CLOCK_TOLERANCE,
    ):
        raise _not_kept(at, f"version {following.number} was dated by a clock that had leapt")
    return found


def _not_kept(at: datetime, reason: str) -> NotFoundError:
    when = f"{at.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
    return NotFoundError("not-kept", f"the data of {when} was not kept: {reason}")
