"""An offer as a SpectrumSpec."""

import math
from datetime import datetime, timedelta

import msgspec

from wsdb_availability.assessor import Assessment
from wsdb_availability.paws.offers import Offer
from wsdb_paws.parameters import Descriptor, DeviceType
from wsdb_paws.rpc import Json
from wsdb_paws.spectrum import event_time, schedule
from wsdb_rules.channels import SERVICE_BAND_CHANNELS, TV_CHANNELS, contiguous_runs, edges_hz
from wsdb_rules.ruleset import RuleSet

# All that an answer speaks for, so that what it leaves out there is known to be unavailable.
COVERED = [
    {"startHz": float(edges_hz(run[0])[0]), "stopHz": float(edges_hz(run[-1])[1])}
    for run in contiguous_runs(range(TV_CHANNELS[0], SERVICE_BAND_CHANNELS[-1] + 1))
]


def ruleset_info(rules: RuleSet, descriptor: Descriptor) -> Json:
    """A device that has not said what it is gets the stricter distance."""
    is_fixed = descriptor.device_type in (DeviceType.FIXED, None)
    move_m = rules.location.fixed_move_m if is_fixed else rules.location.portable_move_m
    recheck = rules.recheck
    return {
        "authority": "us",
        "rulesetId": descriptor.ruleset_id,
        "maxLocationChange": float(move_m),
        "maxPollingSecs": recheck.narrowband_interval_s
        if descriptor.is_narrowband
        else recheck.interval_s,
    }


def spectrum_spec(
    rules: RuleSet, descriptor: Descriptor, assessment: Assessment, offer: Offer, now: datetime
) -> Json:
    end, info = now + timedelta(seconds=rules.recheck.schedule_s), ruleset_info(rules, descriptor)
    if offer.ask_again_at:
        wait_s = math.ceil((offer.ask_again_at - now).total_seconds())
        info["maxPollingSecs"] = min(info["maxPollingSecs"], wait_s)
    stops = [period.start for period in offer.periods[1:]] + [end]
    spec = {
        "rulesetInfo": info,
        "spectrumSchedules": [
            schedule(period.start, stop, period.ranges, descriptor.resolution_hz)
            for period, stop in zip(offer.periods, stops, strict=True)
        ],
        "timeRange": event_time(now, end),
        "frequencyRanges": COVERED,
        "needsSpectrumReport": False,
    }
    if offer.reason:
        spec["wsdbReason"] = offer.reason
    if assessment.inner_area:
        spec["wsdbFenceMarginM"] = rules.geo_fence.margin_km * 1000
        spec["wsdbInnerArea"] = msgspec.Raw(assessment.inner_area)
    if assessment.warnings:
        spec["wsdbWarnings"] = assessment.warnings
    return spec
