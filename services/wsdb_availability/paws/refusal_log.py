"""Tells the history of each device's last refused poll, in batches that no poll waits for.

A refusal is filed under the caller's own account, so no key can mark another account's device.
Each account's refusals are sent at a limited rate, one device after another. So a flood costs the
bus little, and a device that retries in a tight loop delays no other.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

from wsdb_availability.replicas.devices import RegisteredDevice
from wsdb_events.v1.spectrum_pb2 import RefusedPoll, RefusedPolls
from wsdb_geo.earth import Position
from wsdb_paws.errors import PawsError
from wsdb_paws.fields import Fields, plain_number
from wsdb_paws.parameters import DeviceType, read_descriptor
from wsdb_paws.rpc import Json, Method
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.access.bound_keys import Clients
from wsdb_runtime.access.roles import Principal, Radio
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.errors import ForbiddenError, RateLimitedError
from wsdb_runtime.http.rate_limit import RateLimiter
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.publisher import Publisher
from wsdb_runtime.messaging.topics import REFUSALS
from wsdb_runtime.telemetry.metrics import EVENTS_DROPPED

SEND_INTERVAL_S = 1
DEVICES_PER_S, DEVICES_AT_ONCE = 10, 500  # for each account
MOST_WAITING_FOR_AN_ACCOUNT, MOST_WAITING = 5000, 50_000
MOST_MESSAGE_CHARACTERS = 300

_DROPPED = EVENTS_DROPPED.labels(REFUSALS.name)
_CLASSES = {
    DeviceType.FIXED: DeviceClass.FIXED,
    DeviceType.MODE_1: DeviceClass.MODE_1,
    DeviceType.MODE_2: DeviceClass.MODE_2,
    DeviceType.MOBILE: DeviceClass.MOBILE,
}


class _Refusal(NamedTuple):
    at: datetime
    code: int
    cause: str
    message: str
    device_class: DeviceClass | None
    site: Position | None


class RefusalLog:
    def __init__(
        self,
        publisher: Publisher,
        clients: Clients,
        registration_of: Callable[[str, str], RegisteredDevice | None],
        clock: Clock,
        timer: Callable[[], float] = time.monotonic,
    ) -> None:
        self._publisher, self._clients, self._clock = publisher, clients, clock
        self._registration_of = registration_of
        self._limiter = RateLimiter(DEVICES_PER_S, DEVICES_AT_ONCE, timer)
        self._waiting: dict[str, dict[Radio, _Refusal]] = {}  # by account, longest waiting first
        self._waiting_count = 0

    def note(self, caller: Principal, call: Any, error: PawsError, cause: str) -> None:
        """Notes a refused call, as it came, if it is a poll by a device that the caller may be."""
        match call:
            case {
                "method": Method.GET_SPECTRUM | Method.GET_SPECTRUM_BATCH,
                "params": {"deviceDesc": dict(described)} as params,
            }:
                if not (radio := self._radio_in(described, caller)):
                    return
            case _:
                return
        registered = self._registration_of(*radio) if caller.is_admin else None
        own = self._waiting.setdefault(registered.account if registered else caller.account, {})
        if radio not in own:
            if len(own) >= MOST_WAITING_FOR_AN_ACCOUNT or self._waiting_count >= MOST_WAITING:
                _DROPPED.inc()
                return
            self._waiting_count += 1
        message = str(error)[:MOST_MESSAGE_CHARACTERS]
        own[radio] = _Refusal(
            self._clock(), error.code, cause, message, _class_in(described), _site_in(params)
        )

    async def send(self) -> None:
        """Publishes one event for each account, of as many refusals as its rate allows."""
        async for account in paced(list(self._waiting)):
            own, polls = self._waiting[account], list[RefusedPoll]()
            with suppress(RateLimitedError):  # the rest go on waiting
                while own:
                    self._limiter.admit(account)
                    polls.append(_message(radio := next(iter(own)), own.pop(radio)))
            self._waiting_count -= len(polls)
            if not own:
                del self._waiting[account]
            if polls:
                refused = RefusedPolls(account=account, polls=polls)
                self._publisher.publish(seal(REFUSALS, account, refused, self._clock()))

    def _radio_in(self, described: Json, caller: Principal) -> Radio | None:
        fields = Fields(described)
        try:
            radio = Radio(fields.text("fccId", 32).upper(), fields.text("serialNumber"))
            self._clients.check(caller, radio)
        except (PawsError, ForbiddenError):
            return None
        # With a slash in its FCC ID, it could have the key of another device.
        return radio if all(radio) and "/" not in radio.fcc_id else None


def _class_in(described: Json) -> DeviceClass | None:
    try:
        descriptor = read_descriptor(Fields(described))
    except PawsError:
        return None
    if descriptor.is_narrowband:
        return DeviceClass.NARROWBAND
    return _CLASSES[descriptor.device_type] if descriptor.device_type else None


def _site_in(params: Json) -> Position | None:
    """Returns the first point that a poll gives, however faulty the rest of it is."""
    match params:
        case (
            {"location": {"point": {"center": dict(point)}}}
            | {"location": {"region": {"exterior": [dict(point), *_]}}}
            | {"locations": [{"point": {"center": dict(point)}}, *_]}
            | {"masterDeviceLocation": {"point": {"center": dict(point)}}}
        ):
            lat, lon = plain_number(point.get("latitude")), plain_number(point.get("longitude"))
            if abs(lat) <= 90 and abs(lon) <= 180:
                return Position(lat, lon)
    return None


def _message(radio: Radio, refusal: _Refusal) -> RefusedPoll:
    poll = RefusedPoll(
        fcc_id=radio.fcc_id,
        serial=radio.serial,
        time_us=round(1e6 * refusal.at.timestamp()),
        code=refusal.code,
        cause=refusal.cause,
        # It may quote the poll, and PostgreSQL cannot hold a NUL.
        message="".join(each if each.isprintable() else "?" for each in refusal.message),
    )
    if refusal.site and refusal.device_class:
        poll.device_class, (poll.site.lat, poll.site.lon) = refusal.device_class, refusal.site
    return poll
