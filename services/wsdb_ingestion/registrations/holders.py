"""Tells the registry whose each booking is, which lets its holder look up the grants around it."""

from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.history_pb2 import BookingHolder
from wsdb_ingestion.kinds.links import TemporaryLink
from wsdb_ingestion.kinds.microphones import Microphones
from wsdb_ingestion.records import REGISTERED
from wsdb_ingestion.tables import registrations
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import BOOKING_HOLDERS
from wsdb_runtime.storage import outbox

HAS_ANNOUNCED_EARLIER = "holders/has-announced-earlier"


def announce_holders(
    connection: sa.Connection, now: datetime, is_cancelled: bool = False, **where: str
) -> None:
    """Announces the bookings among the registrations that `where` picks."""
    is_booking = registrations.c.subject.in_([Microphones.subject, TemporaryLink.subject])
    query = sa.select(*registrations.c["id", "account"]).filter_by(**where).where(is_booking)
    holders = (
        BookingHolder(
            entity_id=f"{REGISTERED}/{each.id}", account=each.account, is_cancelled=is_cancelled
        )
        for each in connection.execute(query)
    )
    outbox.append(connection, [seal(BOOKING_HOLDERS, h.entity_id, h, now) for h in holders])


def announce_earlier_holders(connection: sa.Connection, now: datetime) -> None:
    """Announces, once, the bookings that were made under the first release."""
    if not outbox.cursor(connection, HAS_ANNOUNCED_EARLIER):
        announce_holders(connection, now)
        outbox.move_cursor(connection, HAS_ANNOUNCED_EARLIER, 1)
