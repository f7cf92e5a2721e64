"""Queues that no caller can fill or jump: devices first, keyless callers last, and each in turn."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from wsdb_runtime.concurrency.callers import Caller, Rank
from wsdb_runtime.concurrency.capacity import OverloadedError
from wsdb_runtime.concurrency.poll_pressure import have_polls_queued
from wsdb_runtime.telemetry.metrics import REQUESTS_SHED

MOST_TIMES_PASSED_OVER = 4  # so that a higher rank can slow a lower one, but never shut it out
FULL_QUEUES_IN_A_RANK = 10
POLLS_FOR_EACH_TURN = 16
LONG_TURN_S = 0.003


class FairQueue:
    def __init__(self) -> None:
        self._waiting: dict[Rank, dict[Caller, deque[asyncio.Future[None]]]] = {r: {} for r in Rank}
        self._times_passed_over = dict.fromkeys(Rank, 0)

    def __bool__(self) -> bool:
        return any(self._waiting.values())

    def add(self, caller: Caller) -> asyncio.Future[None]:
        """Its result is set when the caller's turn comes. Cancel it to leave the queue."""
        turn = asyncio.get_running_loop().create_future()
        self._waiting[caller.rank].setdefault(caller, deque()).append(turn)
        return turn

    def wake_next(self, may_start: Callable[[Caller], bool] = lambda _: True) -> Caller | None:
        while ready := [
            first
            for callers in self._waiting.values()
            if (first := next(filter(may_start, callers), None))
        ]:
            overdue = (
                c for c in ready if self._times_passed_over[c.rank] >= MOST_TIMES_PASSED_OVER
            )
            chosen = next(overdue, ready[0])
            callers = self._waiting[chosen.rank]
            turn = (own := callers.pop(chosen)).popleft()
            if own:
                callers[chosen] = own  # behind the others of its rank
            if not turn.cancelled():
                for each in ready:
                    self._times_passed_over[each.rank] += 1
                self._times_passed_over[chosen.rank] = 0
                turn.set_result(None)
                return chosen
        return None


class Slots:
    """Lets so many things be done at once, and so many for one caller. The rest wait."""

    def __init__(
        self,
        in_all: int,
        for_each: int,
        most_waiting_for_each: int,
        is_tight: Callable[[], bool] = lambda: False,
    ) -> None:
        """While `is_tight`, a caller may have only one."""
        self._is_tight = is_tight
        self._free, self._for_each, self._most_waiting = in_all, for_each, most_waiting_for_each
        self._running, self._present = Counter[Caller](), Counter[Caller]()
        self._present_in_rank = Counter[Rank]()
        self._queue = FairQueue()

    @asynccontextmanager
    async def held(self, caller: Caller) -> AsyncIterator[None]:
        await self.acquire(caller)
        try:
            yield
        finally:
            self.release(caller)

    async def acquire(self, caller: Caller) -> None:
        """Raises OverloadedError at once for a caller whose own queue, or rank's, is full."""
        most = self._for_each + self._most_waiting
        if (
            self._present[caller] >= most
            or self._present_in_rank[caller.rank] >= FULL_QUEUES_IN_A_RANK * most
        ):
            REQUESTS_SHED.inc()
            raise OverloadedError
        self._present[caller] += 1
        self._present_in_rank[caller.rank] += 1
        turn = self._queue.add(caller)
        self._start_next()
        try:
            await turn
        except asyncio.CancelledError:
            (self._leave if turn.cancelled() else self.release)(caller)
            raise

    def release(self, caller: Caller) -> None:
        self._free += 1
        _count_down(self._running, caller)
        self._leave(caller)
        self._start_next()

    def _leave(self, caller: Caller) -> None:
        self._present_in_rank[caller.rank] -= 1
        _count_down(self._present, caller)

    def _start_next(self) -> None:
        while self._free and (caller := self._queue.wake_next(self.has_room)):
            self._free -= 1
            self._running[caller] += 1

    def has_room(self, caller: Caller) -> bool:
        return self._running[caller] < (1 if self._is_tight() else self._for_each)


class Turns:
    """Lets about one request go on in each turn of the event loop, so that polls pass between.

    A poll takes several turns. So if polls have been queueing, a long turn is followed by a rest.
    """

    def __init__(self) -> None:
        self.polls = 0
        """Answered since the last request went on. Many of them earn the others more turns."""
        self._queue, self._is_running, self._began_at = FairQueue(), False, 0.0

    async def wait(self, caller: Caller) -> None:
        turn = self._queue.add(caller)
        if not self._is_running:
            self._is_running = True
            asyncio.get_running_loop().call_soon(self._let_one_through)
        await turn

    def _let_one_through(self) -> None:
        """Polls during a rest earn no turns, or each long turn would be longer than the last."""
        self.polls = 0
        self._let_through()

    def _let_through(self) -> None:
        """The loop runs callbacks in order, so the requests go on between these two."""
        loop, count, self.polls = asyncio.get_running_loop(), self.polls // POLLS_FOR_EACH_TURN, 0
        loop.call_soon(self._begin_turn)
        for _ in range(1 + count):
            self._queue.wake_next()
        loop.call_soon(self._end_turn)

    def _begin_turn(self) -> None:
        self._began_at = time.perf_counter()

    def _end_turn(self) -> None:
        busy_s = time.perf_counter() - self._began_at
        if busy_s > LONG_TURN_S and have_polls_queued():
            asyncio.get_running_loop().call_later(2 * busy_s, self._let_one_through)
        elif self._queue:
            self._let_through()
        else:
            self._is_running = False


def _count_down(counts: Counter[Caller], caller: Caller) -> None:
    counts[caller] -= 1
    if not counts[caller]:
        del counts[caller]
