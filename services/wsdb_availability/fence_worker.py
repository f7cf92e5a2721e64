"""Works fences out in a second process. In a thread they would hold the GIL against every poll."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from wsdb_availability.assessor import Assessor
from wsdb_availability.queries import Query, fence_in
from wsdb_availability.survey import Survey
from wsdb_availability.zones import Zone
from wsdb_geo.fence_files import FenceChoice, FenceRead
from wsdb_geo.terrain import Terrain
from wsdb_geo.tiles import Tile
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.files.text import is_zip, uploaded_files
from wsdb_runtime.priority import yield_to_servers

T = TypeVar("T")

START_AFTER_S = 20  # so that it does not slow the server's own start
MOST_FENCES_WAITING = 20
QUICKLY_READ_BYTES = 10_000

_assessor: Assessor  # the worker's own


class FenceWorker:
    def __init__(self, assessor: Assessor) -> None:
        self._setup = assessor.rules, assessor.terrain.tiles, assessor.terrain.prepared_folder
        self._pool, self._waiting = self._new_pool(), 0

    async def run(self) -> None:
        """Starts the process before the first fence needs it, and ends it with the service."""
        try:
            await asyncio.sleep(START_AFTER_S)
            with suppress(UnavailableError):
                await self._call(os.getpid)
            await asyncio.Event().wait()
        finally:
            self._pool.shutdown(wait=False, cancel_futures=True)

    async def read(self, body: bytes, choice: FenceChoice) -> FenceRead:
        is_small = len(body) <= QUICKLY_READ_BYTES and not is_zip(body)
        return _read(body, choice) if is_small else await self._call(_read, body, choice)

    async def survey(self, query: Query, zones: Sequence[Zone]) -> Survey:
        return await self._call(_survey, query, zones)

    async def _call(self, work: Callable[..., T], *arguments: object) -> T:
        if self._waiting >= MOST_FENCES_WAITING:
            raise UnavailableError("busy", "too many fences are being worked out; try again")
        pool, self._waiting = self._pool, self._waiting + 1
        try:
            # The first call starts the process, which blocks.
            return await asyncio.wrap_future(await asyncio.to_thread(pool.submit, work, *arguments))
        except BrokenProcessPool as error:
            if pool is self._pool:
                self._pool = self._new_pool()
            raise UnavailableError("busy", "the fence worker was stopped; try again") from error
        finally:
            self._waiting -= 1

    def _new_pool(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _begin, self._setup)


def _begin(rules: RuleSet, tiles: list[Tile], prepared_folder: Path) -> None:
    global _assessor
    _assessor = Assessor(rules, Terrain(tiles, prepared_folder))
    yield_to_servers()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then ends this
    threading.Thread(target=_end_with_the_server, daemon=True).start()


def _end_with_the_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)


def _read(body: bytes, choice: FenceChoice) -> FenceRead:
    return fence_in(uploaded_files("the fence", body), choice)


def _survey(query: Query, zones: Sequence[Zone]) -> Survey:
    return _assessor.survey(query, zones)
