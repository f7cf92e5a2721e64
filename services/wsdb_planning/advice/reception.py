"""Computes link budgets. Each array has a value for each channel number, or NaN for none."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsdb_geo.earth import Floats
from wsdb_planning.advice.sites import Site
from wsdb_planning.answers.noise_answer import ChannelNoise
from wsdb_propagation.decibels import man_made_noise_dbm, thermal_noise_dbm
from wsdb_protection.queries import checked_range
from wsdb_rules.channels import CHANNEL_WIDTH_HZ, TV_CHANNELS, centre_mhz
from wsdb_rules.devices import DeviceClass
from wsdb_rules.equipment import transmitter_limits
from wsdb_rules.levels import CHANNEL_COUNT
from wsdb_rules.ruleset import RuleSet

CHANNELS = range(TV_CHANNELS.start, CHANNEL_COUNT)
NOISE_FIGURE_DB = 6
RECEIVER_NOISE_DBM = thermal_noise_dbm(CHANNEL_WIDTH_HZ) + NOISE_FIGURE_DB
USUAL_SENSITIVITY_DBM = -95.0
SENSITIVITY_RANGE_DBM = (-130, -30)

Mask = NDArray[np.bool_]


class Reception(NamedTuple):
    """Holds the levels at a receiver's input, for one direction of a link."""

    signal_dbm: Floats
    noise_dbm: Floats
    snr_db: Floats
    margin_db: Floats
    """The signal's margin over the sensitivity, once outside noise has raised that."""


def by_channel(values: Mapping[int, float], otherwise: float = np.nan) -> Floats:
    array = np.full(CHANNEL_COUNT, otherwise)
    array[list(values)] = list(values.values())
    return array


_MAN_MADE_NOISE_DBM = by_channel(
    {each: man_made_noise_dbm(centre_mhz(each), CHANNEL_WIDTH_HZ) for each in CHANNELS}
)


def channel_mask(channel: int | None) -> Mask:
    """Marks one channel, or every one for None."""
    return np.full(CHANNEL_COUNT, True) if channel is None else np.arange(CHANNEL_COUNT) == channel


def checked_sensitivity_dbm(dbm: float) -> float:
    return checked_range("sensitivity", dbm, *SENSITIVITY_RANGE_DBM, "dBm")


@lru_cache(1024)
def radiated_dbm(rules: RuleSet, lawful_dbm: float, gain_dbi: float) -> float:
    """Returns the EIRP that an antenna can reach, given 15.709(b)'s limit on the power into it."""
    limits = transmitter_limits(rules, DeviceClass.FIXED, lawful_dbm, gain_dbi)
    return min(lawful_dbm, limits.conducted_dbm + gain_dbi)


def sent_dbm(rules: RuleSet, site: Site, lawful_dbm: float) -> float:
    """Returns the EIRP that a site sends at: the most that the rules and its radio both allow."""
    reached_dbm = radiated_dbm(rules, lawful_dbm, site.gain_dbi)
    return reached_dbm if site.max_eirp_dbm is None else min(reached_dbm, site.max_eirp_dbm)


def noise_dbm(tv_noise: Mapping[int, ChannelNoise], gain_dbi: float) -> Floats:
    """Sums a receiver's own noise, man-made noise, and TV stations as if all lay in its beam."""
    return summed_dbm(RECEIVER_NOISE_DBM, _MAN_MADE_NOISE_DBM, tv_dbm(tv_noise) + gain_dbi)


def tv_dbm(tv_noise: Mapping[int, ChannelNoise]) -> Floats:
    """Returns the TV stations' noise into an antenna of 0 dBi, or minus infinity for none."""
    heard_dbm = {c: each.noise_dbm for c, each in tv_noise.items() if each.noise_dbm is not None}
    return by_channel(heard_dbm, -np.inf)


def summed_dbm(*levels_dbm: Floats | float) -> Floats:
    total_dbm: Floats = 10 * np.log10(sum(10 ** (each / 10) for each in levels_dbm))
    return total_dbm


def needed_snr_db(sensitivity_dbm: float) -> float:
    """Returns the signal over noise at which a radio with this sensitivity just works."""
    return sensitivity_dbm - RECEIVER_NOISE_DBM


def reception(signal_dbm: Floats, noise_dbm: Floats, sensitivity_dbm: float) -> Reception:
    snr_db = signal_dbm - noise_dbm
    return Reception(signal_dbm, noise_dbm, snr_db, snr_db - needed_snr_db(sensitivity_dbm))


def rounded(level: float) -> float | None:
    """Rounds a level to a tenth of a decibel, or gives None for NaN."""
    return None if level != level else round(float(level), 1)
