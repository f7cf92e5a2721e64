"""The figures from the rules that the console shows, so that its scripts repeat none of them."""

import json

from wsdb_geo.places.regions import REGIONS
from wsdb_rules.channels import (
    SERVICE_BAND_CHANNELS,
    TV_CHANNELS,
    Band,
    adjacent_channels,
    edges_hz,
)
from wsdb_rules.nominal_powers import NOMINAL_POWERS
from wsdb_rules.ruleset import RULE_SET_NAMES, RuleSet


def rules_script(rules: RuleSet) -> str:
    """An ES module, so that the figures are there before any page is drawn."""
    figures = {
        "name": rules.name,
        "rule_sets": RULE_SET_NAMES,
        "regions": REGIONS,
        "power_steps_dbm": rules.power.steps_dbm,
        "nominal_powers": NOMINAL_POWERS,
        "notice_haat_m": rules.height.haat_m,
        "notice_hours": rules.height.notice_hours,
        "schedule_s": rules.recheck.schedule_s,
        "microphone_km": {
            "portable": rules.microphone.portable_km,
            "fixed": rules.microphone.fixed_km,
            "above_10_w": rules.microphone.fixed_above_10_w_km,
        },
        "airtime_window_s": rules.narrowband.airtime_window_s,
        "refresh_days": rules.administrator.refresh_days,
        "band_channels": {band: band.channels for band in Band},
        "adjacent_channels": {channel: adjacent_channels(channel) for channel in TV_CHANNELS},
        "tv_top_hz": edges_hz(TV_CHANNELS[-1])[1],
        "highest_plan_channel": rules.spectrum.highest_channel_below_602_mhz,
        "highest_channel": SERVICE_BAND_CHANNELS[-1],
    }
    return f"export const RULES = {json.dumps(figures)};\n"
