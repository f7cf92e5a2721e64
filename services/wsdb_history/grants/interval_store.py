"""Where intervals are kept.

Those of a device's last poll are in its row of `current_grants`, which each poll rewrites anyway.
So a poll that changes nothing costs no write of its own. Once ended, an interval moves to
`past_grants` and never changes again.
"""

import logging
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import msgspec
import numpy as np
import shapely
import sqlalchemy as sa
from shapely.geometry.base import BaseGeometry

from wsdb_geo.earth import Position, cartesian_km, travel
from wsdb_history.grants.cells import cell_of, ranges_near
from wsdb_history.grants.intervals import GrantInterval, device_id
from wsdb_history.grants.packed_fences import is_packed, pack_fence, unpack_fence
from wsdb_history.grants.spans import DAY_S, Span
from wsdb_history.tables import current_grants, granted_fences, past_grants
from wsdb_runtime.storage.quotas import DailyQuota
from wsdb_runtime.storage.store import execute_with_rows

log = logging.getLogger(__name__)

# A current grant is filed at its last fix, and its intervals keep an earlier one.
WANDER_KM = 0.2

encode_intervals = msgspec.msgpack.Encoder().encode
decode_intervals = msgspec.msgpack.Decoder(list[GrantInterval]).decode

_FIELDS = GrantInterval.__struct_fields__
_ADD_PAST = (
    f"INSERT INTO past_grants (cell, device, checksum, {', '.join(_FIELDS)}) {{rows}}"
    " ON CONFLICT DO NOTHING"
)
# Devices of two logs can be in one fence.
_ADD_FENCES = (
    "INSERT INTO granted_fences (id, geometry, needed_until_s) {rows} ON CONFLICT DO NOTHING"
)
_PAST = sa.select(*past_grants.c[_FIELDS])


def add_past(connection: sa.Connection, intervals: Iterable[GrantInterval]) -> None:
    rows = [
        (
            cell_of(each.lat, each.lon, each.radius_km),
            device_id(each.fcc_id, each.serial),
            zlib.crc32(encode_intervals(each)) >> 1,
            *msgspec.structs.astuple(each),
        )
        for each in intervals
    ]
    execute_with_rows(connection, _ADD_PAST, rows)


def keep_fences(
    connection: sa.Connection,
    fences: Mapping[int, tuple[str, bytes]],
    until_s: int,
    quota: DailyQuota,
) -> None:
    """Stores fences, each given with its account, until a time.

    Past the account's quota only the box around a large fence is stored, so the history errs on
    showing a grant. The time is rounded up to a day, so that a row is not rewritten at every poll.
    """
    until_s += -until_s % DAY_S
    is_given = granted_fences.c.id.in_(fences)
    known = set(connection.scalars(sa.select(granted_fences.c.id).where(is_given)))
    renewal = granted_fences.update().where(is_given, granted_fences.c.needed_until_s < until_s)
    connection.execute(renewal.values(needed_until_s=until_s))
    rows, over_quota = [], set()
    for fence_id in sorted(fences.keys() - known):
        account, wkb = fences[fence_id]
        if is_packed(geometry := pack_fence(wkb)) and not quota.take(account, len(geometry)):
            geometry = shapely.from_wkb(wkb).envelope.wkb
            over_quota.add(account)
        rows.append((fence_id, geometry, until_s))
    execute_with_rows(connection, _ADD_FENCES, rows)
    for account in over_quota:
        log.warning(
            "%r is past WSDB_REGION_MB_PER_DAY, so its new regions are kept as boxes", account
        )


def granted_fence(connection: sa.Connection, fence_id: int) -> BaseGeometry:
    query = sa.select(granted_fences.c.geometry).filter_by(id=fence_id)
    return unpack_fence(connection.execute(query).scalar_one())


def intervals_near(
    connection: sa.Connection,
    centre: Position,
    radius_km: float,
    span: Span,
    account: str | None = None,
) -> Iterator[GrantInterval]:
    """Yields all that meet a circle and a span of time, and some that are a little outside."""
    (from_s, to_s), radius_km = span, radius_km + WANDER_KM
    past = _PAST.where(past_grants.c.to_s >= from_s, past_grants.c.from_s <= to_s)
    past = past.where(_may_meet(past_grants, centre, radius_km))
    held = sa.select(current_grants.c.intervals).where(_may_meet(current_grants, centre, radius_km))
    if account is not None:
        past = past.where(past_grants.c.account == account)
    cells = sa.bindparam("first", type_=sa.BigInteger), sa.bindparam("last", type_=sa.BigInteger)
    past = past.where(past_grants.c.cell.between(*cells))
    held = held.where(current_grants.c.cell.between(*cells))
    for first, last, _ in ranges_near(cartesian_km(*centre)[None], np.array([radius_km])):
        with connection.execute(past, {"first": first, "last": last}) as rows:
            for some in rows.partitions(1000):
                yield from (GrantInterval(*row) for row in some)
        for encoded in connection.scalars(held, {"first": first, "last": last}).all():
            for each in decode_intervals(encoded):
                if span.meets(each.from_s, each.to_s) and account in (None, each.account):
                    yield each


def intervals_of_device(
    connection: sa.Connection,
    names: Mapping[str, str],
    span: Span,
    most: int,
) -> Sequence[GrantInterval]:
    """Returns the newest in a span, oldest first. `names` has fcc_id, serial, perhaps account."""
    (from_s, to_s), device = span, device_id(names["fcc_id"], names["serial"])
    past = _PAST.filter_by(device=device, **names).order_by(past_grants.c.to_s.desc()).limit(most)
    past = past.where(past_grants.c.to_s >= from_s, past_grants.c.from_s <= to_s)
    held = sa.select(current_grants.c.intervals).filter_by(device=device)
    found = [GrantInterval(*row) for row in connection.execute(past)]
    found += (
        each
        for encoded in connection.scalars(held)
        for each in decode_intervals(encoded)
        if span.meets(each.from_s, each.to_s)
        if all(getattr(each, name) == value for name, value in names.items())
    )
    return sorted(found, key=lambda each: (each.from_s, each.to_s, each.data_version))[-most:]


def _may_meet(table: sa.Table, centre: Position, radius_km: float) -> sa.ColumnElement[Any]:
    """Tests rows roughly, to spare reading most of those that only share a range of cells."""
    lats, lons = travel(centre, np.arange(0, 360, 10), 1.01 * radius_km)
    is_in_box: sa.ColumnElement[bool] = table.c.lat.between(float(lats.min()), float(lats.max()))
    if np.abs(lons).max() < 180:
        is_in_box &= table.c.lon.between(float(lons.min()), float(lons.max()))
    return is_in_box | (table.c.radius_km > 0)
