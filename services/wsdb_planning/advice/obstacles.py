"""Finds the sites that stand in a channel's way, and the heights that would cure that."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from wsdb_planning.advice.cells import Cell
from wsdb_planning.advice.context import AdviceContext
from wsdb_planning.advice.link_budgets import Radio
from wsdb_planning.advice.network_answer import MastTrial, NetworkObstacle, ObstacleKind
from wsdb_planning.advice.reception import rounded
from wsdb_planning.advice.remedies import reason_for, remedies_for
from wsdb_planning.advice.sites import Site
from wsdb_planning.advice.verdicts import SAFE_MARGIN_DB
from wsdb_runtime.concurrency.waiting import paced

MOST_CLOSED_SITES = 5  # on a channel that nearly works
MOST_SITES_RAISED = 50  # in the whole network, since each is predicted again at every height
LOWEST_ANTENNA_M = 2
MAST_HEIGHTS_M = (6, 10, 15, 20, 30, 45)

Obstacles = dict[tuple[int, int], list[NetworkObstacle]]
"""The obstacles in each cell on each channel, by the cell's row and the channel's number."""
Predict = Callable[[Mapping[int, Site], str], Awaitable[list[Radio]]]
"""Predicts sites, given by their numbers. The text names the work in progress reports."""


class _Link(NamedTuple):
    row: int
    """That of its cell."""
    customer: int
    """The customer's place in that cell."""
    channel: int


async def closed_obstacles(
    context: AdviceContext, channels: Iterable[tuple[Cell, int]]
) -> Obstacles:
    """Says why each of these channels is closed at some of its cell's sites, with any cure."""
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
    for cell, channel in channels:
        async for number, site, *_ in paced(cell.closed_at(channel)):
            limit, cure_m = limits(site)[channel], highest_open_m(site, channel)
            reason = f"{limit.reason} ({limit.rule})"
            cure_dbm = lawful_dbm(site, cure_m)[channel] if cure_m else None
            found[cell.row, channel].append(
                NetworkObstacle(number, site.name, ObstacleKind.CLOSED, reason, cure_m, cure_dbm)
            )
    return found


async def link_obstacles(
    cells: Sequence[Cell],
    planned: Mapping[int, int],
    listed: Mapping[int, Sequence[int]],
    usable: Mapping[int, Sequence[int]],
    predict: Predict,
) -> Obstacles:
    """Explains the weak and marginal links, weakest first, and tries masts for the weakest.

    The mappings go by a cell's row. Every such link on its `planned` channel is explained. On its
    other `listed` channels, only those of the sites that masts were tried for are. A remedy may
    name one of its `usable` channels.
    """

    def number_of(link: _Link) -> int:
        return cells[link.row].customers[link.customer].number

    def poor_links(row: int, channel: int) -> list[_Link]:
        margins_db = cells[row].budgets.margin_db[:, channel]
        weakest_first = np.argsort(margins_db)[: np.count_nonzero(margins_db < SAFE_MARGIN_DB)]
        return [_Link(row, customer, channel) for customer in weakest_first.tolist()]

    links = [link for each in planned.items() for link in poor_links(*each)]
    links.sort(key=lambda link: cells[link.row].budgets.margin_db[link.customer, link.channel])
    others = [
        link
        for row, channels in listed.items()
        for channel in channels
        if channel != planned.get(row)
        for link in poor_links(row, channel)
    ]
    raised = {*list(dict.fromkeys(map(number_of, links + others)))[:MOST_SITES_RAISED]}
    links += (link for link in others if number_of(link) in raised)
    trials = await _trials(cells, [link for link in links if number_of(link) in raised], predict)

    found: Obstacles = defaultdict(list)
    async for link in paced(links):
        obstacle = _obstacle(cells[link.row], link, trials.get(link, []), usable[link.row])
        found[link.row, link.channel].append(obstacle)
    return found


async def _trials(
    cells: Sequence[Cell], links: Sequence[_Link], predict: Predict
) -> dict[_Link, list[MastTrial]]:
    """Tries ever taller masts for each link, until one cures it. Height also brings in more TV."""
    trials: dict[_Link, list[MastTrial]] = {link: [] for link in links}
    for height_m in MAST_HEIGHTS_M:
        waiting = {
            link: radio
            for link, tried in trials.items()
            if (radio := cells[link.row].customers[link.customer]).site.antenna.height_m < height_m
            and not _cure_in(tried)
        }
        sites = {radio.number: radio.site.at_height(height_m) for radio in waiting.values()}
        raised = {r.number: r for r in await predict(sites, f"Trying masts of {height_m} m")}
        margins_db = {}
        async for link, radio in paced(waiting.items()):
            cell, own = cells[link.row], raised[radio.number]
            if own.number not in margins_db:
                margins_db[own.number] = cell.budgets_of([cell.placed(own)]).margin_db[0]
            margin_db = rounded(margins_db[own.number][link.channel])
            trials[link].append(MastTrial(height_m, own.lawful_dbm.get(link.channel), margin_db))
    return trials


def _cure_in(tried: list[MastTrial]) -> MastTrial | None:
    return next((each for each in tried if (each.margin_db or 0) >= SAFE_MARGIN_DB), None)


def _obstacle(
    cell: Cell, link: _Link, tried: list[MastTrial], usable: Sequence[int]
) -> NetworkObstacle:
    _, customer, channel = link
    radio, cure = cell.customers[customer], _cure_in(tried)
    return NetworkObstacle(
        radio.number,
        radio.site.name,
        ObstacleKind.WEAK
        if cell.budgets.margin_db[customer, channel] < 0
        else ObstacleKind.MARGINAL,
        reason_for(cell, customer, channel),
        cure.height_m if cure else None,
        cure.max_eirp_dbm if cure else None,
        tried,
        [] if cure else remedies_for(cell, customer, channel, usable),
    )
