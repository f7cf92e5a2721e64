"""Runs background tasks, and remembers if one ends, so that the process does not seem healthy."""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from wsdb_runtime.service import Task

log = logging.getLogger(__name__)


class Supervisor:
    def __init__(self, tasks: Sequence[Task]) -> None:
        self._tasks = tasks
        self.failure: str | None = None

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Tasks stop in reverse order, so that each can use those before it to the end."""
        started = [asyncio.create_task(self._watch(task)) for task in self._tasks]
        try:
            yield
        finally:
            for task in reversed(started):
                task.cancel()
                await asyncio.wait([task])

    async def _watch(self, task: Task) -> None:
        name = getattr(task, "__qualname__", repr(task))
        try:
            await task()
        except asyncio.CancelledError:
            if (own := asyncio.current_task()) and own.cancelling():
                raise
            log.exception("%s failed", name)  # it waited on something that a library cancelled
        except Exception:
            log.exception("%s failed", name)
        self.failure = f"the background task {name} has stopped; restart this process"
