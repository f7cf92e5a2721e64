"""An offer as a SpectrumSpec."""

import math
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise, repeat, starmap

import msgspec

from wsdb_availability.paws.encoded_spectrum import EncodedSpectrum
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
_FIXED_OR_UNSAID = DeviceType.FIXED, None


def ruleset_info(rules: RuleSet, to: Descriptor, share_of_interval: float = 1) -> Json:
    """A device that has not said what it is gets the stricter distance."""
    is_fixed = to.device_type in _FIXED_OR_UNSAID
    move_m = rules.location.fixed_move_m if is_fixed else rules.location.portable_move_m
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
    rules: RuleSet, to: Descriptor, offer: Offer, share_of_interval: float = 1
) -> Json:
    now, schedule_s = offer.periods[0][0], rules.recheck.schedule_s
    whole, info = _whole_schedule(now, schedule_s), ruleset_info(rules, to, share_of_interval)
    if offer.ask_again_at:
        wait_s = math.ceil((offer.ask_again_at - now).total_seconds())
        info["maxPollingSecs"] = min(info["maxPollingSecs"], wait_s)
    hz = NARROWBAND_RESOLUTION_HZ if to.is_narrowband else CHANNEL_RESOLUTION_HZ
    if len(offer.periods) == 1:
        schedules = [_schedule(whole, hz, offer.periods[0][1])]
    else:
        starts, spectra = zip(*offer.periods, strict=True)
        times = starmap(event_time, pairwise([*starts, now + timedelta(seconds=schedule_s)]))
        schedules = list(map(_schedule, times, repeat(hz), spectra))
    spec = {
        "rulesetInfo": info,
        "spectrumSchedules": schedules,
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


def _schedule(times: object, resolution_hz: float, spectrum: EncodedSpectrum) -> Json:
    spectra = [{"resolutionBwHz": resolution_hz, "profiles": spectrum.profiles}]
    return {"eventTime": times, "spectra": spectra}


@lru_cache(4)
def _whole_schedule(now: datetime, schedule_s: int) -> msgspec.Raw:
    return msgspec.Raw(msgspec.json.encode(event_time(now, now + timedelta(seconds=schedule_s))))
