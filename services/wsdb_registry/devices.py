"""15.713(g): the registrations of fixed devices."""

import asyncio
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import Position
from wsdb_events.v1.registry_pb2 import Contact, FixedDevice, RegistrationRequest
from wsdb_registry import tables
from wsdb_registry.plans.filing import plan_for_registration
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime import outbox
from wsdb_runtime.clock import Clock, system_clock
from wsdb_runtime.contacts import parse_email, parse_phone
from wsdb_runtime.errors import ForbiddenError, InvalidInputError
from wsdb_runtime.events import seal
from wsdb_runtime.store import Store, upsert
from wsdb_runtime.topics import DEVICES, device_key


@dataclass(frozen=True)
class Devices:
    store: Store
    rules: RuleSet
    clock: Clock = system_clock

    async def register(self, request: RegistrationRequest) -> FixedDevice:
        return await asyncio.to_thread(self._register, request)

    async def find(self, fcc_id: str, serial: str) -> FixedDevice | None:
        def find() -> FixedDevice | None:
            with self.store.read() as connection:
                row = device_row(connection, fcc_id, serial)
            return _message(row) if row else None

        return await asyncio.to_thread(find)

    async def aclose(self) -> None:
        """The store is not ours to close."""

    def _register(self, request: RegistrationRequest) -> FixedDevice:
        """Repeating a registration changes nothing, so a device may safely try again."""
        device, contact, now = request.device, _checked_contact(request.contact), self.clock()
        details = {
            "fcc_id": device.fcc_id,
            "serial": device.serial,
            "lat": device.site.lat,
            "lon": device.site.lon,
            "agl_m": device.agl_m,
            "owner_name": request.owner_name,
            "contact": contact,
        }
        with self.store.write() as connection:
            row = device_row(connection, device.fcc_id, device.serial)
            account = row["account"] if row else device.account
            if account != device.account and not request.is_admin:
                raise ForbiddenError("other-account", "another account has registered this device")
            if row is None or any(row[name] != value for name, value in details.items()):
                revision = row["revision"] + 1 if row else 1
                row = details | {"account": account, "revision": revision, "registered_at": now}
                upsert(connection, tables.devices, [row])
                key = device_key(device.fcc_id, device.serial)
                outbox.append(connection, [seal(DEVICES, key, _message(row), now)])
            if request.high_site_powers_dbm:
                plan_for_registration(connection, self.rules, account, request, contact, now)
        return _message(row)


def device_row(connection: sa.Connection, fcc_id: str, serial: str) -> dict[str, Any] | None:
    query = sa.select(tables.devices).filter_by(fcc_id=fcc_id, serial=serial)
    row = connection.execute(query).mappings().first()
    return dict(row) if row else None


def _message(row: dict[str, Any]) -> FixedDevice:
    return FixedDevice(
        fcc_id=row["fcc_id"],
        serial=row["serial"],
        account=row["account"],
        site=Position(lat=row["lat"], lon=row["lon"]),
        agl_m=row["agl_m"],
        revision=row["revision"],
    )


def _checked_contact(contact: Contact) -> dict[str, str]:
    try:
        phone, email = parse_phone(contact.phone), parse_email(contact.email)
    except ValueError as error:
        raise InvalidInputError("bad-contact", str(error)) from error
    return {"name": contact.name, "address": contact.address, "phone": phone, "email": email}
