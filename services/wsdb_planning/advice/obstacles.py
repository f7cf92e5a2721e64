"""Finds the sites that block a channel that nearly works, and the heights that would cure it."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from wsdb_planning.advice.context import AdviceContext
from wsdb_planning.advice.link_budgets import LinkBudgets, Radio, link_budgets_of
from wsdb_planning.advice.network_answer import NetworkObstacle, ObstacleKind
from wsdb_planning.advice.reception import RECEIVER_NOISE_DBM
from wsdb_planning.advice.sites import Site
from wsdb_runtime.concurrency.waiting import paced

MOST_CLOSED_SITES = 5  # on a channel that nearly works
MOST_WEAK_SITES = 12  # in the whole network, since each is predicted again at every height
LOWEST_ANTENNA_M = 2
MAST_HEIGHTS_M = (6, 10, 15, 20, 30, 45)
NOTABLE_NOISE_DB = 6

Obstacles = dict[int, list[NetworkObstacle]]
"""The obstacles on each channel, by its number."""
_Link = tuple[int, int]
"""A customer's number among the sites, and a channel."""


async def closed_obstacles(
    context: AdviceContext, radios: Sequence[Radio], closed_sites: dict[int, list[int]]
) -> Obstacles:
    """Says why each channel that nearly works is closed at its `closed_sites`, with any cure."""
    limits = cache(context.limits)

    @cache
    def lawful_dbm(site: Site, height_m: int) -> dict[int, float]:
        return context.lawful_dbm(context.powers(site.at_height(height_m)))

    def highest_open_m(site: Site, channel: int) -> int | None:
        """Finds the highest lower antenna that opens a channel. Raising one never does."""
        falling_m = range(math.ceil(site.antenna.height_m) - 1, LOWEST_ANTENNA_M - 1, -1)
        if not falling_m or channel not in lawful_dbm(site, LOWEST_ANTENNA_M):
            return None
        return falling_m[bisect_left(falling_m, True, key=lambda m: channel in lawful_dbm(site, m))]

    found: Obstacles = defaultdict(list)
    for channel, numbers in closed_sites.items():
        async for number in paced(numbers if len(numbers) <= MOST_CLOSED_SITES else ()):
            site = radios[number].site
            limit, cure_m = limits(site)[channel], highest_open_m(site, channel)
            reason = f"{limit.reason} ({limit.rule})"
            cure_dbm = lawful_dbm(site, cure_m)[channel] if cure_m else None
            found[channel].append(
                NetworkObstacle(number, site.name, ObstacleKind.CLOSED, reason, cure_m, cure_dbm)
            )
    return found


@dataclass(frozen=True)
class WeakLinks:
    radios: Sequence[Radio]
    """The network's radios, with the tower's first."""
    link_budgets: LinkBudgets
    sensitivity_dbm: float
    radios_at: Callable[[list[Site], str], Awaitable[list[Radio]]]

    async def obstacles(self, channels: Sequence[int]) -> Obstacles:
        """Explains the weak links on these channels, choosing the first channel's weakest first."""
        weak = [(number, c) for c in channels for number in self._weakest_first(c)]
        chosen = list(dict.fromkeys(number for number, _ in weak))[:MOST_WEAK_SITES]
        weak = [(number, channel) for number, channel in weak if number in chosen]
        cures = await self._cures(weak)
        found: Obstacles = defaultdict(list)
        for number, channel in weak:
            name, reason = self.radios[number].site.name, self._reason(number, channel)
            cure = cures.get((number, channel), (None, None))
            found[channel].append(NetworkObstacle(number, name, ObstacleKind.WEAK, reason, *cure))
        return found

    def _weakest_first(self, channel: int) -> list[int]:
        margins_db = self.link_budgets.margin_db[:, channel]
        return [1 + row for row in np.argsort(margins_db).tolist() if margins_db[row] < 0]

    async def _cures(self, weak: list[_Link]) -> dict[_Link, tuple[int, float]]:
        """Finds each link's lowest working mast and its power. Height also brings in more TV."""
        cures: dict[_Link, tuple[int, float]] = {}
        for height_m in MAST_HEIGHTS_M:
            uncured = [
                (number, channel)
                for number, channel in weak
                if (number, channel) not in cures
                and self.radios[number].site.antenna.height_m < height_m
            ]
            numbers = sorted({number for number, _ in uncured})
            raised = await self.radios_at(
                [self.radios[number].site.at_height(height_m) for number in numbers],
                f"Trying masts of {height_m} m",
            )
            margins_db = link_budgets_of(self.radios[0], raised, self.sensitivity_dbm).margin_db
            for number, channel in uncured:
                if margins_db[row := numbers.index(number), channel] >= 0:
                    cures[number, channel] = height_m, raised[row].lawful_dbm[channel]
        return cures

    def _reason(self, number: int, channel: int) -> str:
        at, customer = (number - 1, channel), self.radios[number]
        is_down_worse = self.link_budgets.down.snr_db[at] <= self.link_budgets.up.snr_db[at]
        receiver, where = (customer, "there") if is_down_worse else (self.radios[0], "at the tower")
        causes = [] if customer.prediction.is_line_of_sight else ["the ground blocks the path"]
        tv = receiver.prediction.noise.channels[channel]
        if tv.strongest and tv.noise_dbm is not None:
            over_db = tv.noise_dbm + receiver.site.gain_dbi - RECEIVER_NOISE_DBM
            if over_db >= NOTABLE_NOISE_DB:
                causes.append(f"{tv.strongest.callsign} is strong {where}")
        short = f"the link is {-self.link_budgets.margin_db[at]:.1f} dB short"
        return f"{short}: {', and '.join(causes)}" if causes else short
