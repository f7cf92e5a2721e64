"""What a device needs of an assessment: its powers, and few of the reasons."""

import msgspec

from wsdb_availability.assessor import Assessment
from wsdb_rules.channels import band_of
from wsdb_rules.devices import DeviceClass
from wsdb_rules.levels import CHANNEL_COUNT, levels_of, mask_of
from wsdb_rules.limits import Limit
from wsdb_rules.ruleset import RuleSet

COMMON_CHANNEL = 35  # every class of device may use it


class Verdict(msgspec.Struct, frozen=True):
    haat_m: float
    needs_notice: bool
    levels: bytes
    warnings: tuple[str, ...] = ()
    closed_by: Limit | None = None
    """Where no channel is open, what closes the common one."""
    inner_area: str | None = None
    less_congested: int = 0
    """The channels of the bands that are, as bits."""


def verdict_in(rules: RuleSet, device_class: DeviceClass, assessment: Assessment) -> Verdict:
    channels = {each.channel: each for each in assessment.grants.channels}
    is_closed = not any(each.max_eirp_dbm for each in channels.values())
    return Verdict(
        assessment.haat_m,
        assessment.needs_notice,
        levels_of(rules, device_class, assessment.grants),
        assessment.warnings,
        channels[COMMON_CHANNEL].limited_by[0] if is_closed else None,
        assessment.inner_area,
        mask_of(c for c in range(CHANNEL_COUNT) if assessment.grants.less_congested[band_of(c)]),
    )
