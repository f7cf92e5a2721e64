"""Corrects a network's predictions by what was measured at some of its sites.

The correction has two parts. That of the signal holds on every channel. That of the noise holds
only on the survey's own. Arrays go by channel number, because a survey whose channel is not given
is fitted to each channel in turn.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wsdb_geo.earth import Floats
from wsdb_planning.advice.link_budgets import Radio
from wsdb_planning.advice.network_answer import NetworkSurvey, SurveyedSite
from wsdb_planning.advice.reception import Mask, channel_mask, needed_snr_db, noise_dbm
from wsdb_planning.advice.sites import Site
from wsdb_planning.advice.verdicts import SAFE_MARGIN_DB
from wsdb_propagation import Variability
from wsdb_rules.levels import CHANNEL_COUNT
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.errors import listed

MODEL_WEIGHT_IN_SITES = 2  # so that a few sites which agree by luck do not promise too much
READING_DEVIATION_DB = 3  # of one reading, taken on one day and in one direction
NO_LINK_MARGIN_DB = -SAFE_MARGIN_DB  # at best: a site that never connected is not a near miss
USUAL_SURVEY_DBM = 36  # 4 W, the limit for a fixed device in most places


class _Reading(NamedTuple):
    radio: Radio
    snr_db: float
    """What was measured or, where there was no link, what the signal over noise was below."""
    signal_dbm: Floats
    """The signal that was predicted."""
    noise_dbm: Floats
    """The noise that was measured, or else predicted."""


class _NoiseRise(NamedTuple):
    typical_dbm: Floats
    """The noise that was predicted for the typical surveyed site."""
    rise_db: Floats
    """How far the true noise was above that."""

    def applied(self, predicted_dbm: Floats) -> Floats:
        """Corrects a site's noise. An unknown source adds power, so it lifts quiet sites most."""
        added_mw = 10 ** (self.typical_dbm / 10) * np.maximum(10 ** (self.rise_db / 10) - 1, 0)
        known_mw = 10 ** ((predicted_dbm + np.minimum(self.rise_db, 0)) / 10)
        corrected_dbm: Floats = 10 * np.log10(known_mw + added_mw)
        return corrected_dbm


@dataclass(frozen=True)
class Calibration:
    channel: int | None
    signal_db: Floats
    """This is added to the signal of each customer that was not surveyed."""
    noise: _NoiseRise
    """This corrects, on the survey's channel, the noise of each site where none was measured."""
    is_noise_measured: bool
    readings: dict[int, _Reading]
    """These go by the site's number, as do the errors."""
    errors_db: dict[int, Floats]
    """How far each reading is above its corrected prediction."""
    measured_count: int
    squares_db2: Floats
    """The sum of the squared errors of the sites that had a link."""

    def applied(self, radio: Radio) -> Radio:
        """Corrects a radio. A surveyed site keeps its own error, and so shows what was measured."""
        if radio.site.noise_dbm is None:
            corrected_dbm = self.noise.applied(radio.noise_dbm)
            heard_dbm = np.where(channel_mask(self.channel), corrected_dbm, radio.noise_dbm)
            radio = radio._replace(noise_dbm=heard_dbm)
        if radio.site.is_tower:
            return radio
        own_db = self.errors_db.get(radio.number, 0.0)
        if radio.site.has_no_link:
            own_db = np.minimum(own_db + NO_LINK_MARGIN_DB, 0)
        return radio._replace(correction_db=self.signal_db + own_db)

    def deviation_db(self, radio: Radio, model: Variability, channel: int) -> float:
        """Returns the standard deviation of the error in a link's margin."""
        count, error_db2 = self.measured_count, model.situation_db**2
        if radio.site.measured_snr_db is not None:
            error_db2 = READING_DEVIATION_DB**2
        elif count:
            pooled_db2 = MODEL_WEIGHT_IN_SITES * error_db2 + self.squares_db2.item(channel)
            error_db2 = pooled_db2 / (MODEL_WEIGHT_IN_SITES + count - 1) * (1 + 1 / count)
        # On another channel, the noise may be out by as much as it was on the survey's, either way.
        noise_db2 = 0 if self.covers(channel) else self.noise.rise_db.item(channel) ** 2 / 3
        return math.sqrt(error_db2 + noise_db2 + model.time_db**2)

    def covers(self, channel: int) -> bool:
        return self.channel in (None, channel)

    def report(self, on: int) -> NetworkSurvey:
        """Describes the survey on a channel, which must be its own if it names one."""
        signal_db, noise_db = (
            round(each.item(on), 1) for each in (self.signal_db, self.noise.rise_db)
        )
        degrees_of_freedom = self.measured_count - 1
        scatter_db = None
        if degrees_of_freedom > 0:
            scatter_db = round(math.sqrt(self.squares_db2.item(on) / degrees_of_freedom), 1)
        sites = [self._site(reading, on) for reading in self.readings.values()]
        figures = round(signal_db - noise_db, 1), signal_db, noise_db, scatter_db
        summary = self._summary(sites, *figures)
        return NetworkSurvey(summary, self.channel, *figures, self.is_noise_measured, sites)

    def _site(self, reading: _Reading, channel: int) -> SurveyedSite:
        number, site = reading.radio.number, reading.radio.site
        error_db = self.errors_db[number].item(channel)
        return SurveyedSite(
            number,
            site.name,
            site.measured_snr_db,
            round((reading.signal_dbm - reading.noise_dbm).item(channel), 1),
            round(reading.snr_db - error_db, 1),
            disagrees=(-error_db if site.has_no_link else abs(error_db)) >= SAFE_MARGIN_DB,
        )

    def _summary(
        self,
        sites: list[SurveyedSite],
        correction_db: float,
        signal_db: float,
        noise_db: float,
        scatter_db: float | None,
    ) -> str:
        if not (count := self.measured_count):
            return "No surveyed site had a link, so there is nothing to correct the others by."
        scatter = "" if scatter_db is None else f", with a scatter of {scatter_db:g} dB"
        sentences = [
            f"A survey of {count} site{'s' * (count > 1)} corrects signal over noise by"
            f" {correction_db:+g} dB{scatter}."
        ]
        if odd := [each.name for each in sites if each.disagrees]:
            sentences.append(f"{listed(odd, 5)} disagree{'s' * (len(odd) == 1)} with the rest.")
        if self.channel is None:
            sentences.append("Its channel is not given, so it counts for all, and reorders none.")
        else:
            share = "was" if self.is_noise_measured else "is taken to be"
            sentences.append(
                f"It was measured on channel {self.channel}. Of the correction, {-noise_db + 0:+g}"
                f" dB {share} noise, which does not carry over, so other channels get"
                f" {signal_db:+g} dB."
            )
        return " ".join(sentences)


async def calibration_of(
    towers: Sequence[Radio], customers: Sequence[Radio], channel: int | None, sensitivity_dbm: float
) -> Calibration | None:
    """Fits a correction to the surveyed customers, or returns None if there are none."""
    surveyed = [each for each in customers if each.site.is_surveyed]
    if not surveyed:
        return None
    readings = [_reading(towers, each, channel, sensitivity_dbm) async for each in paced(surveyed)]
    has_link = np.array([not each.site.has_no_link for each in surveyed])
    misses_db = np.array([each.snr_db - each.signal_dbm + each.noise_dbm for each in readings])

    predicted_dbm = [
        _as_on(channel, noise_dbm(each.prediction.noise.channels, each.site.gain_dbi))
        async for each in paced(surveyed)
    ]
    typical_dbm = _middle_mean(np.array(predicted_dbm))
    if measured_dbm := [dbm for each in surveyed if (dbm := _measured_noise_dbm(each.site))]:
        noise = _NoiseRise(typical_dbm, _middle_mean(np.array(measured_dbm)) - typical_dbm)
    else:  # nothing says how much of the miss is noise; half is the least wrong guess
        noise = _NoiseRise(typical_dbm, -_typical_db(misses_db, has_link) / 2)
    async for row, each in paced(enumerate(readings)):
        if each.radio.site.noise_dbm is None:
            misses_db[row] += noise.applied(each.noise_dbm) - each.noise_dbm
    signal_db = _typical_db(misses_db, has_link)
    errors_db = misses_db - signal_db
    return Calibration(
        channel,
        signal_db,
        noise,
        bool(measured_dbm),
        {each.radio.number: each for each in readings},
        {each.number: own for each, own in zip(surveyed, errors_db, strict=True)},
        int(has_link.sum()),
        (errors_db[has_link] ** 2).sum(axis=0),
    )


def _reading(
    towers: Sequence[Radio], radio: Radio, channel: int | None, sensitivity_dbm: float
) -> _Reading:
    """Sets a site's measurement beside the prediction from its tower, the one with least loss."""
    row = radio.prediction.nearest_tower
    tower = towers[row]._replace(eirp_dbm=_survey_dbm(towers[row], channel))
    snr_db = radio.site.measured_snr_db
    # A channel that is open at no tower has no loss. Its correction is never used.
    signal_dbm = np.nan_to_num(radio.heard_dbm(row, tower), neginf=0)
    return _Reading(
        radio,
        needed_snr_db(sensitivity_dbm) if snr_db is None else snr_db,
        _as_on(channel, signal_dbm),
        _as_on(channel, radio.noise_dbm),
    )


def _survey_dbm(tower: Radio, channel: int | None) -> Floats:
    """Returns the power that a tower is taken to have sent at, if the survey was on each channel.

    That is its power there now, unless the channel has closed. Nor is a survey with no channel
    taken to have been on one of low power, which would then look as good as the others.
    """
    usual_dbm = min(USUAL_SURVEY_DBM, tower.site.max_eirp_dbm or math.inf)
    if channel is not None:
        return np.nan_to_num(tower.eirp_dbm, nan=usual_dbm)
    if tower.lawful_dbm:
        usual_dbm = min(usual_dbm, np.nanmax(tower.eirp_dbm))
    sent_dbm: Floats = np.fmax(tower.eirp_dbm, usual_dbm)
    return sent_dbm


def _measured_noise_dbm(site: Site) -> float | None:
    if (
        site.noise_dbm is None
        and site.measured_dbm is not None
        and site.measured_snr_db is not None
    ):
        return site.measured_dbm - site.measured_snr_db
    return site.noise_dbm


def _as_on(channel: int | None, levels: Floats) -> Floats:
    """Gives every channel the level on the survey's own, if the survey has one."""
    return levels if channel is None else np.full(CHANNEL_COUNT, levels[channel])


def _typical_db(misses_db: Floats, has_link: Mask) -> Floats:
    """Returns the typical row of a survey's misses.

    A site with no link gives only a limit on its miss. It counts at that limit where that is worse
    than is typical, and otherwise says nothing new.
    """
    if not has_link.any():
        return np.zeros(CHANNEL_COUNT)
    counts = has_link[:, None] | (misses_db < _middle_mean(misses_db[has_link]))
    return np.array(
        [_middle_mean(own[kept]) for own, kept in zip(misses_db.T, counts.T, strict=True)]
    )


def _middle_mean(rows: Floats) -> Floats:
    """Returns the mean of the middle half of some rows, which one wild reading does not move."""
    quarter = (len(rows) + 1) // 4
    mean: Floats = np.sort(rows, axis=0)[quarter : len(rows) - quarter].mean(axis=0)
    return mean
