"""Works out the link budgets of a tower's customers, on every channel at once."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wsdb_geo.earth import Floats
from wsdb_planning.advice.noise import ADJACENT_REJECTION_DB
from wsdb_planning.advice.reception import (
    Reception,
    by_channel,
    noise_dbm,
    reception,
    sent_dbm,
    summed_dbm,
    tv_dbm,
)
from wsdb_planning.advice.site_predictions import SitePrediction
from wsdb_planning.advice.sites import Site
from wsdb_rules.channels import adjacent_channels
from wsdb_rules.levels import CHANNEL_COUNT
from wsdb_rules.ruleset import RuleSet

_NUMBERS = range(CHANNEL_COUNT)
_ARE_ADJACENT = np.array(
    [np.isin(_NUMBERS, adjacent_channels(c) if c > 1 else []) for c in _NUMBERS]
)
COUPLING = np.eye(CHANNEL_COUNT) + _ARE_ADJACENT * 10 ** (-ADJACENT_REJECTION_DB / 10)
"""The share of the power on one channel that a radio on another lets in."""


class Radio(NamedTuple):
    """A site with what it may send and what it hears. The arrays go by channel number."""

    number: int
    """Its place among the network's sites."""
    site: Site
    lawful_dbm: dict[int, float]
    prediction: SitePrediction
    eirp_dbm: Floats
    noise_dbm: Floats
    correction_db: Floats = np.zeros(CHANNEL_COUNT)
    """What a survey adds to the signal on a customer's paths."""
    towers_dbm: Floats = np.full(CHANNEL_COUNT, -np.inf)
    """The part of its noise that comes from the network's other towers."""

    def heard_dbm(self, row: int, tower: "Radio") -> Floats:
        """Returns the signal here from the tower that has this row of the losses."""
        loss_db: Floats = self.prediction.losses_db[row]
        return tower.eirp_dbm - loss_db + self.site.gain_dbi + self.correction_db

    def sent_to_dbm(self, row: int, tower: "Radio") -> Floats:
        """Returns this customer's signal at the tower that has this row of the losses."""
        loss_db: Floats = self.prediction.losses_db[row]
        return self.eirp_dbm - loss_db + tower.site.gain_dbi + self.correction_db

    def hearing(self, others: Mapping[int, tuple["Radio", int]]) -> "Radio":
        """Adds other towers to the noise. `others` has each one and its channel, by its row."""
        if not others:
            return self
        losses_db = self.prediction.losses_db
        towers_mw = sum(
            COUPLING[channel]
            * 10 ** ((tower.eirp_dbm.item(channel) - losses_db.item(row, channel)) / 10)
            for row, (tower, channel) in others.items()
        )
        with np.errstate(divide="ignore"):
            towers_dbm = 10 * np.log10(towers_mw) + self.site.gain_dbi + self.correction_db
        return self._replace(
            noise_dbm=summed_dbm(self.noise_dbm, towers_dbm), towers_dbm=towers_dbm
        )


def radio_at(
    rules: RuleSet,
    number: int,
    site: Site,
    lawful_dbm: dict[int, float],
    prediction: SitePrediction,
    survey_channel: int | None,
) -> Radio:
    reached_dbm = {dbm: sent_dbm(rules, site, dbm) for dbm in {*lawful_dbm.values()}}
    eirp_dbm = by_channel({channel: reached_dbm[dbm] for channel, dbm in lawful_dbm.items()})
    heard_dbm = noise_dbm(prediction.noise.channels, site.gain_dbi)
    if site.noise_dbm is not None and survey_channel is not None:
        heard_dbm[survey_channel] = site.noise_dbm
    elif site.noise_dbm is not None:  # a floor on every channel, which a station can still exceed
        heard_dbm = np.maximum(site.noise_dbm, tv_dbm(prediction.noise.channels) + site.gain_dbi)
    return Radio(number, site, lawful_dbm, prediction, eirp_dbm, heard_dbm)


class LinkBudgets(NamedTuple):
    """Holds a tower's link budgets: a row for each customer, and a column for each channel."""

    down: Reception
    up: Reception
    snr_db: Floats
    """The signal over noise in the worse direction. It is NaN where either end is closed."""
    margin_db: Floats
    """This is rounded as it is shown, so that no verdict disagrees with its figure."""


def link_budgets_of(
    row: int, tower: Radio, customers: Sequence[Radio], sensitivity_dbm: float
) -> LinkBudgets:
    """Returns the budgets of customers' links to a tower, which has this row of their losses."""

    def rows(arrays: list[Floats]) -> Floats:
        return np.reshape(arrays, (-1, CHANNEL_COUNT))

    down = reception(
        rows([each.heard_dbm(row, tower) for each in customers]),
        rows([each.noise_dbm for each in customers]),
        sensitivity_dbm,
    )
    up = reception(
        rows([each.sent_to_dbm(row, tower) for each in customers]), tower.noise_dbm, sensitivity_dbm
    )
    margin_db = np.minimum(down.margin_db, up.margin_db).round(1)
    return LinkBudgets(down, up, np.minimum(down.snr_db, up.snr_db), margin_db)
