"""The routes of plans."""

import re
from datetime import UTC, date, datetime, time
from typing import Annotated, Self

import shapely
import sqlalchemy as sa
from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel, Field, model_validator

from wsdb_directory.plans import Plan
from wsdb_events.v1 import plans_pb2, protection_pb2
from wsdb_geo.earth import checked_position
from wsdb_geo.fences.fence import inner_point
from wsdb_registry import tables
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.certified.models import is_certified
from wsdb_registry.devices.registrations import device_row
from wsdb_registry.fences import fence_row
from wsdb_registry.plans import filing, limits, records, views
from wsdb_registry.plans.documents import Documents, plan_list, plan_record
from wsdb_registry.plans.records import StoredPlan
from wsdb_registry.plans.rounds import mark_given
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access import audit
from wsdb_runtime.access.certified import not_certified
from wsdb_runtime.access.contacts import ContactDetails, Line
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import CLOCK_TOLERANCE, Clock
from wsdb_runtime.concurrency.callers import warn_caller
from wsdb_runtime.errors import ForbiddenError, InvalidInputError, NotFoundError, shown
from wsdb_runtime.files.values import parse_time
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.declarations import sends
from wsdb_runtime.http.paging import Page, owned_by
from wsdb_runtime.storage.store import Store

_TO_THE_MINUTE = re.compile(r"[T ]\d\d:\d\d(?!:)")


class PlanTerms(BaseModel, extra="forbid", allow_inf_nan=False):
    """A fixed site has `lat` and `lon`; a mobile device has `fence_id`."""

    lat: float | None = None
    lon: float | None = None
    fence_id: Line | None = None
    height_m: float = Field(ge=0, le=1000, description="Above the ground")
    uncertainty_m: float = Field(50, ge=0, le=100_000)
    is_narrowband: bool = Field(False, description="It needs `lat` and `lon`, and no power")
    max_eirp_dbm: float = Field(
        42, ge=16, le=42, description="A channel that allows less is held to its own limit"
    )
    channels: list[Annotated[int, Field(ge=2, le=35)]] = Field(min_length=1, max_length=34)
    contact: ContactDetails

    @model_validator(mode="after")
    def has_one_place(self) -> Self:
        if self.lat is not None and self.lon is not None and self.fence_id is None:
            checked_position(self.lat, self.lon)
        elif self.fence_id is None or (self.lat, self.lon) != (None, None):
            raise ValueError("give lat and lon, or else fence_id")
        if self.is_narrowband and self.fence_id:
            raise ValueError("a narrowband plan is for one place, so give lat and lon")
        return self


class NewPlan(PlanTerms):
    fcc_id: Line
    serial: Line


class OwnNotice(BaseModel, extra="forbid"):
    callsign: Line
    given_to: Line = Field(description="The name of the person who was told, in writing")
    given_at: Line | None = Field(
        None,
        description="An ISO 8601 time; the default is now. A minute, or a date in UTC, counts as"
        " its end.",
    )


def plan_routes(store: Store, keys: Keys, rules: RuleSet, clock: Clock) -> APIRouter:
    router, documents = APIRouter(prefix="/v1/plans"), Documents(store, clock)
    installer = Depends(caller_with_role(keys, Role.OPERATOR))

    def view(connection: sa.Connection, plan_id: str) -> Plan:
        return views.plan_view(connection, records.reload(connection, plan_id), clock())

    @router.post("", status_code=201)
    def file_plan(new: NewPlan, caller: Annotated[Principal, installer]) -> Plan:
        """It is assessed in a moment; then the notices go out."""
        fcc_id = new.fcc_id.upper()
        with store.write() as connection:
            if not is_certified(connection, fcc_id):
                raise InvalidInputError("not-certified", not_certified(fcc_id))
            registered = device_row(connection, fcc_id, new.serial)
            account = registered["account"] if registered else caller.account
            if not caller.may_act_for(account):
                raise ForbiddenError("other-account", "another account has registered this device")
            terms, contact = _terms(connection, rules, caller, new), new.contact.model_dump()
            plan_id = filing.file_plan(
                connection, (account, fcc_id, new.serial), terms, contact, clock()
            )
            if not caller.is_admin:
                limits.check_account_allowance(connection, account)
            return view(connection, plan_id)

    @router.get("", **sends(list[Plan]))
    async def list_plans(
        caller: Annotated[Principal, installer],
        page: Page,
        fence_id: Annotated[
            Line | None, Query(description="Only the plans in force that use this fence")
        ] = None,
    ) -> Response:
        def choose(connection: sa.Connection) -> list[str]:
            query = owned_by(caller, tables.plans).order_by("fcc_id", "serial", "id")
            if fence_id:
                account = None if caller.is_admin else caller.account
                users = records.using_fence(connection, account, fence_id)
                query = query.where(tables.plans.c.id.in_(users))
            return [row.id for row in connection.execute(page.of(query))]

        return await documents.response(choose, plan_list)

    @router.get("/{plan_id}")
    def show_plan(plan_id: Name, caller: Annotated[Principal, installer]) -> Plan:
        with store.read() as connection:
            return views.plan_view(connection, _own_plan(connection, caller, plan_id), clock())

    @router.get("/{plan_id}/record", **sends(views.PlanRecord))
    async def export_record(plan_id: Name, caller: Annotated[Principal, installer]) -> Response:
        """Every revision, notice and inquiry, for the FCC."""
        return await documents.response(lambda c: [_own_plan(c, caller, plan_id).id], plan_record)

    @router.put("/{plan_id}")
    def change_plan(plan_id: Name, new: PlanTerms, caller: Annotated[Principal, installer]) -> Plan:
        """More power, a move of over 100 m, or a larger separation starts a new notice."""
        with store.write() as connection:
            plan, terms = (
                _own_plan(connection, caller, plan_id),
                _terms(connection, rules, caller, new),
            )
            filing.amend(connection, plan, terms, new.contact.model_dump(), clock())
            if not caller.is_admin:
                limits.check_account_allowance(connection, plan.account)
            return view(connection, plan_id)

    @router.delete("/{plan_id}", status_code=204)
    def withdraw_plan(plan_id: Name, caller: Annotated[Principal, installer]) -> None:
        """Its record is kept."""
        with store.write() as connection:
            filing.withdraw(connection, _own_plan(connection, caller, plan_id), clock())

    @router.post("/{plan_id}/notices")
    def record_notice(
        plan_id: Name, notice: OwnNotice, caller: Annotated[Principal, installer]
    ) -> Plan:
        """A written notice that the installer gave directly."""
        with store.write() as connection:
            filing.check_in_force(plan := _own_plan(connection, caller, plan_id))
            owed = records.notices_of(
                connection, plan.id, round=plan.round, callsign=notice.callsign.upper()
            )
            if not owed or plan.round is None:
                raise InvalidInputError(
                    "not-owed", f"no notice is owed to {shown(notice.callsign)}"
                )
            at = _time_given(notice.given_at, plan.revision(plan.round).filed_at, clock())
            audit.record(
                connection, "record notice", plan.id, **dict(notice) | {"given_at": at.isoformat()}
            )
            for each in owed:
                mark_given(connection, rules, each.id, at, notice.given_to, "installer", clock())
            return view(connection, plan_id)

    return router


def _own_plan(connection: sa.Connection, caller: Principal, plan_id: str) -> StoredPlan:
    plan = records.load(connection, plan_id)
    if plan is None or not caller.may_act_for(plan.account):
        raise NotFoundError("no-such-plan", "this account has no such plan")
    return plan


def _terms(
    connection: sa.Connection, rules: RuleSet, caller: Principal, given: PlanTerms
) -> plans_pb2.Terms:
    # A narrowband device has one power, which is noticed as that whose separations it keeps.
    dbm = rules.narrowband.separated_as_dbm if given.is_narrowband else given.max_eirp_dbm
    if dbm == rules.narrowband.eirp_dbm:
        warn_caller("these terms clear no narrowband device; for one, set is_narrowband")
    fence = fence_row(connection, caller, given.fence_id).geometry if given.fence_id else None
    lat, lon = inner_point(shapely.from_wkb(fence)) if fence else (given.lat, given.lon)
    return plans_pb2.Terms(
        site=protection_pb2.Position(lat=lat, lon=lon),
        fence=fence,
        fence_id=given.fence_id,
        agl_m=given.height_m,
        uncertainty_m=given.uncertainty_m,
        powers_dbm=dict.fromkeys(given.channels, dbm),
        is_narrowband=given.is_narrowband,
    )


def _time_given(text: str | None, filed_at: datetime, now: datetime) -> datetime:
    """The rule has the database name the stations first, so a notice cannot predate its plan."""
    if text is None:
        return now
    try:
        earliest = latest = parse_time(text)
    except ValueError as error:
        raise InvalidInputError("bad-time", f"given_at: {error}") from error
    if earliest > now + CLOCK_TOLERANCE:
        raise InvalidInputError("bad-time", "given_at is in the future")
    if len(text) <= len(date.min.isoformat()):
        latest = datetime.combine(earliest.date(), time.max, UTC)
    elif _TO_THE_MINUTE.search(text):
        latest = earliest.replace(second=59)
    latest = min(latest, now)
    if latest < filed_at.replace(microsecond=0):
        message = f"given_at is before these terms were filed, at {filed_at:%Y-%m-%dT%H:%M:%SZ}"
        raise InvalidInputError("bad-time", message)
    return latest
