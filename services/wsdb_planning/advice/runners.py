"""Runs predictions: in a server's worker processes, or in a command's own process."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import Tile
from wsdb_protection.coverage import needing_terrain
from wsdb_protection.terrain_repairs import terrain_for_worker
from wsdb_runtime.concurrency.workers import WorkerPool

T = TypeVar("T")
P = ParamSpec("P")

# So that no worker spends its time on importing them.
_WORKERS_NEED = [
    f"{__package__}.{name}"
    for name in (
        "runners",
        "links",
        "site_predictions",
        "assignment",
        "coverage_maps",
        "contour_signals",
        "site_files",
    )
]

_terrain: Terrain  # a worker's own


class InThisProcess:
    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain

    async def run(
        self, work: Callable[Concatenate[Terrain, P], T], /, *args: P.args, **kwargs: P.kwargs
    ) -> T:
        with needing_terrain():
            return work(self._terrain, *args, **kwargs)


class InWorkers:
    """Runs predictions in workers of their own, which have the same limits as a fence's."""

    def __init__(self, terrain: Terrain) -> None:
        setup = partial(_begin, terrain.tiles, terrain.prepared_folder)
        self._pool = WorkerPool("the prediction", _WORKERS_NEED, setup)
        self.keep_running = self._pool.run

    async def run(
        self, work: Callable[Concatenate[Terrain, P], T], /, *args: P.args, **kwargs: P.kwargs
    ) -> T:
        with needing_terrain():
            return await self._pool.call(None, partial(_on_the_terrain, work, *args, **kwargs))


def _begin(tiles: list[Tile], prepared_folder: Path) -> None:
    global _terrain
    _terrain = terrain_for_worker(tiles, prepared_folder)


def _on_the_terrain(work: Callable[..., T], *args: object, **kwargs: object) -> T:
    return work(_terrain, *args, **kwargs)
