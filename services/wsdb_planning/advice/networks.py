"""Plans a network: a lawful channel for each tower, a tower for each customer, and their links."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from msgspec.structs import replace

from wsdb_engine import Powers
from wsdb_geo.earth import bearing_and_distance
from wsdb_planning.advice.assignment import Assignment, assign, levels_of
from wsdb_planning.advice.cells import Cell, best_runs
from wsdb_planning.advice.conclusions import channel_summary, tower_summary, towers_summary
from wsdb_planning.advice.context import AdviceContext, prediction_for
from wsdb_planning.advice.link_budgets import Radio, radio_at
from wsdb_planning.advice.network_answer import (
    NetworkAnswer,
    NetworkChannel,
    NetworkSite,
    NetworkTower,
)
from wsdb_planning.advice.network_question import Network
from wsdb_planning.advice.noise import left_out_warnings
from wsdb_planning.advice.obstacles import MOST_CLOSED_SITES, closed_obstacles, link_obstacles
from wsdb_planning.advice.site_predictions import SitePredictor
from wsdb_planning.advice.sites import Site, refusal_at
from wsdb_planning.advice.surveys import Calibration, calibration_of
from wsdb_planning.advice.verdicts import UNCALIBRATED
from wsdb_planning.progress import Progress
from wsdb_rules.channels import edges_hz
from wsdb_rules.grants import answered_channels
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.errors import InvalidInputError, listed

UNPROVEN = "there are too many choices of channel to try them all, so a better plan may exist"


async def network_answer(
    context: AdviceContext, predictor: SitePredictor, network: Network
) -> NetworkAnswer:
    powers = await _powers_at(context, network.sites)
    planning = _Planning(context, predictor, network, powers)
    radios = await planning.predict_sites()
    towers, customers = _parted(radios)
    calibration = await calibration_of(
        towers, customers, network.survey_channel, network.sensitivity_dbm
    )
    # A survey with no channel makes all channels look alike, so the model alone chooses among them.
    deciding = calibration if network.survey_channel else None
    assignment = await planning.assign(radios, deciding)
    cells = await planning.cells(radios, assignment, calibration)
    judged = cells if deciding is calibration else await planning.cells(radios, assignment, None)
    orders = [await planning.ranked(cell) for cell in judged]
    planned = planning.planned(assignment, cells, orders)
    rankings = await planning.described(cells, orders, planned)

    chosen = [
        next((each for each in ranking if each.channel == planned.get(row)), None)
        for row, ranking in enumerate(rankings)
    ]
    if is_alone := len(cells) == 1:
        pinned = chosen[0] if towers[0].site.channel else None
        summary, channels = tower_summary(rankings[0], pinned, network.sites), rankings[0]
    else:
        summary = towers_summary(chosen, network.sites)
        channels = [_merged(c, radios, chosen) async for c in paced(planning.wanted)]
        channels.sort(key=lambda each: (each.channel not in planned.values(), each.closed_sites))
    surveyed_on = network.survey_channel or next(iter(planned.values()), None)
    sites = await _sites(cells, powers)
    left_out = {each async for radio in paced(radios) for each in radio.prediction.noise.left_out}
    return NetworkAnswer(
        summary=summary,
        sites=sites,
        sensitivity_dbm=network.sensitivity_dbm,
        channels=channels,
        runs=best_runs(channels) if is_alone else [],
        towers=[
            NetworkTower(
                cell.tower.number,
                planned.get(cell.row),
                [each.number for each in cell.customers],
                is_pinned=cell.tower.site.channel is not None,
                channels=[] if is_alone else ranking,
            )
            for cell, ranking in zip(cells, rankings, strict=True)
        ],
        survey=calibration.report(surveyed_on) if calibration and surveyed_on else None,
        terrain=list(
            dict.fromkeys(
                tile for r in radios for path in r.prediction.paths.values() for tile in path.tiles
            )
        ),
        prediction=prediction_for(network.sites),
        **context.basis(
            *_survey_warnings(network, calibration, towers, planned.values()),
            *[UNPROVEN] * (not assignment.is_optimal),
            *_site_warnings(sites),
            *left_out_warnings(left_out),
            *(warning for each in powers for warning in each.warnings),
        ),
    )


class _Planning:
    """Holds the steps of one plan. A tower's `row` is its place among the towers."""

    def __init__(
        self,
        context: AdviceContext,
        predictor: SitePredictor,
        network: Network,
        powers: Sequence[Powers],
    ) -> None:
        self._context, self._predictor, self._network = context, predictor, network
        self._powers = dict(zip(network.sites, powers, strict=True))
        self._towers = [site for site in network.sites if site.is_tower]
        tuned = [
            each
            for each in answered_channels(context.snapshot.opened)
            if each >= network.lowest_channel
        ]
        self.wanted = [each for each in tuned if each not in network.excluded_channels]
        # Excluded channels are predicted too, so that a change of mind reuses the predictions.
        self._predicted = {c for each in self._towers for c in self._lawful_dbm(each) if c in tuned}
        self._predicted |= {network.survey_channel} if network.survey_channel else set()
        self._options = [self._options_of(tower) for tower in self._towers]

    async def predict_sites(self) -> list[Radio]:
        sites = dict(enumerate(self._network.sites))
        return await self._predict(self._predicted, sites, "Predicting each site")

    async def assign(self, radios: Sequence[Radio], survey: Calibration | None) -> Assignment:
        """Gives each customer a tower and, where there are several towers, each one a channel."""
        if len(self._towers) == 1:
            return Assignment([None], [0] * (len(radios) - 1), is_optimal=True)
        self._context.report(Progress("Choosing the channels", 0, 1))
        corrected = [survey.applied(each) if survey else each async for each in paced(radios)]
        levels = await levels_of(*_parted(corrected))
        return await self._context.runner.run(assign, levels, self._options)

    async def cells(
        self, radios: Sequence[Radio], assignment: Assignment, survey: Calibration | None
    ) -> list[Cell]:
        towers, customers = _parted(radios)
        sending = {r: (towers[r], c) for r, c in enumerate(assignment.channels) if c is not None}
        served: list[list[Radio]] = [[] for _ in towers]
        for radio, row in zip(customers, assignment.towers, strict=True):
            served[radio.prediction.nearest_tower if row is None else row].append(radio)

        def placed(row: int, radio: Radio) -> Radio:
            others = {other: own for other, own in sending.items() if other != row}
            return (survey.applied(radio) if survey else radio).hearing(others)

        return [
            Cell(
                row,
                placed(row, tower),
                [placed(row, each) async for each in paced(served[row])],
                self._network.sensitivity_dbm,
                survey,
                partial(placed, row),
            )
            for row, tower in enumerate(towers)
        ]

    async def ranked(self, cell: Cell) -> list[int]:
        """Returns the channels that the asker allows a cell's tower, best first."""
        allowed = [each for each in self.wanted if self._network.may_use(cell.tower.site, each)]
        return [c for _, c in sorted([(cell.rank(c), c) async for c in paced(allowed)])]

    def planned(
        self, assignment: Assignment, cells: Sequence[Cell], orders: Sequence[list[int]]
    ) -> dict[int, int]:
        """Returns the channel of each tower that has one, by its row."""
        if len(cells) > 1:
            return {row: each for row, each in enumerate(assignment.channels) if each is not None}
        return {0: min(self._options[0], key=orders[0].index)} if self._options[0] else {}

    async def described(
        self, cells: Sequence[Cell], orders: Sequence[list[int]], planned: Mapping[int, int]
    ) -> list[list[NetworkChannel]]:
        """Describes each cell's channels, with the links and obstacles of those worth a look."""
        has_all = self._network.lists_every_channel

        def is_shown(cell: Cell, channel: int) -> bool:
            is_near = has_all and len(cell.closed_at(channel)) <= MOST_CLOSED_SITES
            return is_near or channel == planned.get(cell.row)

        rankings = [
            [cell.channel(c, is_shown(cell, c)) async for c in paced(orders[cell.row])]
            for cell in cells
        ]
        shown = [(cell, c) for cell in cells for c in orders[cell.row] if is_shown(cell, c)]
        common = {r: [c.channel for c in own if c.is_common] for r, own in enumerate(rankings)}
        predict = partial(self._predict, self._predicted if has_all else planned.values())
        closed = await closed_obstacles(self._context, shown)
        poor = await link_obstacles(cells, planned, common if has_all else {}, common, predict)
        return [
            [
                replace(
                    each,
                    summary=channel_summary(each, self._network.sites),
                    obstacles=closed.get((row, each.channel), [])
                    + poor.get((row, each.channel), []),
                )
                for each in ranking
            ]
            for row, ranking in enumerate(rankings)
        ]

    async def _predict(
        self, channels: Iterable[int], sites: Mapping[int, Site], doing: str
    ) -> list[Radio]:
        context, antennas = self._context, tuple(tower.antenna for tower in self._towers)
        predictions = await self._predictor.predict(
            context, antennas, list(sites.values()), tuple(sorted({*channels})), doing
        )
        rules, surveyed = context.evaluator.rules, self._network.survey_channel
        return [
            radio_at(rules, number, site, self._lawful_dbm(site), own, surveyed)
            async for (number, site), own in paced(zip(sites.items(), predictions, strict=True))
        ]

    def _lawful_dbm(self, site: Site) -> dict[int, float]:
        return self._context.lawful_dbm(self._powers.get(site) or self._context.powers(site))

    def _options_of(self, tower: Site) -> list[int]:
        """Returns the channels that a tower may be given. A pin to a closed one is refused."""
        lawful_dbm = self._lawful_dbm(tower)
        if tower.channel is None:
            return [c for c in self.wanted if c in lawful_dbm and self._network.may_use(tower, c)]
        if tower.channel not in lawful_dbm:
            limit = self._context.limits(tower).get(tower.channel)
            why = f": {limit.reason} ({limit.rule})" if limit else ""
            message = (
                f"{tower.name} is pinned to channel {tower.channel}, which is closed there{why}"
            )
            raise InvalidInputError("channel-closed", message)
        return [tower.channel]


async def _powers_at(context: AdviceContext, sites: Sequence[Site]) -> list[Powers]:
    powers = []
    async for site in paced(sites):
        try:
            powers.append(context.powers(site))
        except InvalidInputError as refusal:
            raise refusal_at(site.name, refusal) from refusal
    return powers


def _parted(radios: Sequence[Radio]) -> tuple[list[Radio], list[Radio]]:
    """Returns the towers, and the customers."""
    return [r for r in radios if r.site.is_tower], [r for r in radios if not r.site.is_tower]


def _merged(
    channel: int, radios: Sequence[Radio], chosen: Sequence[NetworkChannel | None]
) -> NetworkChannel:
    """Describes a channel in a network of several towers, with the links that are planned on it."""
    users = [each for each in chosen if each and each.channel == channel]
    linked = [each for each in users if each.worst_snr_db is not None]
    worst = min(linked, key=lambda each: each.worst_snr_db or 0, default=None)
    closed_sites = sum(channel not in each.lawful_dbm for each in radios)
    return NetworkChannel(
        channel,
        *edges_hz(channel),
        is_common=not closed_sites,
        closed_sites=closed_sites,
        weak_links=sum(each.weak_links for each in users),
        marginal_links=sum(each.marginal_links for each in users),
        good_links=sum(each.good_links for each in users),
        tower_eirp_dbm=min((each.tower_eirp_dbm or 0 for each in users), default=None),
        worst_snr_db=worst.worst_snr_db if worst else None,
        worst_margin_db=worst.worst_margin_db if worst else None,
        worst_site=worst.worst_site if worst else None,
        strongest_station=worst.strongest_station if worst else None,
        links=[link for each in users for link in each.links],
        obstacles=[obstacle for each in users for obstacle in each.obstacles],
    )


async def _sites(cells: Sequence[Cell], powers: Sequence[Powers]) -> list[NetworkSite]:
    placed = {r.number: (cell, r) for cell in cells for r in (cell.tower, *cell.customers)}
    return [_site(*placed[number], own) async for number, own in paced(enumerate(powers))]


def _site(cell: Cell, radio: Radio, powers: Powers) -> NetworkSite:
    site, tower = radio.site, cell.tower.site
    path = None if site.is_tower else radio.prediction.paths[cell.row]
    bearing_deg, km = bearing_and_distance(site.antenna.position, tower.antenna.position)
    return NetworkSite(
        site.name,
        *site.antenna.position,
        height_m=site.antenna.height_m,
        gain_dbi=site.gain_dbi,
        haat_m=round(powers.haat_m, 1),
        needs_notice=powers.needs_notice,
        distance_km=round(km, 2),
        bearing_deg=round(bearing_deg % 360, 1) if path else None,
        is_line_of_sight=path.is_line_of_sight if path else None,
        warnings=path.warnings if path else [],
        is_tower=site.is_tower,
        tower=cell.tower.number,
        surroundings=site.antenna.surroundings,
        max_eirp_dbm=site.max_eirp_dbm,
        noise_dbm=site.noise_dbm,
    )


def _survey_warnings(
    network: Network,
    calibration: Calibration | None,
    towers: Sequence[Radio],
    planned: Iterable[int],
) -> list[str]:
    warnings = [] if calibration and calibration.measured_count else [UNCALIBRATED]
    channel = network.survey_channel
    if calibration and channel and any(channel not in each.lawful_dbm for each in towers):
        warnings.append(
            f"the survey's channel, {channel}, is now closed at a tower, which is taken to have"
            " sent at 4 W, or at its radio's most if that is less"
        )
    is_measured = calibration or any(site.noise_dbm for site in network.sites)
    if channel and is_measured and any(each != channel for each in planned):
        warnings.append(
            f"the measurements are of channel {channel}. On any other the noise is only predicted,"
            " so measure there too"
        )
    if alone := [s.name for s in network.sites if s.measured_dbm and s.measured_snr_db is None]:
        warnings.append(f"the signal at {listed(alone)} is not used without its signal over noise")
    return warnings


def _site_warnings(sites: Sequence[NetworkSite]) -> list[str]:
    warnings = []
    if high := [site.name for site in sites if site.needs_notice]:
        warnings.append(f"broadcasters must first be given notice of {listed(high)}")
    if doubtful := [site.name for site in sites if site.warnings]:
        warnings.append(
            f"the prediction is less sure for {listed(doubtful)}; each site's warnings say why"
        )
    return warnings
