"""Selects devices with their present states, in SQL, so that a fleet can be counted and sorted."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Self

import sqlalchemy as sa
from pydantic import BaseModel, Field, model_validator

from wsdb_directory import search
from wsdb_directory.directory import Directory, Restrictions
from wsdb_directory.search import ShortText
from wsdb_history import tables
from wsdb_history.fleet.refusals import IS_UNKNOWN
from wsdb_history.fleet.states import CLOSED_BY_ITS_PLACE, DeviceState, Withheld
from wsdb_history.grants.losses import devices_with_losses
from wsdb_rules.devices import DeviceClass
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.clock import CLOCK_TOLERANCE
from wsdb_runtime.messaging.topics import ANY_ACCOUNT, device_key

Condition = sa.ColumnElement[bool]

_OF_A_REGISTRATION = "owner_name", "agl_m", "haat_m"
_POLL, _GRANT, _REFUSAL = tables.last_polls.c, tables.current_grants.c, tables.last_refusals.c
_POLLED_AT_S = sa.func.coalesce(_GRANT.granted_at_s, _POLL.polled_at_s)


class _EpochSeconds(sa.TypeDecorator[datetime]):
    impl = sa.BigInteger
    cache_ok = True

    def process_result_value(self, value: int | None, dialect: sa.Dialect) -> datetime | None:
        return None if value is None else datetime.fromtimestamp(value, UTC)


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
    """What is known at the time `now`."""

    rules: RuleSet
    now: datetime
    restrictions: Restrictions

    @classmethod
    def of(cls, directory: Directory, rules: RuleSet, now: datetime, account: str | None) -> Self:
        """Asks the registry what it needs for an account's devices, or with None for all."""
        return cls(rules, now, directory.restrictions(account, now))

    def matching(self, connection: sa.Connection, wanted: FleetFilter) -> sa.Subquery:
        """Selects devices, with a column for each fact below and the `state` that they give."""
        device, known = _every_device(), self.restrictions
        facts = {
            "is_ordered": self._is_ordered(connection, device),
            "is_suspended": device.c.account.in_(_listed(connection, known.suspension_reasons)),
            "is_uncertified": device.c.fcc_id.not_in(_listed(connection, known.certified_fcc_ids)),
            "is_refused": self._is_refused(device),
            "is_over_airtime": self._is_over_airtime(device),
            "is_waiting": self._is_waiting(connection, device),
            "is_silent": self._is_silent(device),
            "has_lost_channels": _has_lost_channels(device),
        }
        state = _state(device, facts)
        query = sa.select(device, state.label("state"), *_REFUSAL["code", "message"])
        query = query.outerjoin_from(device, tables.last_refusals, _REFUSAL.key == device.c.key)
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
        """15.711(h): returns how long after its last answer a device must stop transmitting."""
        recheck, is_narrowband = self.rules.recheck, device_class == DeviceClass.NARROWBAND
        return timedelta(seconds=recheck.narrowband_expiry_s if is_narrowband else recheck.expiry_s)

    def _is_refused(self, device: sa.Subquery) -> Condition:
        """Tests whether its last poll was refused. A time in the future says nothing of that."""
        answered_at_us = sa.func.coalesce(
            1_000_000 * device.c.polled_at_s + device.c.microsecond, 0
        )
        future_us = int(1e6 * (self.now + CLOCK_TOLERANCE).timestamp())
        return _REFUSAL.refused_at_us.between(answered_at_us, future_us).is_(True)

    def _is_silent(self, device: sa.Subquery) -> Condition:
        def is_older_than_a_grant_to(device_class: DeviceClass) -> Condition:
            return device.c.polled_at_s < (self.now - self.grant_life(device_class)).timestamp()

        is_narrowband = device.c.device_class == DeviceClass.NARROWBAND.value
        return (is_older_than_a_grant_to(DeviceClass.FIXED) & ~is_narrowband) | (
            is_older_than_a_grant_to(DeviceClass.NARROWBAND) & is_narrowband
        )

    def _is_over_airtime(self, device: sa.Subquery) -> Condition:
        overrun = tables.airtime_overruns.c
        is_running = overrun.until > self.now
        # The database makes this list once, so it is a cheap test to put before a dearer one.
        is_listed = device.c.serial.in_(sa.select(overrun.serial).where(is_running))
        return is_listed & sa.exists().where(
            overrun.fcc_id == device.c.fcc_id,
            overrun.serial == device.c.serial,
            (overrun.account == device.c.account) | (overrun.account == ANY_ACCOUNT),
            is_running,
        )

    def _is_ordered(self, connection: sa.Connection, device: sa.Subquery) -> Condition:
        if not (orders := self.restrictions.orders):
            return sa.false()
        ordered = _table_of(
            connection, {device_key(each.fcc_id, each.serial): 0 for each in orders}
        )
        names, model = sa.select(sa.func.lower(ordered.c.key)), device.c.fcc_id + "/"
        return sa.func.lower(model).in_(names) | sa.func.lower(model + device.c.serial).in_(names)

    def _is_waiting(self, connection: sa.Connection, device: sa.Subquery) -> Condition:
        """Tests for notice due by 15.709(g)(1)(ii). Only a poll shows what a plan covers."""
        clearance, withheld = (
            _table_of(connection, self.restrictions.cleared_at_s),
            device.c.withheld,
        )
        cleared = device.c.key.in_(sa.select(clearance.c.key))
        polls = clearance.join(tables.last_polls, _POLL.key == clearance.c.key)
        polls = polls.outerjoin(tables.current_grants, _GRANT.key == _POLL.key)
        is_later = sa.cast(clearance.c.value, sa.BigInteger) >= _POLLED_AT_S
        cleared_since_its_poll = device.c.key.in_(
            sa.select(clearance.c.key).select_from(polls).where(is_later)
        )
        is_high = (device.c.haat_m > self.rules.height.haat_m) & (
            device.c.device_class.in_([DeviceClass.FIXED.value, DeviceClass.NARROWBAND.value])
        )
        # Notice opens nothing at a site that is closed anyway, which its plan or its poll shows.
        could_be_served = device.c.key.in_(_listed(connection, self.restrictions.giving_notice)) | (
            device.c.last_seen_at.is_not(None) & withheld.not_in(CLOSED_BY_ITS_PLACE)
        )
        return ((withheld == Withheld.NOTICE.value) & ~cleared_since_its_poll) | (
            is_high & could_be_served & ~cleared
        )


def _every_device() -> sa.Subquery:
    """Selects each registered device, and each other that has polled, with its last poll."""
    registered = tables.registrations.c
    key = registered.account + "/" + registered.fcc_id + "/" + registered.serial
    polled_at_s = sa.case((_POLL.key.is_not(None), _POLLED_AT_S))
    times = (
        polled_at_s.label("polled_at_s"),
        sa.type_coerce(polled_at_s, _EpochSeconds).label("last_seen_at"),
        sa.func.coalesce(_GRANT.microsecond, 999_999).label("microsecond"),
    )
    # An answer under an earlier registration says nothing of this one. A poll that itself
    # registers the device is dated a moment before that, and is known by its site.
    is_under_it = (registered.registered_at_s <= _POLLED_AT_S) | sa.and_(
        *(registered[name] == _POLL[name] for name in ("lat", "lon", "agl_m"))
    )
    shared = "account", "fcc_id", "serial", "lat", "lon", "search_text"
    fixed = (
        sa.select(
            key.label("key"),
            *registered[shared],
            *times,
            sa.func.coalesce(_POLL.device_class, DeviceClass.FIXED.value).label("device_class"),
            sa.func.coalesce(sa.case((is_under_it, _POLL.withheld)), "").label("withheld"),
            *registered[_OF_A_REGISTRATION],
        )
        .select_from(tables.registrations)
        .outerjoin(tables.last_polls, _POLL.key == key)
        .outerjoin(tables.current_grants, _GRANT.key == key)
    )
    has_since_registered = sa.exists().where(*(registered[n] == _POLL[n] for n in shared[:3]))
    blanks: list[Any] = [sa.cast(None, registered[name].type) for name in _OF_A_REGISTRATION]
    others = (
        sa.select(_POLL.key, *_POLL[shared], *times, _POLL.device_class, _POLL.withheld, *blanks)
        .select_from(tables.last_polls)
        .outerjoin(tables.current_grants, _GRANT.key == _POLL.key)
        .where(~_POLL.is_fixed, ~has_since_registered)
    )
    never = (sa.cast(None, sa.BigInteger) for _ in times)
    only_refused = sa.select(
        _REFUSAL.key, *_REFUSAL[shared], *never, _REFUSAL.device_class, sa.literal(""), *blanks
    ).where(_REFUSAL.lat.is_not(None), IS_UNKNOWN)
    return sa.union_all(fixed, others, only_refused).subquery("device")


def _state(device: sa.Subquery, facts: dict[str, Condition]) -> sa.Case[str]:
    is_barred = facts["is_ordered"] | facts["is_suspended"] | facts["is_uncertified"]
    conditions = {
        DeviceState.BARRED: is_barred | (device.c.withheld == Withheld.MASTER_ORDER.value),
        DeviceState.REFUSED: facts["is_refused"],
        DeviceState.OVER_AIRTIME: facts["is_over_airtime"],
        DeviceState.WAITING_ON_NOTICE: facts["is_waiting"],
        DeviceState.NEVER_POLLED: device.c.last_seen_at.is_(None),
        DeviceState.SILENT: facts["is_silent"],
        DeviceState.NO_CHANNELS: device.c.withheld.in_(CLOSED_BY_ITS_PLACE),
    }
    cases = ((condition, state.value) for state, condition in conditions.items())
    return sa.case(*cases, else_=DeviceState.SERVED.value)


def _has_lost_channels(device: sa.Subquery) -> Condition:
    """Tests for a loss that still stands.

    As a join, either store may read every loss again for each device. `IS TRUE` keeps PostgreSQL
    from turning it into one.
    """
    losses = devices_with_losses()
    is_its_own = (each == device.c[each.name] for each in losses.selected_columns)
    return losses.where(*is_its_own).exists().is_(True)


def _table_of(connection: sa.Connection, numbers: Mapping[str, int]) -> sa.TableValuedAlias:
    """Makes a table of `key` and `value` from one parameter, so that its length has no limit."""
    text = sa.literal(json.dumps(numbers, ensure_ascii=False))
    if connection.dialect.name == "sqlite":
        return sa.func.json_each(text).table_valued("key", "value")
    return sa.func.json_each_text(sa.cast(text, sa.JSON)).table_valued("key", "value")


def _listed(connection: sa.Connection, names: Iterable[str]) -> sa.Select[Any]:
    return sa.select(_table_of(connection, dict.fromkeys(names, 0)).c.key)
