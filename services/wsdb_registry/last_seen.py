"""When each fixed device last asked for channels, which 15.715(o) needs to know."""

from collections.abc import Sequence

import sqlalchemy as sa

from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_registry.tables import devices
from wsdb_runtime.events import Event
from wsdb_runtime.store import Store

_SEEN_AT = sa.bindparam("seen_at", type_=devices.c.last_seen_at.type)
_MARK_SEEN = (
    devices.update()
    .where(devices.c.fcc_id == sa.bindparam("seen_fcc_id"))
    .where(devices.c.serial == sa.bindparam("seen_serial"))
    .where(devices.c.account == sa.bindparam("seen_account"))
    .where(devices.c.last_seen_at.is_(None) | (devices.c.last_seen_at < _SEEN_AT))
    .values(last_seen_at=_SEEN_AT)
)


def record_grants(store: Store, events: Sequence[Event[Grant]]) -> None:
    sightings = [
        {
            "seen_fcc_id": each.message.fcc_id,
            "seen_serial": each.message.serial,
            "seen_account": each.message.account,
            "seen_at": each.time,
        }
        for each in events
    ]
    with store.write() as connection:
        connection.execute(_MARK_SEEN, sightings)
