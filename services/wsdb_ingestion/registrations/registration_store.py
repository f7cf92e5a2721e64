"""Adding, changing and cancelling registrations. Each makes a data version."""

import json
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_geo.earth import Position
from wsdb_geo.places.coverage import is_open_water
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.catalogue import Catalogue, Change, StoredEntity
from wsdb_ingestion.forms.fields import Booking, RegistrationForm
from wsdb_ingestion.forms.footprints import (
    Footprint,
    account_footprint,
    check_allowance,
    footprint_of,
    record_footprint,
)
from wsdb_ingestion.forms.protections import FOR_GOOD, Filing
from wsdb_ingestion.kinds.microphones import Microphones
from wsdb_ingestion.packed_rows import pack_rows
from wsdb_ingestion.records import OPENED_BAND, PEER, REGISTERED
from wsdb_ingestion.registrations import plausibility
from wsdb_ingestion.registrations.approvals import is_approved
from wsdb_ingestion.registrations.booking_warnings import (
    recurrence_warnings,
    repeat_warnings,
    station_warnings,
)
from wsdb_ingestion.registrations.cut_offs import (
    CutOff,
    foresee_cut_offs,
    harm_flags,
    list_cut_offs,
)
from wsdb_ingestion.registrations.holders import announce_holders
from wsdb_ingestion.registrations.suspensions import is_suspended, withhold
from wsdb_ingestion.tables import (
    account_states,
    cut_offs,
    entities,
    footprints,
    registrations,
    withheld_entities,
)
from wsdb_ingestion.times.schedules import Window
from wsdb_rules.channels import GuardedBand
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import reasons_to_doubt
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import ConflictError, ForbiddenError, InvalidInputError, NotFoundError
from wsdb_runtime.http.paging import Paging, owned_by
from wsdb_runtime.http.rate_limit import RateLimiter
from wsdb_runtime.storage.quotas import DailyQuota
from wsdb_runtime.storage.store import Store, upsert

# Each change makes every replica take a new data version.
CHANGES_PER_S, CHANGES_AT_ONCE, BYTES_PER_CHANGE = 2, 2000, 20_000


@dataclass(frozen=True)
class Registration:
    id: str
    subject: str
    account: str
    details: dict[str, Any]
    flags: list[str]
    """The reasons why the registration looks false. It is in force all the same."""
    is_flagged: bool
    """It has flags that no administrator has reviewed yet."""
    registered_at: datetime
    expires_at: datetime | None
    warnings: list[str]
    """The reasons why the registration may not do what its maker meant."""
    is_suspended: bool
    """Its account is suspended, so it protects nothing."""


@dataclass(frozen=True)
class RegistrationWithEffect(Registration):
    """A registration as an administrator sees it."""

    devices_cut_off: int


class _Draft(NamedTuple):
    form: RegistrationForm
    windows: list[Window]
    warnings: list[str]


@dataclass(frozen=True)
class RegistrationStore:
    store: Store
    rules: RuleSet
    terrain: Callable[[], Terrain]
    clock: Clock
    is_demo: bool = False
    requires_approved_callsigns: bool = False
    daily_quota: DailyQuota | None = None
    limiter: RateLimiter = field(
        default_factory=lambda: RateLimiter(CHANGES_PER_S, CHANGES_AT_ONCE)
    )

    def add(self, caller: Principal, form: RegistrationForm) -> Registration:
        draft, registration_id = self._draft(form), secrets.token_hex(8)
        with self.store.write() as connection:
            return self._store(
                connection, caller, "register", registration_id, caller.account, draft
            )

    def change(
        self, caller: Principal, registration_id: str, form: RegistrationForm
    ) -> Registration:
        draft = self._draft(form)
        with self.store.write() as connection:
            earlier = _find_visible(connection, caller, registration_id, form.subject)
            return self._store(connection, caller, "change", earlier.id, earlier.account, draft)

    def cancel(self, caller: Principal, registration_id: str, subject: str | None = None) -> None:
        with self.store.write() as connection:
            earlier = _find_visible(connection, caller, registration_id, subject)
            announce_holders(connection, self.clock(), is_cancelled=True, id=earlier.id)
            connection.execute(registrations.delete().filter_by(id=earlier.id))
            for table in (footprints, cut_offs):
                connection.execute(table.delete().filter_by(registration_id=earlier.id))
            entity_id = f"{REGISTERED}/{earlier.id}"
            if earlier.is_suspended:
                connection.execute(withheld_entities.delete().filter_by(id=entity_id))
            else:
                change = Change(removed_ids=[entity_id])
                self._commit(connection, change, f"cancel {earlier.subject}")
            audit.record(connection, f"cancel {earlier.subject}", earlier.id, was=earlier.details)

    def mark_reviewed(
        self, caller: Principal, registration_id: str, subject: str | None = None
    ) -> None:
        with self.store.write() as connection:
            flags = _find_visible(connection, caller, registration_id, subject).flags
            connection.execute(
                registrations.update().filter_by(id=registration_id).values(is_flagged=False)
            )
            audit.record(connection, "review", registration_id, flags=flags)

    def find(
        self, caller: Principal, registration_id: str, subject: str | None = None
    ) -> Registration:
        with self.store.read() as connection:
            return _find_visible(connection, caller, registration_id, subject)

    def listed(self, caller: Principal, page: Paging, **where: object) -> list[Registration]:
        with self.store.read() as connection:
            rows = connection.execute(_page_of(caller, page, where)).mappings()
            return [Registration(**row) for row in rows]

    def listed_with_effects(
        self, caller: Principal, page: Paging, **where: object
    ) -> list[RegistrationWithEffect]:
        count = sa.select(sa.func.count()).where(cut_offs.c.registration_id == registrations.c.id)
        query = _page_of(caller, page, where).add_columns(count.label("devices_cut_off"))
        with self.store.read() as connection:
            return [RegistrationWithEffect(**row) for row in connection.execute(query).mappings()]

    def cut_off_by(self, caller: Principal, registration_id: str, page: Paging) -> list[CutOff]:
        with self.store.read() as connection:
            found = _find_visible(connection, caller, registration_id, None)
            return list_cut_offs(connection, found.id, page.offset, page.limit)

    def set_open(self, band: GuardedBand, is_open: bool) -> None:
        entity = ProtectedEntity(id=f"{REGISTERED}/{band}", name=band, opened_band=band)
        change = (
            Change([StoredEntity(OPENED_BAND, REGISTERED, entity, [])])
            if is_open
            else Change((), [entity.id])
        )
        with self.store.write() as connection:
            if is_open != bool(Catalogue(connection).in_force(entities.c.id == entity.id)):
                self._commit(connection, change, action := "open band" if is_open else "close band")
                audit.record(connection, action, band)

    def drop_expired(self, now: datetime) -> None:
        """Removes protections that have ended, to spare the replicas. A peer removes its own."""
        query = sa.select(entities.c.id).where(
            entities.c.expires_at < now, entities.c.source != PEER
        )
        with self.store.write() as connection:
            if expired := connection.scalars(query).all():
                self._commit(connection, Change(removed_ids=expired), "expiry")

    def _draft(self, form: RegistrationForm) -> _Draft:
        """Does the slow work before the write transaction, so that it holds up no other writer."""
        form.check_new()
        if not isinstance(form, Booking):
            return _Draft(form, [], [])
        windows = form.windows()
        with self.store.read() as connection:
            warnings = station_warnings(connection, form.sites, form.channel_numbers)
        return _Draft(form, windows, recurrence_warnings(form, windows) + warnings)

    def _store(
        self,
        connection: sa.Connection,
        caller: Principal,
        action: str,
        registration_id: str,
        account: str,
        draft: _Draft,
    ) -> Registration:
        form, windows, warnings = draft
        now, subject = self.clock(), form.subject
        has_approval = self._check_approval(connection, caller, account, form)
        filing = Filing(self.rules, Catalogue(connection), registration_id, now, windows)
        stored, footprint, sites = protection_of(form, filing)
        if stored.expires_at and stored.expires_at <= now:
            raise InvalidInputError("bad-time", "its last occurrence has already ended")

        details = form.model_dump(mode="json")
        expires_at = None if stored.expires_at == FOR_GOOD else stored.expires_at
        record_footprint(connection, registration_id, account, footprint, expires_at)
        total = account_footprint(connection, account, now)
        if not caller.is_admin:
            check_allowance(total)
            self.limiter.admit(account, 1 + footprint.size_bytes // BYTES_PER_CHANGE)
            self._check_daily_quota(account, stored, details)
        if windows:
            warnings = warnings + repeat_warnings(
                connection, account, stored.entity, footprint, now
            )
        if isinstance(form, Microphones):
            foresee_cut_offs(connection, self.rules, registration_id, account, form, windows, now)

        names = (details[name] for name in ("name", "licensee") if name in details)
        flags = reasons_to_doubt(details["contact"], *names)
        flags += (
            f"{each} is in open water" for each in sites if is_open_water(self.terrain(), each)
        )
        flags += [] if has_approval else plausibility.callsign_flags(form)
        flags += form.extent_flags(stored.entity, windows)
        flags += plausibility.account_flags(total)
        flags += plausibility.neighbour_flags(connection, self.rules, account, form, sites)
        flags += harm_flags(connection, registration_id, account)
        row: dict[str, Any] = {
            "id": registration_id,
            "subject": subject,
            "account": account,
            "details": details,
            "flags": flags,
            "is_flagged": bool(flags),
            "registered_at": now,
            "expires_at": expires_at,
            "warnings": warnings,
        }
        upsert(connection, registrations, [row])
        announce_holders(connection, now, id=registration_id)
        registration = Registration(**row, is_suspended=is_suspended(connection, account))
        if registration.is_suspended:
            withhold(connection, account, [stored])
        else:
            self._commit(connection, Change([stored]), f"{action} {subject}")
        audit.record(connection, f"{action} {subject}", registration_id, now=details)
        return registration

    def _check_daily_quota(self, account: str, stored: StoredEntity, details: object) -> None:
        """Counts what a change leaves behind: a past entity, and the form in the audit trail."""
        texts = json.dumps([details, pack_rows(stored.rows, stored.entity)])
        quota = self.daily_quota
        if quota and not quota.take(account, len(texts) + stored.entity.ByteSize()):
            raise ConflictError(
                "too-many-records",
                f"an account's registrations and their changes may store {quota.most_mb:g} MB a"
                " day. Try again later, or ask an administrator to make this one.",
            )

    def _check_approval(
        self, connection: sa.Connection, caller: Principal, account: str, form: RegistrationForm
    ) -> bool:
        """Returns whether it is a booking under a call sign that is approved for the account."""
        if not isinstance(form, Booking):
            return False
        has_approval = is_approved(connection, account, form.callsign)
        if self.requires_approved_callsigns and not has_approval and not caller.is_admin:
            raise ForbiddenError(
                "callsign-not-approved",
                f"this database takes bookings only under approved call signs. Ask the"
                f" administrator to approve {form.callsign} for the account {account}.",
            )
        return has_approval

    def _commit(self, connection: sa.Connection, change: Change, note: str) -> None:
        Catalogue(connection, self.is_demo).commit(change, note, self.clock())


def protection_of(
    form: RegistrationForm, filing: Filing
) -> tuple[StoredEntity, Footprint, list[Position]]:
    """Returns the entity that a form earns, what it counts for in an allowance, and its sites."""
    kind, entity, rows, sites, areas = form.protection(filing)
    entity.id = f"{REGISTERED}/{filing.registration_id}"
    size_bytes = len(json.dumps([form.model_dump(mode="json"), rows]))
    footprint = footprint_of(sites, size_bytes, areas, filing.windows, form.site_weight)
    return StoredEntity(kind, REGISTERED, entity, rows), footprint, sites


def _visible_to(caller: Principal) -> sa.Select[Any]:
    suspended = sa.select(account_states.c.account).filter_by(is_suspended=True)
    return owned_by(caller, registrations).add_columns(
        registrations.c.account.in_(suspended).label("is_suspended")
    )


def _page_of(caller: Principal, page: Paging, where: dict[str, object]) -> sa.Select[Any]:
    given = {name: value for name, value in where.items() if value is not None}
    return page.of(_visible_to(caller).filter_by(**given).order_by("registered_at", "id"))


def _find_visible(
    connection: sa.Connection, caller: Principal, registration_id: str, subject: str | None
) -> Registration:
    query = _visible_to(caller).filter_by(id=registration_id)
    row = connection.execute(query).mappings().first()
    if row is None or subject not in (None, row["subject"]):
        raise NotFoundError("no-such-registration", "this account has no such registration")
    return Registration(**row)
