"""Waiting that always yields to cancellation, which `asyncio.wait_for` on Python 3.11 does not."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import TypeVar

T = TypeVar("T")

SLICE_S = 0.001


async def rest(seconds: float, unless: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await unless.wait()


async def give_way() -> None:
    """Lets the event loop run between two pieces of a long job.

    The jobs resume one at a time, in order. Were they all to resume in the loop's next iteration,
    a poll would wait for a piece of every one.
    """
    async with _lock_of(asyncio.get_running_loop()):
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
def _lock_of(_loop: asyncio.AbstractEventLoop) -> asyncio.Lock:
    return asyncio.Lock()
