"""Waiting that always yields to cancellation, which `asyncio.wait_for` on Python 3.11 does not."""

import asyncio
from contextlib import suppress


async def rest(seconds: float, unless: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await unless.wait()
