"""What the table of fixed devices implies for their topic, and how lost ones come back."""

from collections import defaultdict
from collections.abc import Collection

import sqlalchemy as sa

from wsdb_directory.search import search_text
from wsdb_events.v1.protection_pb2 import Position
from wsdb_events.v1.registry_pb2 import FixedDevice
from wsdb_registry import tables
from wsdb_registry.devices.registrations import Row, device_row, forget_unregistered
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.publication import Publication, Recovery
from wsdb_runtime.messaging.topics import DEVICES, device_key
from wsdb_runtime.storage.store import upsert

OWNER_LOST = "it was recovered after a restore of the database, which lost its owner and HAAT"

_PUBLISHED = sa.select(
    *tables.devices.c["serial", "account", "lat", "lon", "agl_m", "revision", "owner_digest"]
)


class DevicePublication(Publication[FixedDevice]):
    topic = DEVICES
    listing = sa.select(tables.devices.c.fcc_id, tables.devices.c.serial)

    def implied(self, connection: sa.Connection, keys: Collection[str]) -> dict[str, FixedDevice]:
        serials, implied = defaultdict(list), {}
        for fcc_id, _, serial in (key.partition("/") for key in keys):
            serials[fcc_id].append(serial)
        for fcc_id, own in serials.items():  # SQLite scans a table to match a list of pairs
            query = _PUBLISHED.filter_by(fcc_id=fcc_id).where(tables.devices.c.serial.in_(own))
            rows = connection.execute(query).all()
            for serial, account, lat, lon, agl_m, revision, owner in rows:
                implied[device_key(fcc_id, serial)] = FixedDevice(
                    fcc_id=fcc_id,
                    serial=serial,
                    account=account,
                    site=Position(lat=lat, lon=lon),
                    agl_m=agl_m,
                    revision=revision,
                    owner_digest=owner,
                )
        return implied

    def retraction(self, key: str) -> FixedDevice:
        fcc_id, _, serial = key.partition("/")
        return FixedDevice(fcc_id=fcc_id, serial=serial, is_removed=True)

    def is_retraction(self, message: FixedDevice) -> bool:
        return message.is_removed

    def take_back(self, connection: sa.Connection, recovery: Recovery[FixedDevice]) -> list[str]:
        for event in recovery.events:
            device = event.message
            if device.is_removed:
                removal = tables.devices.delete()
                connection.execute(removal.filter_by(fcc_id=device.fcc_id, serial=device.serial))
                forget_unregistered(connection, device.account, device.fcc_id, device.serial)
            else:
                earlier = device_row(connection, device.fcc_id, device.serial)
                upsert(connection, tables.devices, [_row_of(event, earlier)])
        return []


def _row_of(event: Event[FixedDevice], earlier: Row | None) -> Row:
    """Rebuilds a row. No event names an owner, so the device's next request supplies a lost one."""
    device = event.message
    row = {
        "fcc_id": device.fcc_id,
        "serial": device.serial,
        "account": device.account,
        "lat": device.site.lat,
        "lon": device.site.lon,
        "agl_m": device.agl_m,
        "revision": device.revision,
        "registered_at": event.time,
    }
    if earlier and earlier["owner_digest"] == device.owner_digest:
        return earlier | row
    return row | {
        "haat_m": earlier["haat_m"] if earlier else 0,
        "owner_name": "",
        "contact": dict.fromkeys(("name", "address", "phone", "email"), ""),
        "owner_digest": b"",
        "search_text": search_text(device.fcc_id, device.serial, ""),
        "flags": [OWNER_LOST],
        "is_flagged": True,
    }
