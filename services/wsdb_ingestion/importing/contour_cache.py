"""Lets an import reuse the contours in force, where it would only work out the same ones again.

The key is a digest of all that a contour is made from. It leads to the digest of the entity that
came of it, so a station that has since been corrected, restored or clipped anew is not found.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import version

import msgspec
import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.catalogue import StoredEntity
from wsdb_ingestion.records import TV_STATION, KindName, SourceRecord
from wsdb_ingestion.tables import contour_inputs, entities
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.checksum import digest
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.storage.store import Store, upsert

METHOD = 3  # raise it with any change to how a contour is worked out
ROWS_IN_A_WRITE = 10_000


class ContourCache:
    def __init__(self, connection: sa.Connection, rules: RuleSet, terrain: Terrain) -> None:
        self._setup = msgspec.msgpack.encode(
            (METHOD, version("wsdb"), rules, terrain.fingerprint())
        )
        stations = sa.select(entities.c.digest, entities.c.entity).filter_by(kind=TV_STATION)
        in_force = {row.digest: row.entity for row in connection.execute(stations)}
        self._entities = {
            row.recipe: in_force.get(row.entity_digest)
            for row in connection.execute(sa.select(contour_inputs))
        }

    def inputs_digest_of(self, kind: KindName, record: SourceRecord) -> bytes:
        """The cache key of a station's contour. It is empty for a record that needs no contour."""
        if kind != TV_STATION or record.outline is not None:
            return b""
        return digest(self._setup + json.dumps(record.fields, sort_keys=True).encode())

    def entity_from(self, inputs_digest: bytes) -> ProtectedEntity | None:
        stored = self._entities.get(inputs_digest)
        return ProtectedEntity.FromString(stored) if stored else None


def record_contour_inputs(store: Store, incoming: Iterable[StoredEntity]) -> None:
    """Fills the cache for the next import. Call it after the commit, when entities are final."""
    made = {stored.inputs_digest: stored.digest() for stored in incoming if stored.inputs_digest}
    if not made:
        return
    in_force = sa.select(entities.c.digest)
    # The import has been committed, and the next one can do without the cache.
    with suppress(UnavailableError):
        with store.read() as connection:
            rows = connection.execute(sa.select(contour_inputs))
            known = {row.recipe: row.entity_digest for row in rows}
            wanted = set(connection.scalars(in_force))
        new = [{"recipe": r, "entity_digest": d} for r, d in made.items() if known.get(r) != d]
        unused = [r for r, d in known.items() if d not in wanted and r not in made]
        for start in range(0, max(len(new), len(unused)), ROWS_IN_A_WRITE):
            some = slice(start, start + ROWS_IN_A_WRITE)
            with store.write() as connection:
                upsert(connection, contour_inputs, new[some])
                is_unused = contour_inputs.c.recipe.in_(unused[some])
                connection.execute(contour_inputs.delete().where(is_unused))
