"""The rules worked out beforehand for one kind of device, so that a poll only looks them up.

Nothing is decided here: every entry comes from `allowance` and `required_km`.
"""

from bisect import bisect_left
from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import NamedTuple

from wsdb_rules.ceilings import allowance, may_use_low_power
from wsdb_rules.channels import DUPLEX_GAP_CHANNELS, TV_CHANNELS, GuardedBand
from wsdb_rules.congestion import reference_device
from wsdb_rules.devices import Device
from wsdb_rules.grants import answered_channels, is_waived_by_bonding, may_bond
from wsdb_rules.incumbents import Protection, Relation
from wsdb_rules.levels import mask_of
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import haat_row, required_km


class Tabulation(NamedTuple):
    """Its tests are the power steps, then bonding, and last whether a channel is vacant."""

    required_km: list[list[list[float | None]]]
    """By protection, relation and test, for a device that is sure of its position."""
    allowed: list[list[int]]
    """By whether the band is less congested, and by test: the channels that the ceilings allow."""


class DeviceKinds:
    """Two devices of one kind have one tabulation."""

    def __init__(self, rules: RuleSet) -> None:
        self._rules = rules
        self._haat_limits_m = sorted(
            (
                rules.height.haat_m,
                rules.height.less_congested_haat_m,
                rules.mode_1.fixed_controller_haat_m,
                rules.land_mobile.high_above_haat_m,
            )
        )

    def kind_of(self, device: Device) -> Hashable:
        return (
            device.device_class,
            device.controller,
            device.serves_mode_1_dbm,
            device.max_eirp_dbm,
            device.talks_to_portables,
            may_use_low_power(self._rules, device),
            haat_row(self._rules, device.haat_m),
            bisect_left(self._haat_limits_m, device.haat_m),
        )


def tabulate(rules: RuleSet, device: Device, opened: Collection[GuardedBand] = ()) -> Tabulation:
    device, bonded_dbm = replace(device, uncertainty_m=0), rules.tv_separation.bonded_exempt_dbm
    reference, reference_dbm = reference_device(rules, 0), rules.less_congested.reference_eirp_dbm

    allowed = [
        _allowed(rules, device, opened, is_less_congested) for is_less_congested in (False, True)
    ]

    def required(protection: Protection, relation: Relation) -> list[float | None]:
        *steps_km, bonded_km = (
            required_km(rules, device, dbm, protection, relation) if any(channels) else None
            for dbm, *channels in zip((*rules.power.steps_dbm, bonded_dbm), *allowed, strict=True)
        )
        vacant_km = required_km(rules, reference, reference_dbm, protection, relation)
        return [
            *steps_km,
            None if is_waived_by_bonding(protection, relation) else bonded_km,
            vacant_km,
        ]

    return Tabulation(
        [[required(each, relation) for relation in Relation] for each in Protection], allowed
    )


def _allowed(
    rules: RuleSet, device: Device, opened: Collection[GuardedBand], is_less_congested: bool
) -> list[int]:
    steps_dbm = {
        channel: allowance(rules, device, channel, is_less_congested).steps_dbm
        for channel in answered_channels(opened)
    } | {c: allowance(rules, device, c, False).steps_dbm for c in DUPLEX_GAP_CHANNELS}
    masks = {
        dbm: mask_of(channel for channel, steps in steps_dbm.items() if dbm in steps)
        for dbm in rules.power.steps_dbm
    }
    bondable = mask_of(TV_CHANNELS) if may_bond(rules, device) else 0
    return [*masks.values(), masks[rules.tv_separation.bonded_exempt_dbm] & bondable]
