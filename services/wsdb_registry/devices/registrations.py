"""15.713(g): the registrations of fixed devices."""

import asyncio
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from wsdb_directory.search import search_text
from wsdb_events.v1.protection_pb2 import Position
from wsdb_events.v1.registry_pb2 import (
    Contact,
    FixedDevice,
    RegistrationRequest,
    TracedRegistration,
)
from wsdb_geo import earth
from wsdb_registry import tables
from wsdb_registry.accounts.keys import check_account_exists
from wsdb_registry.certified.classes import flag_registrations
from wsdb_registry.devices.conflicts import MOST_CLAIMS, record_claim, take_claim
from wsdb_registry.plans.filing import plan_for_registration, withdraw
from wsdb_registry.plans.records import plan_in_force
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import (
    parse_email,
    parse_phone,
    reasons_to_doubt,
    reasons_to_doubt_serial,
)
from wsdb_runtime.clock import Clock, system_clock
from wsdb_runtime.errors import (
    ConflictError,
    ForbiddenError,
    InvalidInputError,
    NotFoundError,
    UnavailableError,
)
from wsdb_runtime.messaging.events import Record, enveloped, seal
from wsdb_runtime.messaging.topics import DEVICES, SIGHTING_INTERVAL, device_key
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.quotas import RowQuota
from wsdb_runtime.storage.shared_commits import SharedCommits
from wsdb_runtime.storage.store import Store, upsert
from wsdb_runtime.telemetry.tracing import continuing, current_trace_context

# A fixed installation is not taken down and put up this far away within this time.
TWO_PLACES_KM, TWO_PLACES_WITHIN = 1, timedelta(hours=24)

MOST_IN_A_COMMIT = 300

Row = dict[str, Any]
Outcome = FixedDevice | Exception

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Devices:
    store: Store
    rules: RuleSet
    clock: Clock = system_clock
    most_devices: int = Settings.model_fields["most_devices"].default

    async def register(self, request: RegistrationRequest) -> FixedDevice:
        traced = TracedRegistration(request=request, trace_context=current_trace_context())
        return await self._commits.submit(traced)

    async def register_all(self, batch: Sequence[TracedRegistration]) -> list[Outcome]:
        """Returns each one's device, or the reason that it failed, once all are durable."""
        return await asyncio.to_thread(self._register_all, batch)

    @cached_property
    def _commits(self) -> SharedCommits[TracedRegistration, FixedDevice]:
        return SharedCommits(self.register_all, MOST_IN_A_COMMIT)

    @cached_property
    def _quota(self) -> RowQuota:
        return RowQuota(tables.devices, self.most_devices)

    async def find(self, fcc_id: str, serial: str) -> FixedDevice | None:
        def find() -> FixedDevice | None:
            with self.store.read() as connection:
                row = device_row(connection, fcc_id, serial)
            return _message(row) if row else None

        return await asyncio.to_thread(find)

    async def aclose(self) -> None:
        """Does nothing, since the store is not ours to close."""

    def remove(self, connection: sa.Connection, row: Row, reason: str) -> None:
        key, gone = device_key(row["fcc_id"], row["serial"]), _message(row)
        gone.is_removed = True
        connection.execute(
            tables.devices.delete().filter_by(fcc_id=row["fcc_id"], serial=row["serial"])
        )
        forget_unregistered(connection, row["account"], row["fcc_id"], row["serial"])
        outbox.append(connection, [seal(DEVICES, key, gone, self.clock())])
        audit.record(connection, "remove device", key, reason=reason)

    def remove_silent(self, now: datetime) -> None:
        """Removes the devices that have not asked for channels in three months (15.715(o))."""
        columns = tables.devices.c
        cutoff = now - timedelta(days=self.rules.administrator.silent_days)
        silent = sa.select(tables.devices).where(
            columns.registered_at < cutoff,
            columns.last_seen_at.is_(None) | (columns.last_seen_at < cutoff - SIGHTING_INTERVAL),
        )
        while True:
            with self.store.write() as connection:
                rows = connection.execute(silent.limit(MOST_IN_A_COMMIT)).mappings().all()
                for row in rows:
                    self.remove(connection, dict(row), "silent for three months")
            if len(rows) < MOST_IN_A_COMMIT:
                return

    def move(self, fcc_id: str, serial: str, account: str) -> None:
        """Gives a device to an account. If that has a claim, its site and owner apply."""
        fcc_id = fcc_id.strip().upper()
        with self.store.write() as connection:
            if (row := device_row(connection, fcc_id, serial)) is None:
                raise NotFoundError("no-such-device", "no such device is registered")
            check_account_exists(connection, account)
            if (holder := row["account"]) == account:
                raise ConflictError("same-account", "the device belongs to that account already")
            if plan := plan_in_force(connection, holder, fcc_id, serial):
                withdraw(connection, plan, self.clock())
            # Its three months of silence count from now, and not from what the holder did.
            row |= {"account": account, "registered_at": self.clock(), "last_seen_at": None}
            row["revision"] += 1
            if claim := take_claim(connection, fcc_id, serial, account):
                upsert(connection, tables.devices, [row])
                self._enter(connection, claim, account, None, row["revision"])
            else:
                self._save(connection, row)
            key = device_key(fcc_id, serial)
            audit.record(connection, "move device", key, was=holder, now=account)

    def _register_all(self, batch: Sequence[TracedRegistration]) -> list[Outcome]:
        shared: dict[int, FixedDevice] = {}
        try:
            if len(batch) > 1:
                with self.store.write() as connection:
                    entered = self._enter_together(connection, batch)
                shared = entered  # only now that they are committed
        except UnavailableError:
            raise
        except Exception:
            log.warning(
                "registrations could not share a commit, so each has its own", exc_info=True
            )
        return [shared.get(number) or self._alone(each) for number, each in enumerate(batch)]

    def _enter_together(
        self, connection: sa.Connection, batch: Sequence[TracedRegistration]
    ) -> dict[int, FixedDevice]:
        """Enters those that touch no claim or plan, and returns them by place in the batch."""
        names = [(each.request.device.fcc_id, each.request.device.serial) for each in batch]
        earlier_rows = {
            (r["fcc_id"], r["serial"]): r for r in rows_named(connection, tables.devices, names)
        }
        passed_over = {
            (r["fcc_id"], r["serial"]) for r in rows_named(connection, tables.device_claims, names)
        }
        newcomers = Counter(
            each.request.device.account
            for name, each in zip(names, batch, strict=True)
            if name not in earlier_rows
        )
        crowded = {a for a, n in newcomers.items() if self._quota.take(connection, a, n) < n}
        now, entered, rows, records, changes = self.clock(), {}, [], [], []
        for number, (name, traced) in enumerate(zip(names, batch, strict=True)):
            request, earlier = traced.request, earlier_rows.get(name)
            account = request.device.account
            is_contested = earlier is not None and earlier["account"] != account
            if name in passed_over or is_contested or request.high_site_powers_dbm:
                continue
            if earlier is None and account in crowded:
                continue
            try:
                contact = _checked_contact(request.contact)
            except InvalidInputError:
                continue
            passed_over.add(name)  # a second for the same device must see what this one wrote
            revision = earlier["revision"] + 1 if earlier else 1
            row = _row_after(request, contact, account, earlier, revision, now)
            entered[number] = message = _message(row)
            if row is not earlier:
                payload = message.SerializeToString(deterministic=True)
                value = enveloped(FixedDevice, payload, now, traced.trace_context)
                rows.append(row)
                records.append(Record(DEVICES.name, device_key(*name), value))
                changes.append(_audit_entry(request.caller, row))
        upsert(connection, tables.devices, rows)
        flag_registrations(connection, rows)
        outbox.append(connection, records)
        audit.record_all(connection, changes)
        return entered

    def _alone(self, traced: TracedRegistration) -> Outcome:
        try:
            with continuing(traced.trace_context):
                return self._register(traced.request)
        except Exception as error:
            return error

    def _register(self, request: RegistrationRequest) -> FixedDevice:
        """Registers one device. Repeating it changes nothing, so a device may safely try again."""
        device = request.device
        _checked_contact(request.contact)  # so that a claim on record can always be granted
        audit.actor.set(request.caller)
        with self.store.write() as connection:
            earlier = device_row(connection, device.fcc_id, device.serial)
            if earlier is None:
                if not self._quota.take(connection, device.account):
                    raise ForbiddenError(
                        "too-many-records",
                        f"an account may register {self.most_devices:,} devices; remove some,"
                        " or ask the administrator to allow more",
                    )
                take_claim(connection, device.fcc_id, device.serial, device.account)
                return self._enter(connection, request, device.account, None, 1)
            if earlier["account"] == device.account or request.is_admin:
                revision = earlier["revision"] + 1
                return self._enter(connection, request, earlier["account"], earlier, revision)
            is_recorded = record_claim(connection, request, self.clock())
        # Raised only now, so that the claim is committed. PAWS allows a message 128 octets.
        claim = "your claim is on record" if is_recorded else f"you have {MOST_CLAIMS} other claims"
        raise ForbiddenError(
            "other-account",
            f"another account has registered this device; {claim}."
            " If it is yours, ask the administrator to move it",
        )

    def _enter(
        self,
        connection: sa.Connection,
        request: RegistrationRequest,
        account: str,
        earlier: Row | None,
        revision: int,
    ) -> FixedDevice:
        contact, now = _checked_contact(request.contact), self.clock()
        if (row := _row_after(request, contact, account, earlier, revision, now)) is not earlier:
            self._save(connection, row)
            audit.record_all(connection, [_audit_entry(audit.actor.get(), row)])
        if request.high_site_powers_dbm:
            before = _message(earlier) if earlier else None
            plan_for_registration(connection, self.rules, account, request, contact, before, now)
        return _message(row)

    def _save(self, connection: sa.Connection, row: Row) -> None:
        upsert(connection, tables.devices, [row])
        flag_registrations(connection, [row])
        key = device_key(row["fcc_id"], row["serial"])
        outbox.append(connection, [seal(DEVICES, key, _message(row), self.clock())])


def device_row(connection: sa.Connection, fcc_id: str, serial: str) -> Row | None:
    query = sa.select(tables.devices).filter_by(fcc_id=fcc_id, serial=serial)
    row = connection.execute(query).mappings().first()
    return dict(row) if row else None


def forget_unregistered(connection: sa.Connection, account: str, fcc_id: str, serial: str) -> None:
    """Takes a device off its account's list until it polls again."""
    removal = tables.unregistered_devices.delete()
    connection.execute(removal.filter_by(account=account, fcc_id=fcc_id, serial=serial))


def rows_named(
    connection: sa.Connection, table: sa.Table, names: Sequence[tuple[str, str]]
) -> list[Row]:
    """Reads these devices' rows by model, because SQLite scans a table to match a list of pairs."""
    rows = []
    for fcc_id in {fcc_id for fcc_id, _ in names}:
        serials = [serial for each, serial in names if each == fcc_id]
        query = sa.select(table).where(table.c.fcc_id == fcc_id, table.c.serial.in_(serials))
        rows += [dict(row) for row in connection.execute(query).mappings()]
    return rows


def _row_after(
    request: RegistrationRequest,
    contact: dict[str, str],
    account: str,
    earlier: Row | None,
    revision: int,
    now: datetime,
) -> Row:
    """Returns the device's row after this registration, which is `earlier` if nothing changes."""
    device = request.device
    details = {
        "fcc_id": device.fcc_id,
        "serial": device.serial,
        "lat": device.site.lat,
        "lon": device.site.lon,
        "agl_m": device.agl_m,
        "owner_name": request.owner_name,
        "contact": contact,
        "owner_digest": device.owner_digest,
    }
    if earlier and all(earlier[name] == value for name, value in details.items()):
        return earlier
    flags = _doubts(request, contact, earlier, now)
    is_newly_doubted = bool(set(flags) - set(earlier["flags"] if earlier else ()))
    return details | {
        "account": account,
        "haat_m": request.haat_m,
        "search_text": search_text(device.fcc_id, device.serial, request.owner_name),
        "revision": revision,
        "registered_at": now,
        "flags": flags if is_newly_doubted or not earlier else earlier["flags"],
        "is_flagged": is_newly_doubted or bool(earlier and earlier["is_flagged"]),
    }


def _audit_entry(actor: str, row: Row) -> audit.NewEntry:
    details = {"lat": row["lat"], "lon": row["lon"], "agl_m": row["agl_m"]}
    return audit.NewEntry(
        actor, "register device", device_key(row["fcc_id"], row["serial"]), details
    )


def _message(row: Row) -> FixedDevice:
    return FixedDevice(
        fcc_id=row["fcc_id"],
        serial=row["serial"],
        account=row["account"],
        site=Position(lat=row["lat"], lon=row["lon"]),
        agl_m=row["agl_m"],
        revision=row["revision"],
        owner_digest=row["owner_digest"],
    )


def _checked_contact(contact: Contact) -> dict[str, str]:
    try:
        phone, email = parse_phone(contact.phone), parse_email(contact.email)
    except ValueError as error:
        raise InvalidInputError("bad-contact", str(error)) from error
    return {"name": contact.name, "address": contact.address, "phone": phone, "email": email}


def _doubts(
    request: RegistrationRequest, contact: dict[str, str], earlier: Row | None, now: datetime
) -> list[str]:
    site = earth.Position(request.device.site.lat, request.device.site.lon)
    flags = reasons_to_doubt(contact, request.owner_name)
    flags += reasons_to_doubt_serial(request.device.serial)
    if request.is_on_open_water:
        flags.append("its site is in open water")
    if (
        earlier
        and now - max(filter(None, (earlier["registered_at"], earlier["last_seen_at"])))
        < TWO_PLACES_WITHIN
    ):
        before = earth.Position(earlier["lat"], earlier["lon"])
        if earth.distance_km(before, site) > TWO_PLACES_KM:
            flags.append(f"one serial number at two places: it was at {before} less than a day ago")
    return flags
