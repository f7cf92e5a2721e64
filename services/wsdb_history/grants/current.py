"""The table of each device's current grant, which is indexed by H3 cell."""

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import shapely
import sqlalchemy as sa

from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_geo.shapes.shape import Circle, Shape
from wsdb_history.grants.areas import ChangedAreas
from wsdb_history.grants.cells import cell_of, ranges_near
from wsdb_history.grants.interval_store import decode_intervals
from wsdb_history.grants.intervals import device_id, hashed
from wsdb_history.grants.logged_polls import LoggedPoll
from wsdb_history.grants.packed_fences import LEAST_BYTES_PACKED, is_packed, unpack_fence
from wsdb_history.tables import current_grants as grants
from wsdb_history.tables import granted_fences
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import excess_uncertainty_km
from wsdb_runtime.storage.store import Store, execute_with_rows

FENCES_IN_MEMORY = 100
ROWS_IN_A_PAGE, RANGES_IN_A_READ = 2000, 100

# The cell is left to a statement of its own, because naming it here would rewrite a page of its
# index for every grant, though few devices move.
_SAVE = """
    INSERT INTO current_grants AS old
    (key, cell, lat, lon, radius_km, data_version, granted_at_s, event_id, message,
    device, intervals, microsecond) {rows}
    ON CONFLICT (key) DO UPDATE SET lat = excluded.lat, lon = excluded.lon,
    radius_km = excluded.radius_km, data_version = excluded.data_version,
    granted_at_s = excluded.granted_at_s, event_id = excluded.event_id, message = excluded.message,
    intervals = excluded.intervals, microsecond = excluded.microsecond
"""
_MOVE = """
    UPDATE current_grants SET cell = saved.column2 FROM ({rows}) AS saved
    WHERE key = saved.column1 AND cell != saved.column2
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
    device: int
    intervals: bytes
    microsecond: int | None


def row_of(rules: RuleSet, poll: LoggedPoll, intervals: bytes) -> GrantRow:
    grant = poll.grant
    radius_km = excess_uncertainty_km(rules, grant.uncertainty_m)
    if fence := grant.fence:
        (lat, lon), fence_km = circle_around(fence)
        radius_km += fence_km
    else:
        site = grant.site
        lat, lon = site.lat, site.lon
    return GrantRow(
        poll.key,
        cell_of(lat, lon, radius_km),
        lat,
        lon,
        radius_km,
        grant.data_version,
        poll.time_s,
        poll.id,
        _without_large_fence(poll),
        device_id(grant.fcc_id, grant.serial),
        intervals,
        poll.microsecond,
    )


def _without_large_fence(poll: LoggedPoll) -> bytes:
    """Returns the grant without a large fence, which is stored once for all devices in it."""
    if len(poll.grant.fence) < LEAST_BYTES_PACKED:
        return poll.serialized_grant
    grant = Grant.FromString(poll.serialized_grant)
    grant.ClearField("fence")
    return grant.SerializeToString()


def whole_grant(connection: sa.Connection, message: bytes, intervals: bytes) -> Grant | None:
    """Returns a row's grant with its fence, or None if only the box around that was kept."""
    grant, held = Grant.FromString(message), decode_intervals(intervals)
    if grant.fence or not held or not (fence_id := held[0].fence_id):
        return grant
    if (fence := kept_fence(connection, fence_id)) is None:
        return None
    grant.fence = fence
    return grant


def kept_fence(connection: sa.Connection, fence_id: int) -> bytes | None:
    """Returns a fence as WKB, or None if only the box around it was kept."""
    query = sa.select(granted_fences.c.geometry).filter_by(id=fence_id)
    stored = connection.scalar(query) or b""
    return (
        bytes(unpack_fence(stored).wkb) if is_packed(stored) or hashed(stored) == fence_id else None
    )


def save(connection: sa.Connection, rows: Sequence[GrantRow]) -> None:
    """Takes one row for each key."""
    execute_with_rows(connection, _SAVE, rows)
    execute_with_rows(connection, _MOVE, [(row.key, row.cell) for row in rows])


def keys_within(store: Store, areas: ChangedAreas, oldest_s: int) -> Iterator[list[str]]:
    """Yields the keys of the grants, made since this time, that the changes may have cut."""
    ranges = iter(ranges_near(areas.centres_km, areas.radii_km))
    # Most ranges hold few grants, so a transaction for each would be most of the cost.
    while some := list(islice(ranges, RANGES_IN_A_READ)):
        due = [(first, "", last, areas.only(circles)) for first, last, circles in reversed(some)]
        while due:
            keys: list[str] = []
            with store.read() as connection:
                while due and len(keys) < ROWS_IN_A_PAGE:
                    cell, key, last, near = due.pop()
                    wanted = {"cell": cell, "key": key, "last": last, "most": ROWS_IN_A_PAGE}
                    wanted |= {"version": int(near.versions.max()), "oldest_s": oldest_s}
                    if page := connection.execute(_PAGE, wanted).all():
                        keys += (page[n].key for n in near.reached([row[:4] for row in page]))
                    if len(page) == ROWS_IN_A_PAGE:
                        due.append((page[-1].cell, page[-1].key, last, near))
            if keys:
                yield keys


def rows_under(connection: sa.Connection, keys: Collection[str]) -> list[GrantRow]:
    found = connection.execute(sa.select(grants).where(grants.c.key.in_(keys)))
    return [GrantRow(*row) for row in found]


@lru_cache(FENCES_IN_MEMORY)
def circle_around(fence: bytes) -> Circle:
    return Shape(shapely.from_wkb(fence).convex_hull).bounding_circle()
