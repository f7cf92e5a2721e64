"""Previews a list of radios and enrols it, by the same checks as a registration through PAWS."""

import asyncio
import secrets
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeVar

from wsdb_directory.directory import Directory, KeyStanding, Name, Registration, Restrictions
from wsdb_events.v1.registry_pb2 import FixedDevice, RegistrationRequest
from wsdb_geo.earth import Position, distance_km
from wsdb_planning.enrolment import radio_lists
from wsdb_planning.enrolment.forms import EnrolledRow, EnrolledSite, Enrolment, EnrolmentOptions
from wsdb_planning.enrolment.radio_lists import ListedRadio
from wsdb_planning.progress import Progress, Report
from wsdb_protection.answers import Answers
from wsdb_protection.registrations import FixedSite
from wsdb_runtime.access.certified import not_certified
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.concurrency.workers import Lane, WorkerPool
from wsdb_runtime.errors import ConflictError, ForbiddenError, InvalidInputError, UnavailableError
from wsdb_runtime.files.sheets import csv_line
from wsdb_runtime.http.registry_calls import DeviceRegistry

T = TypeVar("T")

READING = Lane(workers=1, cpu_s=100, niceness=10)
ROWS_AT_ONCE = 500  # few enough that a revocation never waits long for the registry's lock
RETRY_PAUSES_S = 1, 2, 4

Checked = tuple[EnrolledRow, bytes | None]
"""A row, and its RegistrationRequest, which takes a tenth of the memory when it is encoded."""


def _reader() -> WorkerPool:
    return WorkerPool("the list", [radio_lists.__name__], lanes=(READING,))


@dataclass(frozen=True)
class Enroller:
    answers: Answers
    registry: DeviceRegistry
    directory: Directory
    clock: Clock
    reader: WorkerPool = field(default_factory=_reader)

    async def run(
        self,
        caller: Principal,
        body: bytes,
        options: EnrolmentOptions,
        is_preview: bool,
        report: Report,
    ) -> Enrolment:
        # Not even an administrator's list may change another account's radios.
        caller = replace(caller, role=Role.OPERATOR)
        report(Progress("Reading the list", 0, 1))
        radios, warnings = await self.reader.call(None, radio_lists.radios_in, body, options)
        if caller.expires_at:
            warnings.append(f"its keys expire with yours, on {caller.expires_at:%Y-%m-%d}")
        checked = await self._check(caller, radios, options.replace_unused_keys, report)
        rows, key_file = [row for row, _ in checked], None
        if not is_preview:
            await self._register([(row, request) for row, request in checked if request], report)
            key_file = await self._make_keys(caller, rows, options.replace_unused_keys, report)
        return Enrolment(
            registrations=sum(row.registration is not None for row in rows),
            keys=sum(row.key in ("new", "replaced") for row in rows),
            left_out=sum(row.problem is not None for row in rows),
            warnings=warnings,
            rows=rows,
            key_file=key_file,
        )

    async def _check(
        self, caller: Principal, radios: list[ListedRadio], replaces_unused: bool, report: Report
    ) -> list[Checked]:
        directory, account, checked = self.directory, caller.account, []
        restrictions = await asyncio.to_thread(directory.restrictions, account, self.clock())
        for batch in _batches(radios, "Checking the rows", report):
            names = [(each.fcc_id, each.serial) for each in batch if not each.problem]
            registered = await asyncio.to_thread(directory.registrations, names)
            earlier = {(each.fcc_id, each.serial): each for each in registered}
            standings = dict(await asyncio.to_thread(directory.held_keys, account, names))
            serials = {"", *(serial.lower() for _, serial in names)}
            orders = [each for each in restrictions.orders if each.serial.lower() in serials]
            async for radio in paced(batch):
                name, request = (radio.fcc_id, radio.serial), None
                notes = [radio.note] if radio.note else []
                row = EnrolledRow(radio.sheet, radio.line, *name, None, None, None, notes, None)
                row.problem = radio.problem or _why_not(account, name, earlier, restrictions)
                if not row.problem:
                    try:
                        request = await self._check_site(caller, radio, earlier.get(name), row)
                        _decide_on_key(row, standings.get(name), replaces_unused)
                    except InvalidInputError as refusal:
                        row.problem = str(refusal)
                if any(order.covers(*name) for order in orders):
                    notes.append("an order keeps it off the air")
                checked.append((row, request))
        return checked

    async def _check_site(
        self, caller: Principal, radio: ListedRadio, earlier: Registration | None, row: EnrolledRow
    ) -> bytes | None:
        if (query := radio.query) is None or radio.owner is None:
            return None
        site = FixedSite.checked(self.answers, self.answers.snapshot(), query)
        request = await site.registration(caller, row.fcc_id, row.serial, radio.owner, self.clock())
        row.site = EnrolledSite(*query.position, query.agl_m, round(site.haat_m, 1))
        row.registration = "kept" if earlier else "new"
        if earlier:
            moved_m = 1000 * distance_km(Position(earlier.lat, earlier.lon), query.position)
            if moved_m >= 1 or earlier.agl_m != query.agl_m:
                row.registration = "moved"
                row.notes.append(
                    f"this moves its registration {moved_m:,.0f} m, from {earlier.lat},"
                    f" {earlier.lon} at a height of {earlier.agl_m:g} m"
                )
            owner = earlier.owner_name, earlier.phone, earlier.email
            if owner != (radio.owner.name, radio.owner.phone, radio.owner.email):
                row.notes.append(f"this replaces its owner and contact: {', '.join(owner)}")
        if site.is_high:
            row.notes.append(
                f"at {site.haat_m:.0f} m HAAT it needs a plan, and waits out broadcasters' notice"
                + ("" if request.high_site_powers_dbm else ", but no channel is open there")
            )
        if request.is_on_open_water:
            row.notes.append("its site is in open water")
        return request.SerializeToString()

    async def _register(self, fixed: list[tuple[EnrolledRow, bytes]], report: Report) -> None:
        for batch in _batches(fixed, "Registering", report):
            calls = (self._patiently(RegistrationRequest.FromString(each)) for _, each in batch)
            outcomes = await asyncio.gather(*calls, return_exceptions=True)
            for (row, _), outcome in zip(batch, outcomes, strict=True):
                if isinstance(outcome, InvalidInputError | ForbiddenError):
                    row.problem, row.registration, row.key = str(outcome), None, None
                elif isinstance(outcome, BaseException):
                    raise outcome

    async def _patiently(self, request: RegistrationRequest) -> FixedDevice:
        """Registers, and tries again if the registry is slow. Repeating one changes nothing."""
        for pause_s in RETRY_PAUSES_S:
            with suppress(UnavailableError):
                return await self.registry.register(request)
            await asyncio.sleep(pause_s)
        return await self.registry.register(request)

    async def _make_keys(
        self, caller: Principal, rows: list[EnrolledRow], replaces_unused: bool, report: Report
    ) -> str:
        """Keys count as handed over only once all are made. Until then, a rerun replaces them."""
        names = [(row.fcc_id, row.serial) for row in rows if row.key in ("new", "replaced")]
        label = f"enrolment {secrets.token_hex(4)}"
        lines = [csv_line(("fcc_id", "serial", "key_id", "key"))]
        for batch in _batches(names, "Making keys", report):
            made = await asyncio.to_thread(
                self.directory.make_keys, caller, caller.name, batch, label, replaces_unused
            )
            lines += [csv_line((*name, *key)) for name, key in zip(batch, made, strict=True)]
        finish = self.directory.finish_keys
        if not await asyncio.to_thread(finish, caller.account, label, len(names)):
            message = "some of its keys were revoked meanwhile, as by another enrolment; try again"
            raise ConflictError("keys-revoked", message)
        return "".join(lines)


def _batches(items: Sequence[T], doing: str, report: Report) -> Iterator[Sequence[T]]:
    for start in range(0, len(items), ROWS_AT_ONCE):
        report(Progress(doing, start, len(items)))
        yield items[start : start + ROWS_AT_ONCE]


def _why_not(
    account: str, name: Name, earlier: dict[Name, Registration], restrictions: Restrictions
) -> str | None:
    if name[0] not in restrictions.certified_fcc_ids:
        return not_certified(name[0])
    if name in earlier and earlier[name].account != account:
        return "another account has registered it. If it is yours, ask the administrator to move it"
    return None


def _decide_on_key(row: EnrolledRow, standing: KeyStanding | None, replaces_unused: bool) -> None:
    match standing:
        case None:
            row.key = "new"
        case "expired":
            row.key = "new"
            row.notes.append("its key has expired")
        case "revoked":
            row.key = "new"
            row.notes.append("its key was revoked; if it must stay cut off, take it off the list")
        case "unused" if replaces_unused:
            row.key = "replaced"
            row.notes.append("its key has never been used, and this revokes it")
        case _:
            row.key = "kept"
            state = "in use" if standing == "used" else "that has never been used"
            row.notes.append(f"it has a key {state}, and gets no other")
