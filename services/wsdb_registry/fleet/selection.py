"""Selects devices with their present states, in SQL, so that a fleet can be counted and sorted."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Self

import sqlalchemy as sa
from pydantic import BaseModel, Field, model_validator

from wsdb_registry import tables
from wsdb_registry.devices import search
from wsdb_registry.devices.search import ShortText
from wsdb_registry.devices.states import DeviceState, Withheld
from wsdb_registry.history.losses import devices_with_losses
from wsdb_registry.serials import is_same_serial
from wsdb_rules.devices import DeviceClass
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.messaging.topics import ANY_ACCOUNT

Condition = sa.ColumnElement[bool]

_IN_BOTH_TABLES = (
    "account",
    "fcc_id",
    "serial",
    "device_class",
    "lat",
    "lon",
    "last_seen_at",
    "withheld",
    "search_text",
)
_OF_A_REGISTRATION = "owner_name", "agl_m", "haat_m"


class FleetFilter(BaseModel):
    """Which devices are wanted. Each field that is given narrows them."""

    q: ShortText = Field(default="", description=search.DESCRIPTION)
    state: DeviceState | None = None
    lost: bool = Field(default=False, description="Only those that have lost channels or power")
    device_class: DeviceClass | None = None
    account: ShortText | None = Field(
        default=None, description="For an administrator, who sees all"
    )
    south: float = Field(default=-90, ge=-90, le=90)
    west: float = Field(default=-180, ge=-180, le=180)
    north: float = Field(default=90, ge=-90, le=90)
    east: float = Field(default=180, ge=-180, le=180)

    @model_validator(mode="after")
    def has_its_bounds_in_order(self) -> Self:
        if self.south > self.north or self.west > self.east:
            raise ValueError("south and west may not be more than north and east")
        return self


@dataclass(frozen=True)
class Selection:
    """What the registry knows at the time `now`."""

    rules: RuleSet
    now: datetime

    def matching(self, wanted: FleetFilter) -> sa.Subquery:
        """Each row has a column for each fact below, and the `state` that they add up to."""
        device = _every_device()
        facts = {
            "is_ordered": _is_ordered(device),
            "is_suspended": _is_suspended(device),
            "is_uncertified": device.c.fcc_id.not_in(sa.select(tables.certified.c.fcc_id)),
            "is_over_airtime": self._is_over_airtime(device),
            "is_waiting": self._is_waiting(device),
            "is_silent": self._is_silent(device),
            "has_lost_channels": _has_lost_channels(device),
        }
        state = _state(device, facts)
        query = sa.select(device, state.label("state"))
        query = query.add_columns(*(fact.label(name) for name, fact in facts.items()))
        query = query.where(
            device.c.lat.between(wanted.south, wanted.north),
            device.c.lon.between(wanted.west, wanted.east),
        )
        if wanted.account is not None:
            query = query.where(device.c.account == wanted.account)
        if text := wanted.q.strip():
            query = query.where(search.holds(device.c.search_text, text))
        if wanted.device_class:
            query = query.where(device.c.device_class == wanted.device_class.value)
        if wanted.lost:
            query = query.where(facts["has_lost_channels"])
        if wanted.state:
            query = query.where(state == wanted.state.value)
        return query.subquery("matching")

    def grant_life(self, device_class: str) -> timedelta:
        """15.711(h): how long after its last answer a device must stop transmitting."""
        recheck, is_narrowband = self.rules.recheck, device_class == DeviceClass.NARROWBAND
        return timedelta(seconds=recheck.narrowband_expiry_s if is_narrowband else recheck.expiry_s)

    def _is_silent(self, device: sa.Subquery) -> Condition:
        def is_older_than_a_grant_to(device_class: DeviceClass) -> Condition:
            return device.c.last_seen_at < self.now - self.grant_life(device_class)

        is_narrowband = device.c.device_class == DeviceClass.NARROWBAND.value
        return (is_older_than_a_grant_to(DeviceClass.FIXED) & ~is_narrowband) | (
            is_older_than_a_grant_to(DeviceClass.NARROWBAND) & is_narrowband
        )

    def _is_over_airtime(self, device: sa.Subquery) -> Condition:
        overrun = tables.airtime_overruns.c
        is_running = overrun.until > self.now
        return _is_among(device.c.serial, overrun.serial, is_running) & sa.exists().where(
            overrun.fcc_id == device.c.fcc_id,
            overrun.serial == device.c.serial,
            (overrun.account == device.c.account) | (overrun.account == ANY_ACCOUNT),
            is_running,
        )

    def _is_waiting(self, device: sa.Subquery) -> Condition:
        """15.709(g)(1)(ii). Only a poll shows whether a cleared plan covers the device's terms."""
        plan, revision, withheld = tables.plans.c, tables.plan_revisions.c, device.c.withheld
        is_its_plan = sa.and_(
            *(plan[name] == device.c[name] for name in ("account", "fcc_id", "serial")),
            plan.withdrawn_at.is_(None),
        )
        cleared = sa.exists().where(
            is_its_plan, revision.plan_id == plan.id, revision.operate_from <= self.now
        )
        cleared_since_its_poll = cleared.where(revision.operate_from > device.c.last_seen_at)
        is_high = (device.c.haat_m > self.rules.height.haat_m) & (
            device.c.device_class.in_([DeviceClass.FIXED.value, DeviceClass.NARROWBAND.value])
        )
        # Notice opens nothing at a site that is closed anyway, which its plan or its poll shows.
        could_be_served = sa.exists().where(is_its_plan, plan["round"].is_not(None)) | (
            device.c.last_seen_at.is_not(None) & (withheld != Withheld.CLOSED.value)
        )
        return ((withheld == Withheld.NOTICE.value) & ~cleared_since_its_poll) | (
            is_high & could_be_served & ~cleared
        )


def _every_device() -> sa.Subquery:
    registered, other = tables.devices.c, tables.unregistered_devices.c
    has_since_registered = sa.exists().where(
        *(registered[name] == other[name] for name in ("fcc_id", "serial", "account"))
    )
    blanks: list[Any] = [sa.cast(None, registered[name].type) for name in _OF_A_REGISTRATION]
    return sa.union_all(
        sa.select(*registered[_IN_BOTH_TABLES + _OF_A_REGISTRATION]),
        sa.select(*other[_IN_BOTH_TABLES], *blanks).where(~has_since_registered),
    ).subquery("device")


def _state(device: sa.Subquery, facts: dict[str, Condition]) -> sa.Case[str]:
    is_barred = facts["is_ordered"] | facts["is_suspended"] | facts["is_uncertified"]
    conditions = {
        DeviceState.BARRED: is_barred | (device.c.withheld == Withheld.MASTER_ORDER.value),
        DeviceState.OVER_AIRTIME: facts["is_over_airtime"],
        DeviceState.WAITING_ON_NOTICE: facts["is_waiting"],
        DeviceState.NEVER_POLLED: device.c.last_seen_at.is_(None),
        DeviceState.SILENT: facts["is_silent"],
        DeviceState.NO_CHANNELS: device.c.withheld == Withheld.CLOSED.value,
    }
    cases = ((condition, state.value) for state, condition in conditions.items())
    return sa.case(*cases, else_=DeviceState.SERVED.value)


def _is_ordered(device: sa.Subquery) -> Condition:
    order = tables.orders.c
    is_named = sa.exists().where(
        order.fcc_id == device.c.fcc_id, is_same_serial(order.serial, device.c.serial)
    )
    return _is_among(device.c.fcc_id, order.fcc_id, order.serial == "") | (
        _is_among(sa.func.lower(device.c.serial), sa.func.lower(order.serial)) & is_named
    )


def _is_suspended(device: sa.Subquery) -> Condition:
    account = tables.account_states.c
    return _is_among(device.c.account, account.account, account.reason.is_not(None))


def _has_lost_channels(device: sa.Subquery) -> Condition:
    """As a join, either store may read every loss again for each device.

    `IS TRUE` keeps PostgreSQL from turning it into one.
    """
    losses = devices_with_losses()
    is_its_own = (each == device.c[each.name] for each in losses.selected_columns)
    return losses.where(*is_its_own).exists().is_(True)


def _is_among(
    value: sa.ColumnElement[str], column: sa.ColumnElement[str], *where: Condition
) -> Condition:
    """The database makes this list once, so it is a cheap test to put before a dearer one."""
    return value.in_(sa.select(column).where(*where))
