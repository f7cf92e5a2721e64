"""Waiting that always yields to cancellation, which `asyncio.wait_for` on Python 3.11 does not."""

import asyncio
import sys
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import TypeVar

from wsdb_runtime.concurrency.callers import current_caller
from wsdb_runtime.concurrency.fairness import Slots

T = TypeVar("T")

SLICE_S = 0.001


async def rest(seconds: float, unless: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await unless.wait()


async def give_way() -> None:
    """Lets the event loop run between two pieces of a long job.

    The jobs resume one at a time, and their callers in rotation. Were they all to resume in the
    loop's next iteration, a poll would wait for a piece of every one.
    """
    async with _slot_of(asyncio.get_running_loop()).held(current_caller()):
        await asyncio.sleep(0)


async def paced(items: Iterable[T]) -> AsyncIterator[T]:
    """Yields the items of a long loop, and lets the event loop run about every millisecond."""
    since = time.perf_counter()
    for item in items:
        yield item
        if time.perf_counter() - since > SLICE_S:
            await give_way()
            since = time.perf_counter()


@lru_cache(maxsize=4)
def _slot_of(_loop: asyncio.AbstractEventLoop) -> Slots:
    return Slots(1, 1, sys.maxsize)  # a job that has begun is never shed
