"""The table of each device's current grant, which is indexed by H3 cell."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import shapely
import sqlalchemy as sa

from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_geo.shapes import Circle, Shape
from wsdb_registry.grants.areas import ChangedAreas
from wsdb_registry.grants.cells import cell_of, ranges_near
from wsdb_registry.tables import current_grants as grants
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import excess_uncertainty_km
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.storage.store import Store, execute_with_rows

FENCES_IN_MEMORY = 100
ROWS_IN_A_PAGE = 2000

# The cell is left to a statement of its own, because naming it here would rewrite a page of its
# index for every grant, though few devices move.
_SAVE = """
    INSERT INTO current_grants AS old
    (key, cell, lat, lon, radius_km, data_version, granted_at_s, event_id, message) {rows}
    ON CONFLICT (key) DO UPDATE SET lat = excluded.lat, lon = excluded.lon,
    radius_km = excluded.radius_km, data_version = excluded.data_version,
    granted_at_s = excluded.granted_at_s, event_id = excluded.event_id, message = excluded.message
    WHERE (excluded.granted_at_s, excluded.data_version) >= (old.granted_at_s, old.data_version)
"""
_MOVE = """
    UPDATE current_grants SET cell = saved.column2 FROM ({rows}) AS saved
    WHERE key = saved.column1 AND cell != saved.column2 AND event_id = saved.column3
"""
_PAGE = (
    sa.select(*grants.c["lat", "lon", "radius_km", "data_version", "cell", "key"])
    .where(
        sa.tuple_(grants.c.cell, grants.c.key)
        > sa.tuple_(sa.bindparam("cell", type_=sa.BigInteger), sa.bindparam("key", type_=sa.Text)),
        grants.c.cell <= sa.bindparam("last"),
        grants.c.data_version < sa.bindparam("version"),
        grants.c.granted_at_s > sa.bindparam("oldest_s"),
    )
    .order_by(grants.c.cell, grants.c.key)
    .limit(sa.bindparam("most"))
)


class GrantRow(NamedTuple):
    key: str
    cell: int
    lat: float
    lon: float
    radius_km: float
    data_version: int
    granted_at_s: int
    event_id: str
    message: bytes


def row_of(rules: RuleSet, event: Event[Grant]) -> GrantRow:
    grant, envelope = event.message, event.envelope
    radius_km = excess_uncertainty_km(rules, grant.uncertainty_m)
    if fence := grant.fence:
        (lat, lon), fence_km = _circle_around(fence)
        radius_km += fence_km
    else:
        site = grant.site
        lat, lon = site.lat, site.lon
    return GrantRow(
        event.key,
        cell_of(lat, lon, radius_km),
        lat,
        lon,
        radius_km,
        grant.data_version,
        envelope.time.seconds,
        envelope.id,
        envelope.payload,
    )


def save(connection: sa.Connection, rows: Sequence[GrantRow]) -> None:
    """Takes one row for each key. A repeated event never replaces a newer grant."""
    execute_with_rows(connection, _SAVE, rows)
    execute_with_rows(connection, _MOVE, [(row.key, row.cell, row.event_id) for row in rows])


def keys_within(store: Store, areas: ChangedAreas, oldest_s: int) -> Iterator[list[str]]:
    """Yields the keys of the grants, made since this time, that the changes may have cut."""
    for first, last, circles in ranges_near(areas.centres_km, areas.radii_km):
        near = areas.only(circles)
        wanted = {"last": last, "version": int(near.versions.max()), "oldest_s": oldest_s}
        wanted["most"], after = ROWS_IN_A_PAGE, {"cell": first, "key": ""}
        while True:
            with store.read() as connection:
                page = connection.execute(_PAGE, wanted | after).all()
            if page and (hit := near.reached([row[:4] for row in page])):
                yield [page[number].key for number in hit]
            if len(page) < ROWS_IN_A_PAGE:
                break
            after = {"cell": page[-1].cell, "key": page[-1].key}


def rows_under(store: Store, keys: Sequence[str]) -> list[GrantRow]:
    with store.read() as connection:
        found = connection.execute(sa.select(grants).where(grants.c.key.in_(keys)))
        return [GrantRow(*row) for row in found]


def remove_older(connection: sa.Connection, oldest_s: int) -> None:
    connection.execute(grants.delete().where(grants.c.granted_at_s <= oldest_s))


@lru_cache(FENCES_IN_MEMORY)
def _circle_around(fence: bytes) -> Circle:
    return Shape(shapely.from_wkb(fence).convex_hull).bounding_circle()
