"""Works out the link budgets of a whole network, on every channel at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wsdb_geo.earth import Floats
from wsdb_planning.advice.reception import (
    Reception,
    by_channel,
    noise_dbm,
    radiated_dbm,
    reception,
)
from wsdb_planning.advice.site_predictions import SitePrediction
from wsdb_planning.advice.sites import Site
from wsdb_rules.levels import CHANNEL_COUNT
from wsdb_rules.ruleset import RuleSet


class Radio(NamedTuple):
    """A site with what it may send and what it hears. The arrays go by channel number."""

    site: Site
    lawful_dbm: dict[int, float]
    prediction: SitePrediction
    eirp_dbm: Floats
    noise_dbm: Floats


def radio_at(
    rules: RuleSet, site: Site, lawful_dbm: dict[int, float], prediction: SitePrediction
) -> Radio:
    reached_dbm = {dbm: radiated_dbm(rules, dbm, site.gain_dbi) for dbm in {*lawful_dbm.values()}}
    eirp_dbm = by_channel({channel: reached_dbm[dbm] for channel, dbm in lawful_dbm.items()})
    heard_dbm = noise_dbm(prediction.noise.channels, site.gain_dbi)
    return Radio(site, lawful_dbm, prediction, eirp_dbm, heard_dbm)


class LinkBudgets(NamedTuple):
    """Holds a network's link budgets: a row for each customer, and a column for each channel."""

    down: Reception
    up: Reception
    snr_db: Floats
    """The signal over noise in the worse direction. It is NaN where either end is closed."""
    margin_db: Floats


def link_budgets_of(
    tower: Radio, customers: Sequence[Radio], sensitivity_dbm: float
) -> LinkBudgets:
    def rows(arrays: list[Floats]) -> Floats:
        return np.reshape(arrays, (-1, CHANNEL_COUNT))

    loss_db = rows([each.prediction.losses_db for each in customers])
    gain_dbi = np.array([each.site.gain_dbi for each in customers])[:, None]
    down = reception(
        tower.eirp_dbm - loss_db + gain_dbi,
        rows([each.noise_dbm for each in customers]),
        sensitivity_dbm,
    )
    up = reception(
        rows([each.eirp_dbm for each in customers]) - loss_db + tower.site.gain_dbi,
        tower.noise_dbm,
        sensitivity_dbm,
    )
    return LinkBudgets(
        down, up, np.minimum(down.snr_db, up.snr_db), np.minimum(down.margin_db, up.margin_db)
    )
