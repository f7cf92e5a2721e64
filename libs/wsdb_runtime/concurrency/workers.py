"""Does costly work in other processes, within limits of processor time and memory.

In a thread it would hold the GIL against every request, and nothing could stop it. A job is tried
first in a quick lane. One that needs longer starts again in a slow lane, so that small jobs never
wait behind large ones.
"""

import asyncio
import multiprocessing
import os
import resource
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, TypeVar, cast

import psutil

from wsdb_runtime.concurrency.callers import Rank, current_caller
from wsdb_runtime.concurrency.fairness import Slots
from wsdb_runtime.concurrency.orphans import end_with_the_parent
from wsdb_runtime.concurrency.priority import lower_priority
from wsdb_runtime.errors import InvalidInputError, UnavailableError
from wsdb_runtime.storage.memo import Memo

T = TypeVar("T")


class Lane(NamedTuple):
    workers: int
    cpu_s: float
    """For one job. Unlike time by the clock, it does not shrink on a busy machine."""
    niceness: int
    memory_mb: int = 1000
    idle_s: float = 15
    """How long a worker is kept without a job. It holds all the memory that any has needed."""


QUICK, SLOW = Lane(3, 0.75, 2), Lane(2, 20, 10)
MOST_WAITING_FOR_EACH = 20
START_AFTER_S = 2  # so that it does not slow the server's own start
JOBS_REMEMBERED = 10_000

# Workers are forked from one process that has done the imports, so a new one starts in a moment.
_context = multiprocessing.get_context("forkserver")
_preloaded = {__name__}


class TooCostlyError(InvalidInputError):
    """The same request will never succeed."""


class _LimitReachedError(Exception):
    pass


class WorkerPool:
    """`subject` names a job in a refusal. `setup` is called in each worker as it starts."""

    def __init__(
        self,
        subject: str,
        modules: list[str],
        setup: Callable[[], object] = os.getpid,
        lanes: tuple[Lane, ...] = (QUICK, SLOW),
    ) -> None:
        _preloaded.update(modules)
        _context.set_forkserver_preload(sorted(_preloaded))
        self._subject, self._setup, self._lanes = subject, setup, lanes
        self._slots = {lane: Slots(lane.workers, 1, MOST_WAITING_FOR_EACH) for lane in lanes}
        self._idle: dict[Lane, list[_Worker]] = {lane: [] for lane in lanes}
        self._threads = ThreadPoolExecutor(2 * sum(lane.workers for lane in lanes))
        self._spare_lane: Lane | None = None
        self._lanes_outgrown = Memo[bytes | None, int](JOBS_REMEMBERED)

    async def run(self) -> None:
        """Keeps one worker ready from before the first job, and ends them with the service."""
        self._spare_lane = self._lanes[0]
        try:
            await asyncio.sleep(START_AFTER_S)
            with suppress(UnavailableError):
                await self.call(None, os.getpid)
            await asyncio.Event().wait()
        finally:
            self.end_idle_workers()

    def end_idle_workers(self) -> None:
        for idle in self._idle.values():
            while idle:
                idle.pop().kill()

    async def call(self, name: bytes | None, work: Callable[..., T], *arguments: object) -> T:
        """Cancelling this ends the work. A job of the same name is taken to cost the same."""
        caller = current_caller()
        if caller.rank is Rank.KEYLESS:
            caller = caller._replace(name="")  # they count as one, because addresses are cheap
        for number in range(self._lanes_outgrown.get(name) or 0, len(self._lanes)):
            async with self._slots[lane := self._lanes[number]].held(caller):
                try:
                    return cast(T, await self._in_worker(lane, work, arguments))
                except _LimitReachedError:
                    self._lanes_outgrown.put(name, number + 1 if name else 0)
        limit = f"{self._lanes[-1].cpu_s:g} s or {self._lanes[-1].memory_mb:,} MB"
        raise TooCostlyError(
            "over-budget", f"{self._subject} takes over {limit} to work out; simplify or divide it"
        )

    async def _in_worker(
        self, lane: Lane, work: Callable[..., object], arguments: tuple[object, ...]
    ) -> object:
        idle = self._idle[lane]
        idle[:] = [each for each in idle if each.is_alive]
        worker = idle.pop() if idle else _Worker(lane, self._setup)
        if worker.expiry:
            worker.expiry.cancel()
        try:
            loop = asyncio.get_running_loop()
            result, error = await loop.run_in_executor(self._threads, worker.do, work, arguments)
        except BaseException:
            worker.kill()
            raise
        idle.append(worker)
        worker.expiry = loop.call_later(lane.idle_s, self._retire, lane, worker)
        if error:
            raise error
        return result

    def _retire(self, lane: Lane, worker: "_Worker") -> None:
        idle = self._idle[lane]
        if worker in idle and (lane != self._spare_lane or len(idle) > 1):
            idle.remove(worker)
            worker.kill()


class _Worker:
    """`do` blocks, and so is for a thread. `kill` may be called from another at any time."""

    def __init__(self, lane: Lane, setup: Callable[[], object]) -> None:
        self._connection, self._its_end = _context.Pipe()
        self._process = _context.Process(
            target=_serve, args=(self._its_end, lane, setup), daemon=True
        )
        self._is_killed = False
        self.expiry: asyncio.TimerHandle | None = None

    @property
    def is_alive(self) -> bool:
        return not self._connection.poll()  # an idle one says nothing, unless by closing its end

    def do(self, work: Callable[..., object], arguments: tuple[object, ...]) -> Any:
        try:
            if self._process.pid is None:
                with self._its_end:
                    self._process.start()
            if self._is_killed:  # while it was starting
                self.kill()
            self._connection.send((work, arguments))
            return self._connection.recv()
        except (EOFError, OSError) as error:
            if self._process.pid is not None:
                self._process.join(5)
            if self._process.exitcode == -signal.SIGPROF:
                raise _LimitReachedError from None
            raise UnavailableError("busy", "a worker process was stopped; try again") from error

    def kill(self) -> None:
        self._is_killed = True
        if self._process.pid is not None:
            self._process.kill()


def _serve(connection: Connection, lane: Lane, setup: Callable[[], object]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then ends this
    end_with_the_parent()
    lower_priority(lane.niceness)
    setup()
    _limit_memory(lane.memory_mb)
    with suppress(EOFError, OSError):
        while True:
            work, arguments = connection.recv()
            # Nothing handles this timer's signal, so it ends the process even inside a library.
            signal.setitimer(signal.ITIMER_PROF, lane.cpu_s)
            outcome = _outcome_of(work, arguments)
            signal.setitimer(signal.ITIMER_PROF, 0)
            connection.send(outcome)


def _outcome_of(
    work: Callable[..., object], arguments: tuple[object, ...]
) -> tuple[object, Exception | None]:
    try:
        return work(*arguments), None
    except Exception as error:
        if isinstance(error, MemoryError) or "std::bad_alloc" in str(error):
            signal.raise_signal(signal.SIGPROF)
        return None, error


def _limit_memory(more_mb: int) -> None:
    """Lets this process take that much more memory. Only Linux keeps this limit."""
    if used := getattr(psutil.Process().memory_info(), "data", 0):
        with suppress(ValueError):  # it is lower already
            resource.setrlimit(resource.RLIMIT_DATA, (most := used + more_mb * 10**6, most))
