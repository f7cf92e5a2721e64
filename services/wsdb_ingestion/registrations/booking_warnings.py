"""Tells the maker of a booking, or of a temporary link, that it may not do what was meant."""

from collections.abc import Collection, Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np
import shapely
import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_geo.earth import Position, cartesian_km
from wsdb_ingestion.forms.fields import Booking
from wsdb_ingestion.forms.footprints import Footprint
from wsdb_ingestion.records import REGISTERED
from wsdb_ingestion.site_grid import cells_near
from wsdb_ingestion.tables import entities, footprints
from wsdb_ingestion.times.schedules import (
    Window,
    first_overlapping,
    occurrences,
    total_hours,
    unused_exclusions,
)
from wsdb_ingestion.zones.messages import whole_contour
from wsdb_runtime.errors import listed

STATION_REACH_KM = 200  # no contour lies further from its transmitter
MOST_STATIONS_TRIED = 200
MOST_BOOKINGS_COMPARED = 20


def recurrence_warnings(form: Booking, windows: Sequence[Window]) -> list[str]:
    if not form.rrule:
        return []
    warnings = []
    if windows == occurrences(*form.first_occurrence()):
        warnings.append("its rrule never recurs, so only the first occurrence is protected")
    if long := first_overlapping(*form.first_occurrence(), form.rrule):
        warnings.append(
            f"its occurrences overlap: the one on {long[0]:%Y-%m-%d} lasts"
            f" {round(total_hours([long]), 2):g} hours, and runs into the next with no break."
            " Its end should be that of the first occurrence, and not of the last"
        )
    if unused := unused_exclusions(*form.first_occurrence(), form.rrule):
        dates = listed([each.isoformat() for each in unused])
        warnings.append(f"its EXDATE takes nothing out at {dates}, since no occurrence starts then")
    return warnings


def station_warnings(
    connection: sa.Connection, sites: Sequence[Position], channels: Collection[int]
) -> list[str]:
    """Names the TV stations on these channels whose contours take in one of the sites."""
    lats, lons = np.array(sites).T
    ids = _nearest_stations(connection, sites, channels)
    stored = connection.scalars(sa.select(entities.c.entity).where(entities.c.id.in_(ids)))
    local = {
        (station.channel, station.name)
        for station in map(ProtectedEntity.FromString, stored)
        if shapely.intersects_xy(whole_contour(station), lons, lats).any()
    }
    if not local:
        return []
    names = listed([f"{name} (channel {channel})" for channel, name in sorted(local)], most=5)
    return [
        f"it is inside the contour of {names}. White space devices are kept off a local TV"
        " station's channel already, and the station may interfere with yours."
    ]


def repeat_warnings(
    connection: sa.Connection,
    account: str,
    entity: ProtectedEntity,
    footprint: Footprint,
    now: datetime,
) -> list[str]:
    """Names the account's other bookings of the same sites that share a channel and a time."""
    same_box = {edge: getattr(footprint, edge) for edge in ("south", "west", "north", "east")}
    alike = sa.select(f"{REGISTERED}/" + footprints.c.registration_id).select_from(footprints)
    alike = alike.filter_by(account=account, **same_box).where(footprints.c.expires_at > now)
    # Those that end nearest to this one are the likeliest repeats, on either side of it.
    end = datetime.fromtimestamp(entity.windows[-1].end_s, now.tzinfo)
    query = sa.select(entities.c.entity).where(entities.c.id.in_(alike), entities.c.id != entity.id)
    later = query.where(entities.c.expires_at >= end).order_by(entities.c.expires_at)
    sooner = query.where(entities.c.expires_at < end).order_by(entities.c.expires_at.desc())
    earlier = (
        ProtectedEntity.FromString(stored)
        for side in (later, sooner)
        for stored in connection.scalars(side.limit(MOST_BOOKINGS_COMPARED)).all()
    )
    ids = [each.id.partition("/")[2] for each in earlier if _repeats(entity, each)]
    if not ids:
        return []
    return [f"it repeats the booking {listed(sorted(ids))}: the same place, channel and time"]


def _nearest_stations(
    connection: sa.Connection, sites: Sequence[Position], channels: Collection[int]
) -> list[str]:
    """The ids of the stations on these channels that are within reach, found by the index."""
    lats, lons = np.array(sites).T
    cells = sorted({cell for site in sites for cell in cells_near(site, STATION_REACH_KM)})
    lat, lon = (entities.c.rows[0, name].as_float() for name in ("latitude", "longitude"))
    query = sa.select(entities.c.id, lat, lon).where(
        entities.c.station_cell.in_(cells), entities.c.station_channel.in_(list(channels))
    )
    if not (rows := connection.execute(query).all()):
        return []
    ids, station_lats, station_lons = zip(*rows, strict=True)
    transmitters = cartesian_km(np.array(station_lats), np.array(station_lons))
    apart_km = np.min(
        [np.linalg.norm(transmitters - site, axis=1) for site in cartesian_km(lats, lons)], axis=0
    )
    nearest = np.argsort(apart_km)[:MOST_STATIONS_TRIED]
    return [ids[index] for index in nearest if apart_km[index] <= STATION_REACH_KM]


def _repeats(one: ProtectedEntity, other: ProtectedEntity) -> bool:
    if {zone.geometry for zone in one.zones} != {zone.geometry for zone in other.zones}:
        return False
    ours, theirs = ({*each.zones[0].channels} or {each.channel} for each in (one, other))
    if ours.isdisjoint(theirs):
        return False
    # Neither's own windows overlap, so any overlap is between the two.
    windows = sorted((each.start_s, each.end_s) for each in (*one.windows, *other.windows))
    return any(later[0] < sooner[1] for sooner, later in pairwise(windows))
