"""The replica of plans for high sites, and what each clears a device to use, from when."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from wsdb_engine.query import Query
from wsdb_events.v1.plans_pb2 import Plan
from wsdb_geo.earth import Position, distance_km
from wsdb_rules.ceilings import may_use_low_power
from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.high_sites import added_uncertainty_m, notice_covers_site
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import PLANS


class Cleared(NamedTuple):
    start: datetime
    powers_dbm: dict[int, float]


class PlanReplica:
    topic = PLANS

    def __init__(self, follower: Follower) -> None:
        self._plans: dict[str, Plan] = {}
        follower.add(self)

    def get(self, key: str) -> Plan | None:
        return self._plans.get(key)

    def apply(self, event: Event[Plan]) -> None:
        if event.message.is_withdrawn:
            self.distrust(event.key)
        else:
            self._plans[event.key] = event.message

    def distrust(self, key: str) -> None:
        self._plans.pop(key, None)

    def retain(self, is_published: Callable[[str], bool]) -> None:
        self._plans = {key: each for key, each in self._plans.items() if is_published(key)}


def clearances(rules: RuleSet, plan: Plan, query: Query, haat_m: float) -> list[Cleared]:
    """An earlier notice stays good while a later one runs, but not for more than is planned."""
    cleared = []
    for each in plan.clearances:
        noticed, planned_dbm = each.terms, plan.terms.powers_dbm
        moved_m = 1000 * distance_km(Position(noticed.site.lat, noticed.site.lon), query.position)
        moved_m += added_uncertainty_m(rules, noticed.uncertainty_m, query.uncertainty_m)
        is_same_place = noticed.fence == (query.fence or b"")
        is_same_kind = not noticed.is_narrowband or query.device_class is DeviceClass.NARROWBAND
        if (
            is_same_place
            and is_same_kind
            and notice_covers_site(rules, each.haat_m, haat_m, moved_m)
        ):
            powers = {
                c: min(dbm, planned_dbm[c])
                for c, dbm in noticed.powers_dbm.items()
                if c in planned_dbm
            }
            cleared.append(Cleared(each.operate_from.ToDatetime(UTC), powers))
    return cleared


def within_plan(
    rules: RuleSet, device: Device, lawful_dbm: dict[int, float], cleared: Sequence[Cleared]
) -> dict[int, float]:
    is_too_high_for_40_mw = device.device_class is DeviceClass.FIXED and not may_use_low_power(
        rules, device
    )
    powers_dbm = {}
    for channel, dbm in lawful_dbm.items():
        planned_dbm = max((each.powers_dbm.get(channel, 0) for each in cleared), default=0)
        if device.device_class is DeviceClass.NARROWBAND:
            if planned_dbm >= rules.narrowband.separated_as_dbm:
                powers_dbm[channel] = dbm
        elif planned_dbm > (rules.power.steps_dbm[0] if is_too_high_for_40_mw else 0):
            powers_dbm[channel] = min(dbm, planned_dbm)
    return powers_dbm
