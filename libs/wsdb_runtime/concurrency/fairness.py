"""Queues callers fairly: devices first, keyless callers last, and round-robin within a rank."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from wsdb_runtime.concurrency.callers import Caller, Rank
from wsdb_runtime.concurrency.capacity import OverloadedError
from wsdb_runtime.telemetry.metrics import REQUESTS_SHED

MOST_TIMES_PASSED_OVER = 4  # so that a higher rank can slow a lower one, but never shut it out
FULL_QUEUES_IN_A_RANK = 10


class FairQueue:
    def __init__(self) -> None:
        self._waiting: dict[Rank, dict[Caller, deque[asyncio.Future[None]]]] = {r: {} for r in Rank}
        self._times_passed_over = dict.fromkeys(Rank, 0)

    def add(self, caller: Caller) -> asyncio.Future[None]:
        """Queues a caller, and gives a future that ends when it may start. Cancel that to leave."""
        waiter = asyncio.get_running_loop().create_future()
        self._waiting[caller.rank].setdefault(caller, deque()).append(waiter)
        return waiter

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
            waiter = (own := callers.pop(chosen)).popleft()
            if own:
                callers[chosen] = own  # behind the others of its rank
            if not waiter.cancelled():
                for each in ready:
                    self._times_passed_over[each.rank] += 1
                self._times_passed_over[chosen.rank] = 0
                waiter.set_result(None)
                return chosen
        return None


class Slots:
    """Lets so many things be done at once, and so many for one caller. The rest wait."""

    def __init__(self, in_all: int, for_each: int, most_waiting_for_each: int) -> None:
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
        waiter = self._queue.add(caller)
        self._start_next()
        try:
            await waiter
        except asyncio.CancelledError:
            (self._leave if waiter.cancelled() else self.release)(caller)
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
        return self._running[caller] < self._for_each


def _count_down(counts: Counter[Caller], caller: Caller) -> None:
    counts[caller] -= 1
    if not counts[caller]:
        del counts[caller]
