"""The rules worked out beforehand for one kind of device, so that a poll only looks them up.

Nothing is decided here: every entry comes from `allowance` and `stated_km`.
"""

from collections.abc import Collection
from typing import NamedTuple

from wsdb_rules.ceilings import allowance
from wsdb_rules.channels import DUPLEX_GAP_CHANNELS, TV_CHANNELS, GuardedBand
from wsdb_rules.congestion import reference_device
from wsdb_rules.devices import Device
from wsdb_rules.grants import answered_channels, is_waived_by_bonding, may_bond
from wsdb_rules.incumbents import Protection, Relation
from wsdb_rules.kinds import DeviceKind, kind_of
from wsdb_rules.levels import mask_of
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import required_km, stated_km


class Tabulation(NamedTuple):
    """Its tests are the power steps, then bonding, and last whether a channel is vacant."""

    required_km: list[list[list[float | None]]]
    """By protection, relation and test, for a device that is sure of its position."""
    allowed: list[list[int]]
    """By whether the band is less congested, and by test: the channels that the ceilings allow."""


class DeviceKinds:
    """`kinds.kind_of`, for one rule set."""

    def __init__(self, rules: RuleSet) -> None:
        self._rules = rules

    def kind_of(self, device: Device) -> DeviceKind:
        return kind_of(self._rules, device)


def tabulate(
    rules: RuleSet, device: Device | DeviceKind, opened: Collection[GuardedBand] = ()
) -> Tabulation:
    kind, bonded_dbm = kind_of(rules, device), rules.tv_separation.bonded_exempt_dbm
    reference, reference_dbm = reference_device(rules, 0), rules.less_congested.reference_eirp_dbm

    allowed = [
        _allowed(rules, kind, opened, is_less_congested) for is_less_congested in (False, True)
    ]

    def rounded(km: float | None) -> float | None:
        return km and round(km, 6)  # as `required_km` does

    def required(protection: Protection, relation: Relation) -> list[float | None]:
        *steps_km, bonded_km = (
            rounded(stated_km(rules, kind, dbm, protection, relation)) if any(channels) else None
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
    rules: RuleSet, kind: DeviceKind, opened: Collection[GuardedBand], is_less_congested: bool
) -> list[int]:
    steps_dbm = {
        channel: allowance(rules, kind, channel, is_less_congested).steps_dbm
        for channel in answered_channels(opened)
    } | {c: allowance(rules, kind, c, False).steps_dbm for c in DUPLEX_GAP_CHANNELS}
    masks = {
        dbm: mask_of(channel for channel, steps in steps_dbm.items() if dbm in steps)
        for dbm in rules.power.steps_dbm
    }
    bondable = mask_of(TV_CHANNELS) if may_bond(rules, kind) else 0
    return [*masks.values(), masks[rules.tv_separation.bonded_exempt_dbm] & bondable]
