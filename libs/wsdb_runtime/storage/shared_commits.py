"""Lets requests that arrive together share one transaction, and so one wait for the disk."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextvars import Context
from typing import Generic, TypeVar

T = TypeVar("T")
R = TypeVar("R")


class SharedCommits(Generic[T, R]):
    """Runs one commit at a time. Whatever arrives meanwhile goes into the next, without a timer.

    `commit` returns an outcome for each item, in order. An outcome that is an exception is raised
    to that item's caller alone, and one that `commit` itself raises goes to all of them.
    """

    def __init__(
        self, commit: Callable[[list[T]], Awaitable[Sequence[R | Exception]]], most_size: int
    ) -> None:
        self._commit, self._most_size = commit, most_size
        self._waiting: deque[tuple[T, int, asyncio.Future[R]]] = deque()
        self._task: asyncio.Task[None] | None = None

    async def submit(self, item: T, size: int = 1) -> R:
        """Returns once the item is committed. One that is larger than `most_size` goes alone."""
        loop = asyncio.get_running_loop()
        outcome: asyncio.Future[R] = loop.create_future()
        self._waiting.append((item, size, outcome))
        if self._task is None or self._task.done():
            # The commit belongs to no one caller, so it takes nobody's trace, name or slot.
            self._task = loop.create_task(self._commit_all(), context=Context())
        return await outcome

    async def _commit_all(self) -> None:
        while self._waiting:
            items, futures = self._take()
            try:
                outcomes = await self._commit(items)
                pairs = list(zip(futures, outcomes, strict=True))
            except Exception as error:
                pairs = [(future, error) for future in futures]
            for future, outcome in pairs:
                if future.cancelled():
                    continue
                if isinstance(outcome, Exception):
                    future.set_exception(outcome)
                else:
                    future.set_result(outcome)

    def _take(self) -> tuple[list[T], list[asyncio.Future[R]]]:
        items: list[T] = []
        futures, room = [], self._most_size
        while self._waiting and (not items or self._waiting[0][1] <= room):
            item, size, future = self._waiting.popleft()
            items.append(item)
            futures.append(future)
            room -= size
        return items, futures
