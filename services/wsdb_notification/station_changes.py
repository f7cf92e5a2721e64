"""Tells a broadcaster when a data version changes its station's channel or contour.

Each claim keeps the contours that it last knew. They are compared only when a version is whole, so
events that are repeated or mended tell nobody anything.
"""

import asyncio
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any

import sqlalchemy as sa
from shapely.errors import GEOSException

from wsdb_notification import delivery_queue, stations, tables
from wsdb_notification.messages import station_change_message
from wsdb_notification.stations import Contour
from wsdb_notification.tables import CLAIMS, claims
from wsdb_runtime.messaging.bus import Bus, read_to_end
from wsdb_runtime.messaging.events import UnreadableEventError, unseal
from wsdb_runtime.messaging.topics import PROTECTION
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store

LAST_VERSION = "stations/last-version"


def tell_of_changes(connection: sa.Connection, version: int, now: datetime) -> None:
    """Compares the claims that are due with their stations, and tells those that are approved."""
    if version < outbox.cursor(connection, LAST_VERSION):
        return  # the topic is being read again, and this is how the stations once stood
    outbox.move_cursor(connection, LAST_VERSION, version)
    news = []
    for claim in connection.execute(CLAIMS.where(claims.c.is_match_due)).all():
        before, after = claim.known_contours, _note_contours(connection, claim)
        if claim.is_approved and None not in (before, after) and before != after:
            change = {"facility_id": claim.facility_id, "before": before, "after": after}
            news.append((claim, change))
    delivery_queue.of_stations(connection, news, partial(station_change_message, version), now)


async def read_earlier_contours(store: Store, bus: Bus) -> None:
    """Fills in, from the topic, the contours of the stations that an earlier release listed."""
    table, contours, version = tables.stations, dict[str, Contour](), 0
    is_unknown = table.c.contour.is_(None)

    def is_needed() -> bool:
        with store.read() as connection:
            return bool(connection.scalar(sa.select(sa.exists().where(is_unknown))))

    def save() -> None:
        filling = table.update().where(is_unknown, table.c.entity_id == sa.bindparam("id"))
        with store.write() as connection:
            connection.execute(filling, [{"id": key, "contour": c} for key, c in contours.items()])
            unknowing = CLAIMS.where(claims.c.known_contours.is_(None))
            for claim in connection.execute(unknowing).all():
                _note_contours(connection, claim)
            last = max(version, outbox.cursor(connection, LAST_VERSION))
            outbox.move_cursor(connection, LAST_VERSION, last)

    if await asyncio.to_thread(is_needed):
        async for record in read_to_end(bus, PROTECTION):
            with suppress(UnreadableEventError, GEOSException):  # the consumer reports these
                change = unseal(PROTECTION, record).message
                version = max(version, change.version.number)
                if change.entity.HasField("tv_station"):
                    contours[change.entity.id] = stations.contour_of(change.entity)
        if contours:
            await asyncio.to_thread(save)


def _note_contours(connection: sa.Connection, claim: sa.Row[Any]) -> list[Contour] | None:
    contours = stations.contours_of(connection, claim.station, claim.facility_id)
    if contours != claim.known_contours:
        change = claims.update().filter_by(subscription_id=claim.id, callsign=claim.callsign)
        connection.execute(change.values(known_contours=contours))
    return contours
