"""Predicts the costly part of a network's plan: each site's noise, and its loss to the tower."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from wsdb_geo.earth import Floats
from wsdb_geo.terrain.provenance import TileUsed
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.advice.context import AdviceContext
from wsdb_planning.advice.links import path_warnings, trace
from wsdb_planning.advice.noise import SiteNoise, noise_at
from wsdb_planning.advice.reception import by_channel
from wsdb_planning.advice.sites import Antenna, Site, refusal_at
from wsdb_planning.progress import Progress
from wsdb_propagation import path_loss
from wsdb_protection.coverage import NotServedError, needing_terrain
from wsdb_protection.transmitters import Transmitter
from wsdb_rules.channels import centre_mhz
from wsdb_runtime.storage.memo import Memo

PATHS_IN_A_JOB = 1500  # well within a quick worker's limit, so that callers alternate
SITE_COST_IN_PATHS = 30  # of sampling its ground, whatever is heard there
SITES_IN_MEMORY = 1500


class SitePrediction(NamedTuple):
    noise: SiteNoise
    losses_db: Floats
    """The path loss from the tower, by channel number."""
    is_line_of_sight: bool
    warnings: list[str]
    tiles: tuple[TileUsed, ...]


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
        tower: Antenna,
        sites: Sequence[Site],
        channels: tuple[int, ...],
        doing: str,
    ) -> list[SitePrediction]:
        """Predicts each site's noise and path loss. `doing` names the work in progress reports."""
        shared = context.snapshot.transmitters, tower, channels
        found = {s.antenna: own for s in sites if (own := self._known.get((shared, s.antenna)))}
        waiting = [site for site in sites if site.antenna not in found]
        done = len(sites) - len(waiting)
        for job in _jobs(context, waiting, channels):
            context.report(Progress(doing, done, len(sites)))
            predictions = await context.runner.run(_predict, tower, job, channels)
            for (site, _), prediction in zip(job, predictions, strict=True):
                found[site.antenna] = prediction
                self._known.put((shared, site.antenna), prediction)
            done += len(job)
        return [found[site.antenna] for site in sites]


def _jobs(
    context: AdviceContext, sites: Sequence[Site], channels: tuple[int, ...]
) -> Iterator[list[_Task]]:
    job, paths = list[_Task](), 0
    for site in sites:
        task = _Task(site, context.transmitters_for(site.antenna, channels))
        own_paths = len(task.transmitters) + len(channels) + SITE_COST_IN_PATHS
        if job and paths + own_paths > PATHS_IN_A_JOB:
            yield job
            job, paths = [], 0
        job.append(task)
        paths += own_paths
    if job:
        yield job


def _predict(
    terrain: Terrain, tower: Antenna, job: list[_Task], channels: tuple[int, ...]
) -> list[SitePrediction]:
    def of(site: Site, transmitters: list[Transmitter]) -> SitePrediction:
        try:
            with needing_terrain():
                path = trace(terrain, tower, site.antenna)
        except NotServedError as refusal:
            raise refusal_at(site.name, refusal) from refusal
        return SitePrediction(
            noise_at(terrain, site.antenna, transmitters, channels),
            by_channel({c: path_loss(path.geometry, centre_mhz(c)).loss_db for c in channels}),
            path.geometry.is_line_of_sight,
            path_warnings(path, "the tower", "the customer"),
            path.provenance.tiles,
        )

    return [of(*task) for task in job]
