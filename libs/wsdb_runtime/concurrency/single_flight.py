"""One run of some work for all who ask while it is under way."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

T = TypeVar("T")


def single_flight(work: Callable[[], Awaitable[T]]) -> Callable[[], Awaitable[T]]:
    """For what anyone may ask for without a key, such as a probe, so that a crowd costs no more."""
    run: asyncio.Future[T] | None = None

    async def join() -> T:
        nonlocal run
        if run is None or run.done():
            run = asyncio.ensure_future(work())
        return await asyncio.shield(run)

    return join
