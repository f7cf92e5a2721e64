"""Gives each of several towers a channel, and each customer a tower.

Plans are compared by their worst link, then by their next worst, and so on, to a tenth of a
decibel. A greedy plan is improved by moves and swaps, and then by branch and bound, which either
proves it the best or runs out of steps.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from wsdb_geo.earth import Floats
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.advice.link_budgets import COUPLING, Radio
from wsdb_rules.levels import CHANNEL_COUNT
from wsdb_runtime.concurrency.waiting import paced

SILENT = 0  # the channel of a tower that has none, or none yet
# The search stops after about two seconds' work. It counts steps, so that its answer is repeatable.
MOST_STEPS, STEPS_FOR_A_PLAN = 100_000_000, 4000
_SILENT_NOISE_MW = 1  # any level will do, since there is no signal to divide by it
_NO_SIGNAL = 1e-30  # as a ratio to the noise

_Choice = tuple[int, ...]
_Score = tuple[list[float], list[float]]


class Levels(NamedTuple):
    """Holds every level in a network, in mW. A channel that is closed has no power."""

    down_mw: Floats
    """The signal of a tower, on a channel, at a customer."""
    up_mw: Floats
    """By the same indices, the customer's signal at the tower, if that tower may serve it."""
    noise_mw: Floats
    """The noise on a channel, at a customer."""
    eirp_mw: Floats
    """The power of a tower, on a channel."""
    between_mw: Floats
    """The signal of a tower, on a channel, at another tower."""
    tower_noise_mw: Floats
    """The noise at a tower, on a channel."""


class Assignment(NamedTuple):
    channels: list[int | None]
    """Each tower's channel, or None if it has no choice at all."""
    towers: list[int | None]
    """Each customer's tower, or None if no tower's channel is open there."""
    is_optimal: bool


async def levels_of(towers: Sequence[Radio], customers: Sequence[Radio]) -> Levels:
    def milliwatts(dbm: Floats | list[Floats], unknown_mw: float = 0) -> Floats:
        return np.nan_to_num(10 ** (np.asarray(dbm) / 10), nan=unknown_mw)

    down_mw, up_mw = np.zeros((2, len(towers), CHANNEL_COUNT, len(customers)))
    noise_mw = np.empty((CHANNEL_COUNT, len(customers)))
    async for column, each in paced(enumerate(customers)):
        down_mw[:, :, column] = milliwatts([each.heard_dbm(*own) for own in enumerate(towers)])
        for row in each.prediction.paths:
            up_mw[row, :, column] = milliwatts(each.sent_to_dbm(row, towers[row]))
        noise_mw[:, column] = milliwatts(each.noise_dbm, _SILENT_NOISE_MW)
    between_dbm = [[each.heard_dbm(*own) for own in enumerate(towers)] for each in towers]
    return Levels(
        down_mw,
        up_mw,
        noise_mw,
        milliwatts([each.eirp_dbm for each in towers]),
        milliwatts(np.transpose(between_dbm, (1, 2, 0))),
        milliwatts([each.noise_dbm for each in towers], _SILENT_NOISE_MW),
    )


def assign(
    _terrain: Terrain | None, levels: Levels, options: Sequence[Sequence[int]]
) -> Assignment:
    """Finds the best plan in which each tower has one of its `options`. It runs in a worker."""
    search = _Search(levels, [list(each) or [SILENT] for each in options])
    choice, is_optimal = search.best()
    ratios, _ = _ratios(levels, choice)
    serving = np.where(ratios.max(axis=0) > 0, ratios.argmax(axis=0), -1).tolist()
    return Assignment(
        [each or None for each in choice], [None if row < 0 else row for row in serving], is_optimal
    )


def _ratios(levels: Levels, choice: _Choice) -> tuple[Floats, Floats]:
    """Returns each tower's signal over noise to each customer, and its own power over noise."""
    towers, channels = np.arange(len(choice)), np.array(choice)
    coupling = COUPLING[channels][:, channels]
    np.fill_diagonal(coupling, 0)
    down_mw = levels.down_mw[towers, channels]
    at_towers_mw = levels.tower_noise_mw[towers, channels]
    at_towers_mw += (coupling * levels.between_mw[towers, channels]).sum(axis=0)
    down = down_mw / (levels.noise_mw[channels] + coupling @ down_mw)
    up = levels.up_mw[towers, channels] / at_towers_mw[:, None]
    return np.minimum(down, up), levels.eirp_mw[towers, channels] / at_towers_mw


class _Search:
    def __init__(self, levels: Levels, options: list[list[int]]) -> None:
        self._levels, self._options = levels, options
        tower_count, _, customer_count = levels.down_mw.shape
        self._plans_left = MOST_STEPS // (STEPS_FOR_A_PLAN + tower_count * customer_count)
        self._nothing = (SILENT,) * tower_count
        # The most that each tower could give, on any of its channels and with the others silent.
        self._link_bounds = np.zeros((tower_count, customer_count))
        self._own_bounds = np.zeros(tower_count)
        for tower, channels in enumerate(options):
            noise_mw = levels.tower_noise_mw[tower, channels]
            down = levels.down_mw[tower, channels] / levels.noise_mw[channels]
            up = levels.up_mw[tower, channels] / noise_mw[:, None]
            self._link_bounds[tower] = np.minimum(down, up).max(axis=0)
            self._own_bounds[tower] = (levels.eirp_mw[tower, channels] / noise_mw).max()
        self._order = sorted(range(tower_count), key=self._urgency)

    def best(self) -> tuple[_Choice, bool]:
        """Returns the best choice that was found, and whether no other can be better."""
        choice = self._nothing
        for tower in self._order:
            choice = max(self._moves(choice, tower), key=self._score)
        self._best = self._improved(choice)
        self._best_score = self._score(self._best)
        is_optimal = self._branch(self._nothing, 0)
        return self._best, is_optimal

    def _urgency(self, tower: int) -> tuple[bool, float]:
        """Sorts pinned towers first, and then those with the worst links, which decide most."""
        is_its_own = self._link_bounds.argmax(axis=0) == tower
        worst = self._link_bounds[tower, is_its_own].min(initial=np.inf)
        return len(self._options[tower]) > 1, worst

    def _score(self, choice: _Choice) -> _Score:
        """Ranks a choice. A tower with no channel yet counts at its best, so this is then a bound.

        The towers' own power over noise breaks ties, and so keeps apart those with no customers.
        """
        self._plans_left -= 1
        links, own = _ratios(self._levels, choice)
        if SILENT in choice:
            is_undecided = np.array(choice) == SILENT
            links[is_undecided] = self._link_bounds[is_undecided]
            own[is_undecided] = self._own_bounds[is_undecided]
        return _worst_first(links.max(axis=0)), _worst_first(own)

    def _moves(self, choice: _Choice, tower: int) -> Iterator[_Choice]:
        return (_with(choice, tower, channel) for channel in self._options[tower])

    def _swaps(self, choice: _Choice) -> Iterator[_Choice]:
        for one, other in combinations(self._order, 2):
            if choice[one] in self._options[other] and choice[other] in self._options[one]:
                yield _with(_with(choice, one, choice[other]), other, choice[one])

    def _improved(self, choice: _Choice) -> _Choice:
        """Moves one tower, or swaps two, for as long as that helps."""
        before = None
        while choice != before and self._plans_left > 0:
            before = choice
            for tower in self._order:
                choice = max([choice, *self._moves(choice, tower)], key=self._score)
            choice = max([choice, *self._swaps(choice)], key=self._score)
        return choice

    def _branch(self, choice: _Choice, depth: int) -> bool:
        """Tries each completion of a choice that could be better. Says whether it finished."""
        if depth == len(choice):
            self._best, self._best_score = choice, self._score(choice)
            return True
        if self._plans_left <= 0:
            return False
        scored = [(self._score(each), each) for each in self._moves(choice, self._order[depth])]
        return all(
            self._branch(each, depth + 1)
            for bound, each in sorted(scored, reverse=True)
            if bound > self._best_score
        )


def _with(choice: _Choice, tower: int, channel: int) -> _Choice:
    return *choice[:tower], channel, *choice[tower + 1 :]


def _worst_first(ratios: Floats) -> list[float]:
    """Returns ratios in tenths of a decibel, in rising order."""
    tenths: list[float] = np.rint(100 * np.log10(np.sort(ratios) + _NO_SIGNAL)).tolist()
    return tenths
