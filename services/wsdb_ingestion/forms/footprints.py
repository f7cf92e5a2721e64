"""How many sites an account protects, where they lie, and how much it may store."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import shapely
import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import Zone
from wsdb_geo.earth import Position, distance_km
from wsdb_geo.shapes.shape import LONGEST_EDGE_DEG
from wsdb_ingestion.tables import footprints
from wsdb_ingestion.times.schedules import Window, most_starts_in_a_day
from wsdb_runtime.errors import ConflictError
from wsdb_runtime.storage.store import upsert

# Every replica holds each site, and the public export repeats a booking's times for each one.
MOST_SITES = 2000
MOST_BYTES = 20_000_000
# Each poll within the circle around an area is measured against it, so a wide one counts as many.
SITE_WIDTH_KM = 300
BYTES_PER_VERTEX = 40  # in a replica, which cuts long edges into short ones


class Footprint(NamedTuple):
    """The sites and storage of one registration, or of a whole account."""

    site_count: int
    size_bytes: int
    south: float | None
    west: float | None
    north: float | None
    east: float | None

    @property
    def span_km(self) -> float:
        """The diagonal of the box around the sites."""
        if self.south is None or self.west is None or self.north is None or self.east is None:
            return 0
        return distance_km(Position(self.south, self.west), Position(self.north, self.east))


def footprint_of(
    sites: Sequence[Position],
    size_bytes: int,
    areas: Sequence[Zone] = (),
    windows: Sequence[Window] = (),
    site_weight: int = 1,
) -> Footprint:
    """`areas` are those that the user drew. They are counted in place of the sites in them.

    A site counts once for each start in its busiest day, since each lengthens nearby schedules.
    """
    count = sum(math.ceil((2 * each.radius_km / SITE_WIDTH_KM) ** 2) for each in areas)
    count = max(1, count, site_weight * len(sites)) * max(1, most_starts_in_a_day(windows))
    size_bytes += sum(map(_outline_bytes, {each.geometry for each in areas}))
    if not sites:
        return Footprint(count, size_bytes, None, None, None, None)
    lats, lons = zip(*sites, strict=True)
    return Footprint(count, size_bytes, min(lats), min(lons), max(lats), max(lons))


def _outline_bytes(wkb: bytes) -> int:
    area = shapely.from_wkb(wkb)
    vertices = shapely.get_num_coordinates(area) + area.length / LONGEST_EDGE_DEG
    return BYTES_PER_VERTEX * math.ceil(vertices)


def record_footprint(
    connection: sa.Connection,
    registration_id: str,
    account: str,
    footprint: Footprint,
    expires_at: datetime | None,
) -> None:
    row = {"registration_id": registration_id, "account": account, "expires_at": expires_at}
    upsert(connection, footprints, [row | footprint._asdict()])


def account_footprint(connection: sa.Connection, account: str, now: datetime) -> Footprint:
    """The total footprint of the account's registrations that have not ended."""
    each = footprints.c
    totals = (sa.func.coalesce(sa.func.sum(c), 0) for c in (each.site_count, each.size_bytes))
    query = sa.select(
        *totals,
        *map(sa.func.min, (each.south, each.west)),
        *map(sa.func.max, (each.north, each.east)),
    ).where(each.account == account, each.expires_at.is_(None) | (each.expires_at > now))
    return Footprint(*connection.execute(query).one())


def check_allowance(total: Footprint) -> None:
    advice = "Cancel some, or ask an administrator to register this one."
    if total.site_count > MOST_SITES:
        message = f"an account may protect {MOST_SITES} sites, and this makes {total.site_count}"
        counting = (
            "A booked site counts once for each start in its busiest day, and a link as several"
            f" sites. An area counts once for each block, and more if over {SITE_WIDTH_KM} km wide"
        )
        raise ConflictError("too-many-records", f"{message}. {counting}. {advice}")
    if total.size_bytes > MOST_BYTES:
        message = f"an account's registrations may take up {MOST_BYTES / 1e6:g} MB"
        raise ConflictError("too-many-records", f"{message}, and this passes that. {advice}")
