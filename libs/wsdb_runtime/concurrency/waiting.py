"""Waiting that always yields to cancellation, which `asyncio.wait_for` on Python 3.11 does not."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")

SLICE_S = 0.001


async def rest(seconds: float, unless: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await unless.wait()


async def paced(items: Iterable[T]) -> AsyncIterator[T]:
    """Yields the items of a long loop, and lets the event loop run about every millisecond."""
    since = time.perf_counter()
    for item in items:
        yield item
        if time.perf_counter() - since > SLICE_S:
            await asyncio.sleep(0)
            since = time.perf_counter()
