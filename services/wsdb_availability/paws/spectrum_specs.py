"""An offer as a SpectrumSpec."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise, starmap

import msgspec

from wsdb_availability.paws.offers import Offer
from wsdb_paws.parameters import (
    CHANNEL_RESOLUTION_HZ,
    NARROWBAND_RESOLUTION_HZ,
    Descriptor,
    DeviceType,
)
from wsdb_paws.rpc import Json
from wsdb_paws.spectrum import event_time
from wsdb_rules.channels import SERVICE_BAND_CHANNELS, TV_CHANNELS, contiguous_runs, edges_hz
from wsdb_rules.ruleset import RuleSet

# All that an answer speaks for, so that what it leaves out there is known to be unavailable.
COVERED = [
    {"startHz": float(edges_hz(run[0])[0]), "stopHz": float(edges_hz(run[-1])[1])}
    for run in contiguous_runs(range(TV_CHANNELS[0], SERVICE_BAND_CHANNELS[-1] + 1))
]
_COVERED_JSON = msgspec.Raw(msgspec.json.encode(COVERED))


class Addressee(msgspec.Struct, frozen=True):
    """As much of a descriptor as shapes a reply."""

    ruleset_id: str
    is_fixed: bool
    is_narrowband: bool


def addressee_of(descriptor: Descriptor) -> Addressee:
    """A device that has not said what it is gets the stricter distance."""
    is_fixed = descriptor.device_type in (DeviceType.FIXED, None)
    return Addressee(descriptor.ruleset_id, is_fixed, descriptor.is_narrowband)


def ruleset_info(rules: RuleSet, to: Addressee, share_of_interval: float = 1) -> Json:
    move_m = rules.location.fixed_move_m if to.is_fixed else rules.location.portable_move_m
    interval_s = (
        rules.recheck.narrowband_interval_s if to.is_narrowband else rules.recheck.interval_s
    )
    return {
        "authority": "us",
        "rulesetId": to.ruleset_id,
        "maxLocationChange": float(move_m),
        "maxPollingSecs": math.ceil(interval_s * share_of_interval),
    }


def spectrum_spec(
    rules: RuleSet, to: Addressee, offer: Offer, share_of_interval: float = 1
) -> Json:
    now, schedule_s = offer.periods[0][0], rules.recheck.schedule_s
    whole, info = _whole_schedule(now, schedule_s), ruleset_info(rules, to, share_of_interval)
    if offer.ask_again_at:
        wait_s = math.ceil((offer.ask_again_at - now).total_seconds())
        info["maxPollingSecs"] = min(info["maxPollingSecs"], wait_s)
    times: Sequence[object] = (whole,)
    if len(offer.periods) > 1:
        edges = [*(start for start, _ in offer.periods), now + timedelta(seconds=schedule_s)]
        times = list(starmap(event_time, pairwise(edges)))
    hz = NARROWBAND_RESOLUTION_HZ if to.is_narrowband else CHANNEL_RESOLUTION_HZ
    spec = {
        "rulesetInfo": info,
        "spectrumSchedules": [
            {
                "eventTime": times[n],
                "spectra": [{"resolutionBwHz": hz, "profiles": spectrum.profiles}],
            }
            for n, (_, spectrum) in enumerate(offer.periods)
        ],
        "timeRange": whole,
        "frequencyRanges": _COVERED_JSON,
        "needsSpectrumReport": False,
    }
    if offer.reason:
        spec["wsdbReason"] = offer.reason
    if offer.inner_area:
        spec["wsdbFenceMarginM"] = rules.geo_fence.margin_km * 1000
        spec["wsdbInnerArea"] = msgspec.Raw(offer.inner_area)
    if offer.warnings:
        spec["wsdbWarnings"] = offer.warnings
    return spec


@lru_cache(4)
def _whole_schedule(now: datetime, schedule_s: int) -> msgspec.Raw:
    return msgspec.Raw(msgspec.json.encode(event_time(now, now + timedelta(seconds=schedule_s))))
