"""Waiting that always yields to cancellation, which `asyncio.wait_for` on Python 3.11 does not."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from typing import TypeVar

from wsdb_runtime.concurrency.callers import current_request

T = TypeVar("T")

SLICE_S = 0.001


async def rest(seconds: float, unless: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await unless.wait()


async def paced(items: Iterable[T]) -> AsyncIterator[T]:
    """For long work on the event loop: it gives way often, so that no request waits behind it."""
    since = time.perf_counter()
    for item in items:
        yield item
        if time.perf_counter() - since > SLICE_S:
            await give_way()
            since = time.perf_counter()


async def give_way() -> None:
    """A request waits for its caller's next turn, so that many long ones add up to no more."""
    request = current_request.get()
    await (request.give_way(request.caller) if request and request.give_way else asyncio.sleep(0))
