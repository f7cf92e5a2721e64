"""An assessment as the spectrum that a device is offered."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from wsdb_availability.assessor import Assessment
from wsdb_paws.parameters import Descriptor, DeviceType
from wsdb_paws.rpc import Json
from wsdb_paws.spectrum import PowerRange, best_of, event_time, schedule, within
from wsdb_rules.channels import TV_CHANNELS, contiguous_runs, edges_hz
from wsdb_rules.ruleset import RuleSet

TV_BANDS = [
    {"startHz": float(edges_hz(run[0])[0]), "stopHz": float(edges_hz(run[-1])[1])}
    for run in contiguous_runs(TV_CHANNELS)
]


class Offer(NamedTuple):
    ranges: list[PowerRange]
    reason: str | None = None
    """Why there are none."""


def offer(assessment: Assessment, capabilities: Sequence[tuple[float, float]]) -> Offer:
    grants = assessment.grants
    whole = [
        PowerRange(*edges_hz(c.channel), c.max_eirp_dbm) for c in grants.channels if c.max_eirp_dbm
    ]
    if not whole:
        limit = grants.channels[-2].limited_by[0]  # 35 is open to every class of device
        return Offer([], f"no channel is open here; on channel 35, {limit.rule}: {limit.reason}")
    if assessment.needs_notice:
        haat = f"HAAT {assessment.haat_m:.1f} m"
        return Offer([], f"15.709(g)(1)(ii): {haat} needs four days' notice to broadcasters")
    ranges = best_of(
        whole + [PowerRange(b.start_hz, b.stop_hz, b.max_eirp_dbm) for b in grants.bonded]
    )
    if capabilities and not (ranges := within(ranges, capabilities)):
        return Offer([], "no open channel is within the device's capabilities")
    return Offer(ranges)


def ruleset_info(rules: RuleSet, descriptor: Descriptor) -> Json:
    """A device that has not said what it is gets the stricter distance."""
    is_portable = descriptor.device_type in (DeviceType.MODE_1, DeviceType.MODE_2)
    move_m = rules.location.portable_move_m if is_portable else rules.location.fixed_move_m
    return {
        "authority": "us",
        "rulesetId": descriptor.ruleset_id,
        "maxLocationChange": float(move_m),
        "maxPollingSecs": rules.recheck.interval_s,
    }


def spectrum_spec(rules: RuleSet, descriptor: Descriptor, offered: Offer, now: datetime) -> Json:
    end = now + timedelta(seconds=rules.recheck.schedule_s)
    spec = {
        "rulesetInfo": ruleset_info(rules, descriptor),
        "spectrumSchedules": [schedule(now, end, offered.ranges)],
        "timeRange": event_time(now, end),
        "frequencyRanges": TV_BANDS,
        "needsSpectrumReport": False,
    }
    return spec | {"wsdbReason": offered.reason} if offered.reason else spec
