"""Sheds the requests that a process could not answer soon, so that it answers the rest quickly."""

import asyncio
import random
from collections.abc import Iterator
from contextlib import contextmanager

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.metrics import REQUESTS_SHED

LONGEST_RETRY_S = 10


class OverloadedError(UnavailableError):
    def __init__(self) -> None:
        super().__init__("overloaded", "this server is past its capacity; try again")
        self.retry_after_s = random.randint(1, LONGEST_RETRY_S)  # so they do not return as one


class Capacity:
    """Counts requests, and not their time, so that a pause of the process sheds nothing by itself.

    A poll never waits for anything, so only one is ever in hand; the queue is the others that the
    same turn of the event loop has read. So a request keeps its place until that turn has ended.
    """

    def __init__(self, most_waiting: int) -> None:
        self._room, self._finished = most_waiting, 0

    def enter(self) -> OverloadedError | None:
        if self._room <= 0:
            REQUESTS_SHED.inc()
            return OverloadedError()
        self._room -= 1
        return None

    def pass_through(self) -> OverloadedError | None:
        """A place for this turn alone."""
        if (overload := self.enter()) is None:
            self.leave()
        return overload

    def leave(self) -> None:
        if not self._finished:
            asyncio.get_running_loop().call_soon(self._end_turn)
        self._finished += 1

    @contextmanager
    def aside(self) -> Iterator[None]:
        """While a body is on its way, or slow senders could hold every place."""
        self._room += 1
        try:
            yield
        finally:
            self._room -= 1

    def _end_turn(self) -> None:
        self._room, self._finished = self._room + self._finished, 0
