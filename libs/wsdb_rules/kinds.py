"""A device's kind: all that the rules on power and separation may know about it.

A kind has no heights, only the limits that they lie between. So two devices of one kind get the
same treatment by construction, and the kind is a safe key for a cache.
"""

import math
from bisect import bisect_left
from functools import cache
from itertools import pairwise
from typing import Any, Generic, Protocol, TypeVar

import msgspec

from wsdb_rules.devices import PORTABLE_CLASSES, Device, DeviceClass, is_separated_as_portable
from wsdb_rules.ruleset import AglLimit, HaatLimit, RuleSet

L = TypeVar("L", AglLimit, HaatLimit)


class HeightRange(msgspec.Struct, Generic[L], frozen=True, gc=False):
    """A height, known only to be above one of the rule set's limits and no higher than the next."""

    above_m: float
    up_to_m: float

    def is_above(self, limit_m: L) -> bool:
        if self.above_m < limit_m < self.up_to_m:
            raise ValueError(f"{limit_m:g} m is not a height limit of this rule set")
        return limit_m <= self.above_m


class DeviceKind(msgspec.Struct, frozen=True, gc=False):
    """The fields that it shares with `Device` mean the same."""

    device_class: DeviceClass
    controller: DeviceClass | None
    serves_mode_1_dbm: int | None
    max_eirp_dbm: int | None
    talks_to_portables: bool
    agl: HeightRange[AglLimit]
    haat: HeightRange[HaatLimit]
    haat_row: int
    """Its row in the tables of separation."""

    @property
    def is_portable(self) -> bool:
        return self.device_class in PORTABLE_CLASSES

    @property
    def is_separated_as_portable(self) -> bool:
        return is_separated_as_portable(self.device_class, self.controller)


class Described(Protocol):
    """A device as it describes itself, which is all but its HAAT."""

    @property
    def device_class(self) -> DeviceClass: ...
    @property
    def controller(self) -> DeviceClass | None: ...
    @property
    def serves_mode_1_dbm(self) -> int | None: ...
    @property
    def max_eirp_dbm(self) -> int | None: ...
    @property
    def talks_to_portables(self) -> bool: ...
    @property
    def agl_m(self) -> float: ...


def kind_of(rules: RuleSet, device: Device | DeviceKind) -> DeviceKind:
    return device if isinstance(device, DeviceKind) else kind_at(rules, device, device.haat_m)


def kind_at(rules: RuleSet, device: Described, haat_m: float) -> DeviceKind:
    """The one place where heights and roles become a kind."""
    agl_limits_m, haat_limits_m = rules.agl_limits_m, rules.haat_limits_m
    return DeviceKind(
        device.device_class,
        device.controller,
        device.serves_mode_1_dbm,
        device.max_eirp_dbm,
        device.talks_to_portables,
        _ranges_between(agl_limits_m)[bisect_left(agl_limits_m, device.agl_m)],
        _ranges_between(haat_limits_m)[bisect_left(haat_limits_m, haat_m)],
        haat_row(rules, haat_m),
    )


def haat_row(rules: RuleSet, haat_m: float) -> int:
    """The first row is "less than 3 m"; every other shared edge belongs to the lower row."""
    tops_m = rules.tv_separation.row_tops_m
    return 0 if haat_m < tops_m[0] else bisect_left(tops_m, haat_m, 1, len(tops_m) - 1)


@cache
def _ranges_between(limits_m: tuple[float, ...]) -> list[HeightRange[Any]]:
    return [HeightRange[Any](*each) for each in pairwise((-math.inf, *limits_m, math.inf))]
