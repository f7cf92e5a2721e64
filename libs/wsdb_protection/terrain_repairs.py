"""Finds damaged prepared terrain and makes it again, while the server goes on answering."""

import asyncio
import logging
import threading
import time
from pathlib import Path

from wsdb_geo.terrain.prepared import PreparedTile
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError, Tile

log = logging.getLogger(__name__)

INTERVAL_S = 1
RETRY_S = 10
FULL_CHECK_S = 24 * 3600


async def keep_repaired(terrain: Terrain) -> None:
    """Checks at once each copy that is touched or found damaged, and every copy once a day.

    While this runs, a request that meets damage is refused, since waiting would hold up every poll.
    """
    watch = _Watch(terrain)
    terrain.repair_policy.refusing_thread = threading.get_ident()
    try:
        while True:
            if not await asyncio.to_thread(watch.check_next):
                await asyncio.sleep(INTERVAL_S)
    finally:
        terrain.repair_policy.refusing_thread = None


def terrain_for_worker(tiles: list[Tile], prepared_folder: Path) -> Terrain:
    """Opens the terrain in a worker process, which leaves any repair to its server."""
    terrain = Terrain(tiles, prepared_folder)
    terrain.repair_policy.refusing_thread = threading.get_ident()
    return terrain


class _Watch:
    def __init__(self, terrain: Terrain) -> None:
        # A tile that never could be prepared is itself damaged, and only a person can replace it.
        self._copies = [each for each in terrain.prepared.values() if each.is_ready]
        self._due_at = dict.fromkeys(self._copies, 0.0)

    def check_next(self) -> bool:
        """Checks the copy that needs it most, and says whether the next should follow at once."""
        now = time.monotonic()
        ready = [each for each in self._copies if not each.failure or self._due_at[each] <= now]
        suspect = next((each for each in ready if each.is_damaged), None)
        suspect = suspect or next((each for each in ready if each.has_changed), None)
        if copy := suspect or next((each for each in ready if self._due_at[each] <= now), None):
            self._check(copy)
        return suspect is not None

    def _check(self, copy: PreparedTile) -> None:
        has_warned, wait_s = copy.failure is not None, FULL_CHECK_S
        try:
            copy.check()
        except TerrainError as error:
            wait_s = RETRY_S
            if not has_warned:
                log.error("the prepared copy of %s cannot be repaired: %s", copy.source.name, error)
        self._due_at[copy] = time.monotonic() + wait_s
