"""Sheds the requests that a process could not answer soon, so that it answers the rest quickly."""

import asyncio
import random
from collections.abc import Iterator
from contextlib import contextmanager

from wsdb_runtime.concurrency.callers import Caller, Rank
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.telemetry.metrics import REQUESTS_SHED

LONGEST_RETRY_S = 10
MODEST_SHARE = 0.1
_ANYONE = Caller(Rank.KEYLESS, "")


class OverloadedError(UnavailableError):
    def __init__(self) -> None:
        super().__init__("overloaded", "this server is past its capacity; try again")
        self.retry_after_s = random.randint(1, LONGEST_RETRY_S)  # so they do not return as one


class Capacity:
    """Counts requests, and not their time, so that a pause of the process sheds nothing by itself.

    A poll never waits for anything, so only one is ever in hand; the queue is the others that the
    same iteration of the event loop has read. So a request keeps its place until that has ended.
    """

    def __init__(self, most_waiting: int) -> None:
        self._room = self._most_waiting = most_waiting
        self._held: dict[Caller, int] = {}
        self._finished: list[Caller] = []

    def enter(self, caller: Caller = _ANYONE) -> OverloadedError | None:
        held = self._held.get(caller, 0)
        if self._room <= 0 and not self._has_reserve_for(caller, held):
            REQUESTS_SHED.inc()
            return OverloadedError()
        self._room, self._held[caller] = self._room - 1, held + 1
        return None

    def pass_through(self, caller: Caller = _ANYONE) -> OverloadedError | None:
        """Takes a place for this iteration of the event loop alone."""
        if (overload := self.enter(caller)) is None:
            self.leave(caller)
        return overload

    def leave(self, caller: Caller = _ANYONE) -> None:
        if not self._finished:
            asyncio.get_running_loop().call_soon(self._end_iteration)
        self._finished.append(caller)

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Frees a request's place while its body uploads, so that slow senders cannot hold all."""
        self._room += 1
        try:
            yield
        finally:
            self._room -= 1

    def _has_reserve_for(self, caller: Caller, held: int) -> bool:
        """As much room again is kept for accounts that hold little, so that none is shut out."""
        is_modest = held < self._most_waiting * MODEST_SHARE
        return is_modest and caller.rank is not Rank.KEYLESS and -self._room < self._most_waiting

    def _end_iteration(self) -> None:
        for caller in self._finished:
            if still_held := self._held.pop(caller, 1) - 1:
                self._held[caller] = still_held
        self._room += len(self._finished)
        self._finished.clear()
