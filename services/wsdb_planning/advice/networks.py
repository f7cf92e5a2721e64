"""Plans a network: the channels that are lawful at every site, ranked by the worst link."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from wsdb_engine import Powers
from wsdb_geo.earth import bearing_and_distance
from wsdb_planning.advice.context import AdviceContext
from wsdb_planning.advice.link_budgets import LinkBudgets, Radio, link_budgets_of, radio_at
from wsdb_planning.advice.network_answer import (
    ChannelRun,
    CustomerLink,
    NetworkAnswer,
    NetworkChannel,
    NetworkSite,
)
from wsdb_planning.advice.noise import left_out_warnings
from wsdb_planning.advice.obstacles import MOST_CLOSED_SITES, WeakLinks, closed_obstacles
from wsdb_planning.advice.reception import (
    USUAL_SENSITIVITY_DBM,
    checked_sensitivity_dbm,
    rounded,
)
from wsdb_planning.advice.site_predictions import SitePredictor
from wsdb_planning.advice.sites import Site, check_within_reach, refusal_at
from wsdb_rules.channels import TV_CHANNELS, contiguous_runs, edges_hz
from wsdb_rules.grants import answered_channels
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.errors import InvalidInputError, listed

MOST_CUSTOMERS = 500
RUN_WIDTHS, RUNS_OF_EACH_WIDTH = (2, 3, 4), 2


class Network(NamedTuple):
    sites: list[Site]
    """The tower, and then its customers."""
    sensitivity_dbm: float
    lowest_channel: int


def checked_network(
    sites: list[Site],
    sensitivity_dbm: float = USUAL_SENSITIVITY_DBM,
    lowest_channel: int = TV_CHANNELS[0],
) -> Network:
    check_site_count(len(sites))
    for customer in sites[1:]:
        check_within_reach(sites[0], customer)
    if lowest_channel not in TV_CHANNELS:
        raise InvalidInputError("invalid-input", f"{lowest_channel} is not a TV channel, 2 to 36")
    return Network(sites, checked_sensitivity_dbm(sensitivity_dbm), lowest_channel)


def check_site_count(count: int) -> None:
    if not 1 <= count <= 1 + MOST_CUSTOMERS:
        message = f"there are {count:,} sites; give a tower and up to {MOST_CUSTOMERS} customers"
        raise InvalidInputError("invalid-input", message)


async def network_answer(
    context: AdviceContext, predictor: SitePredictor, network: Network
) -> NetworkAnswer:
    sites, sensitivity_dbm, lowest_channel = network
    powers = await _powers_at(context, sites)
    wanted = [each for each in answered_channels(context.snapshot.opened) if each >= lowest_channel]
    at_tower = tuple(each for each in context.lawful_dbm(powers[0]) if each in wanted)
    radios_at = partial(_radios_at, context, predictor, sites[0], at_tower)
    radios = await radios_at(sites, "Predicting each site")
    link_budgets = link_budgets_of(radios[0], radios[1:], sensitivity_dbm)

    closed_sites = {
        channel: [number for number, radio in enumerate(radios) if channel not in radio.lawful_dbm]
        for channel in wanted
    }
    channels = [
        _channel(c, radios, link_budgets, len(closed_sites[c])) async for c in paced(wanted)
    ]
    channels.sort(key=partial(_rank, radios[0]))
    common = [each for each in channels if each.is_common]
    weak_links = WeakLinks(radios, link_budgets, sensitivity_dbm, radios_at)
    obstacles = await closed_obstacles(context, radios, closed_sites)
    obstacles |= await weak_links.obstacles([each.channel for each in common])

    left_out = {each async for radio in paced(radios) for each in radio.prediction.noise.left_out}
    return NetworkAnswer(
        summary=_summary(channels, sites),
        sites=[_site(sites[0], *each) async for each in paced(zip(radios, powers, strict=True))],
        sensitivity_dbm=sensitivity_dbm,
        channels=[replace(each, obstacles=obstacles.get(each.channel, [])) for each in channels],
        runs=_best_runs(common),
        terrain=list(dict.fromkeys(tile for radio in radios for tile in radio.prediction.tiles)),
        **context.basis(
            *_site_warnings(radios, powers),
            *left_out_warnings(left_out),
            *(warning for each in powers for warning in each.warnings),
        ),
    )


async def _powers_at(context: AdviceContext, sites: Sequence[Site]) -> list[Powers]:
    powers = []
    async for site in paced(sites):
        try:
            powers.append(context.powers(site))
        except InvalidInputError as refusal:
            raise refusal_at(site.name, refusal) from refusal
    return powers


async def _radios_at(
    context: AdviceContext,
    predictor: SitePredictor,
    tower: Site,
    channels: tuple[int, ...],
    sites: list[Site],
    doing: str,
) -> list[Radio]:
    predictions = await predictor.predict(context, tower.antenna, sites, channels, doing)
    return [
        radio_at(context.evaluator.rules, site, context.lawful_dbm(context.powers(site)), own)
        async for site, own in paced(zip(sites, predictions, strict=True))
    ]


def _channel(
    channel: int, radios: list[Radio], link_budgets: LinkBudgets, closed_sites: int
) -> NetworkChannel:
    tower, snrs_db = radios[0], link_budgets.snr_db[:, channel]
    worst_site = worst_snr_db = worst_margin_db = None
    receiver = tower
    if not np.isnan(snrs_db).all():
        at = (row := int(np.nanargmin(snrs_db))), channel
        worst_site, worst_snr_db = row + 1, rounded(snrs_db[row])
        worst_margin_db = rounded(link_budgets.margin_db[at])
        receiver = radios[worst_site] if link_budgets.down.snr_db[at] == snrs_db[row] else tower
    noise = receiver.prediction.noise.channels.get(channel)
    is_listed = channel in tower.lawful_dbm and closed_sites <= MOST_CLOSED_SITES
    return NetworkChannel(
        channel,
        *edges_hz(channel),
        is_common=not closed_sites,
        closed_sites=closed_sites,
        weak_links=int((link_budgets.margin_db[:, channel] < 0).sum()),
        tower_eirp_dbm=tower.lawful_dbm.get(channel),
        worst_snr_db=worst_snr_db,
        worst_margin_db=worst_margin_db,
        worst_site=worst_site,
        strongest_station=noise.strongest if noise else None,
        obstacles=[],
        links=_links(channel, radios, link_budgets) if is_listed else [],
    )


def _links(channel: int, radios: list[Radio], link_budgets: LinkBudgets) -> list[CustomerLink]:
    columns = link_budgets.down.snr_db, link_budgets.up.snr_db, link_budgets.margin_db
    rows = zip(radios[1:], *(each[:, channel].tolist() for each in columns), strict=True)
    return [
        CustomerLink(
            number,
            radio.lawful_dbm.get(channel),
            round(radio.prediction.losses_db.item(channel), 1),
            *map(rounded, levels_db),
        )
        for number, (radio, *levels_db) in enumerate(rows, 1)
    ]


def _rank(tower: Radio, channel: NetworkChannel) -> tuple[bool, int, float]:
    """Returns a channel's sort key. With no link to go by, it uses the tower's power over noise."""
    snr_db = channel.worst_snr_db
    if snr_db is None:
        snr_db = (tower.eirp_dbm - tower.noise_dbm).item(channel.channel)
    return math.isnan(snr_db), channel.closed_sites, 0 if math.isnan(snr_db) else -snr_db


def _best_runs(common: list[NetworkChannel]) -> list[ChannelRun]:
    """Picks the best runs of channels to bond. A run ranks as the last of its own in `common`."""
    place = {each.channel: number for number, each in enumerate(common)}
    found = []
    for width in RUN_WIDTHS:
        runs = [
            whole[start : start + width]
            for whole in contiguous_runs(place)
            for start in range(len(whole) - width + 1)
        ]
        taken: set[int] = set()
        for run in sorted(runs, key=lambda run: sorted(map(place.__getitem__, run), reverse=True)):
            if taken.isdisjoint(run) and len(taken) < width * RUNS_OF_EACH_WIDTH:
                taken.update(run)
                worst = common[max(place[each] for each in run)]
                span_hz = edges_hz(run[0])[0], edges_hz(run[-1])[1]
                found.append(ChannelRun(run, *span_hz, worst.worst_snr_db, worst.worst_margin_db))
    return found


def _site(tower: Site, radio: Radio, powers: Powers) -> NetworkSite:
    site, is_customer = radio.site, radio.site is not tower
    bearing_deg, km = bearing_and_distance(site.antenna.position, tower.antenna.position)
    return NetworkSite(
        site.name,
        *site.antenna.position,
        height_m=site.antenna.height_m,
        gain_dbi=site.gain_dbi,
        haat_m=round(powers.haat_m, 1),
        needs_notice=powers.needs_notice,
        distance_km=round(km, 2),
        bearing_deg=round(bearing_deg % 360, 1) if is_customer else None,
        is_line_of_sight=radio.prediction.is_line_of_sight if is_customer else None,
        warnings=radio.prediction.warnings if is_customer else [],
    )


def _site_warnings(radios: list[Radio], powers: list[Powers]) -> list[str]:
    warnings = []
    if high := [r.site.name for r, own in zip(radios, powers, strict=True) if own.needs_notice]:
        warnings.append(f"broadcasters must first be given notice of {listed(high)}")
    if doubtful := [radio.site.name for radio in radios[1:] if radio.prediction.warnings]:
        warnings.append(
            f"the prediction is less sure for {listed(doubtful)}; each site's warnings say why"
        )
    return warnings


def _summary(channels: list[NetworkChannel], sites: list[Site]) -> str:
    best, common = channels[0], sum(each.is_common for each in channels)
    if not common:
        return "No channel is lawful at every site."
    lawful = f"{common} channels are" if common > 1 else "1 channel is"
    if best.worst_site is None or best.worst_margin_db is None:
        return f"{lawful} lawful at the tower. Channel {best.channel} has most power over noise."
    if best.weak_links:
        verdict = f"{best.weak_links} of {len(sites) - 1} links would be too weak"
    else:
        name, spare_db = sites[best.worst_site].name, best.worst_margin_db
        verdict = f"every link should work, and the worst, to {name}, has {spare_db:g} dB to spare"
    return f"{lawful} lawful at every site. The best is channel {best.channel}: {verdict}."
