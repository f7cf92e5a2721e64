"""Predicts the costly part of a network's plan: each site's noise, and its loss to the towers."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wsdb_geo.earth import Floats, bearing_and_distance
from wsdb_geo.terrain.provenance import TileUsed
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.advice.context import AdviceContext
from wsdb_planning.advice.noise import SiteNoise, noise_at
from wsdb_planning.advice.paths import path_warnings, paths_over, trace
from wsdb_planning.advice.reception import CHANNELS, by_channel
from wsdb_planning.advice.sites import LONGEST_PATH_KM, Antenna, Site, refusal_at
from wsdb_planning.progress import Progress
from wsdb_propagation import Profiles, Variability
from wsdb_propagation.profiles import posts_from, whole_profiles
from wsdb_protection.coverage import NotServedError, needing_terrain
from wsdb_protection.transmitters import Transmitter
from wsdb_rules.channels import centre_mhz
from wsdb_rules.levels import CHANNEL_COUNT
from wsdb_runtime.storage.memo import Memo

PATHS_IN_A_JOB = 1500  # well within a quick worker's limit, so that callers alternate
SITE_COST_IN_PATHS = 30  # of sampling its ground, whatever is heard there
SITES_IN_MEMORY = 2400

# Only the few towers with least loss may serve a site. The others matter as noise alone, so their
# losses are estimated: on fewer posts, and on a few channels with the rest interpolated.
SERVING_TOWERS = 3
ESTIMATE_INTERVALS, ESTIMATE_CHANNELS = 200, (2, 7, 14, 36)
_LOG_MHZ = np.log(by_channel({each: centre_mhz(each) for each in CHANNELS}))


class TowerPath(NamedTuple):
    """Describes the path to a tower that may serve a site."""

    clutter_db: Floats
    """The part of the loss that the surroundings add, by channel number."""
    is_line_of_sight: bool
    variability: Variability
    warnings: list[str]
    tiles: tuple[TileUsed, ...]


class SitePrediction(NamedTuple):
    noise: SiteNoise
    losses_db: Floats
    """The path loss, with a row for each tower and a column for each channel number."""
    paths: dict[int, TowerPath]
    """The paths to the towers that may serve the site, by their rows, with the least loss first."""

    @property
    def nearest_tower(self) -> int:
        """Returns the row of the tower with least loss."""
        return next(iter(self.paths))


class _Task(NamedTuple):
    site: Site
    transmitters: list[Transmitter]


class SitePredictor:
    """Predicts sites, and keeps recent results so that a plan with one more customer is quick."""

    def __init__(self) -> None:
        self._known = Memo[Hashable, SitePrediction](SITES_IN_MEMORY)

    async def predict(
        self,
        context: AdviceContext,
        towers: tuple[Antenna, ...],
        sites: Sequence[Site],
        channels: tuple[int, ...],
        doing: str,
    ) -> list[SitePrediction]:
        """Predicts each site's noise and path losses. `doing` names the work in its reports."""
        shared = context.snapshot.transmitters, towers, channels
        found = {s.antenna: own for s in sites if (own := self._known.get((shared, s.antenna)))}
        waiting = [site for site in sites if site.antenna not in found]
        done = len(sites) - len(waiting)
        for job in _jobs(context, waiting, len(towers), channels):
            context.report(Progress(doing, done, len(sites)))
            predictions = await context.runner.run(_predict, towers, job, channels)
            for (site, _), prediction in zip(job, predictions, strict=True):
                found[site.antenna] = prediction
                self._known.put((shared, site.antenna), prediction)
            done += len(job)
        return [found[site.antenna] for site in sites]


def _jobs(
    context: AdviceContext, sites: Sequence[Site], tower_count: int, channels: tuple[int, ...]
) -> Iterator[list[_Task]]:
    to_towers = min(tower_count, SERVING_TOWERS) * (len(channels) + SITE_COST_IN_PATHS)
    to_towers += tower_count * len(ESTIMATE_CHANNELS)
    job, paths = list[_Task](), 0
    for site in sites:
        task = _Task(site, context.transmitters_for(site.antenna, channels))
        own_paths = len(task.transmitters) + to_towers
        if job and paths + own_paths > PATHS_IN_A_JOB:
            yield job
            job, paths = [], 0
        job.append(task)
        paths += own_paths
    if job:
        yield job


def _predict(
    terrain: Terrain, towers: tuple[Antenna, ...], job: list[_Task], channels: tuple[int, ...]
) -> list[SitePrediction]:
    def of(site: Site, transmitters: list[Transmitter]) -> SitePrediction:
        try:
            with needing_terrain():
                losses_db, paths = _to_towers(terrain, towers, site.antenna, channels)
        except NotServedError as refusal:
            raise refusal_at(site.name, refusal) from refusal
        noise = noise_at(terrain, site.antenna, transmitters, channels)
        return SitePrediction(noise, losses_db, paths)

    return [of(*task) for task in job]


def _to_towers(
    terrain: Terrain, towers: tuple[Antenna, ...], antenna: Antenna, channels: tuple[int, ...]
) -> tuple[Floats, dict[int, TowerPath]]:
    losses_db = np.full((len(towers), CHANNEL_COUNT), np.inf)
    courses = np.array([bearing_and_distance(antenna.position, each.position) for each in towers])
    rows = np.flatnonzero(courses[:, 1] <= LONGEST_PATH_KM).tolist()
    if len(rows) > 1:
        starts = [towers[row] for row in rows]
        losses_db[rows] = _estimated_losses_db(terrain, starts, antenna, courses[rows])
        rows.sort(key=lambda row: losses_db[row, ESTIMATE_CHANNELS[-1]])
    paths = {}
    for row in rows[:SERVING_TOWERS]:
        traced, clutter_db = trace(terrain, towers[row], antenna), np.zeros(CHANNEL_COUNT)
        for channel in channels:
            bare_db, losses_db[row, channel] = traced.path.losses_db(centre_mhz(channel))
            clutter_db[channel] = losses_db[row, channel] - bare_db
        paths[row] = TowerPath(
            clutter_db,
            traced.path.geometry.is_line_of_sight,
            traced.path.variability(),
            path_warnings(traced, "the tower", "the customer"),
            traced.provenance.tiles,
        )
    return losses_db, paths


def _estimated_losses_db(
    terrain: Terrain, towers: Sequence[Antenna], antenna: Antenna, courses: Floats
) -> list[Floats]:
    """Estimates the loss from each tower. `courses` has the bearing and distance to each."""
    posts = posts_from(antenna.position, courses[:, 0], courses[:, 1], ESTIMATE_INTERVALS)
    ground_m, step_m = whole_profiles(terrain, posts)
    known_log_mhz = _LOG_MHZ[list(ESTIMATE_CHANNELS)]
    return [
        np.interp(_LOG_MHZ, known_log_mhz, [path.loss_db(centre_mhz(c)) for c in ESTIMATE_CHANNELS])
        for path in paths_over(Profiles(ground_m[:, ::-1], step_m), towers, antenna)
    ]
