"""Starts a process again when it has died or stopped answering, as Kubernetes would."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from typing import Protocol, TypeVar

import aiohttp

from wsdb.processes import START_WAIT_S

WATCH_INTERVAL_S = 1
PROBE_TIMEOUT = aiohttp.ClientTimeout(5)
SILENCE_S = 60


class Watched(Protocol):
    health_url: str | None

    @property
    def is_running(self) -> bool: ...

    def start(self) -> None: ...

    def stop(self) -> None: ...

    def kill(self) -> None: ...


W = TypeVar("W", bound=Watched)


async def keep_running(
    child: W, session: aiohttp.ClientSession, may_restart: Callable[[W, str], bool]
) -> None:
    """Watches a child until `may_restart`, which is told what is wrong with it, says no."""
    deadline = time.monotonic() + SILENCE_S
    while True:
        await asyncio.sleep(WATCH_INTERVAL_S)
        status = await _health(session, child.health_url) if child.health_url else HTTPStatus.OK
        if not child.is_running:
            trouble = "has stopped"
        elif status == HTTPStatus.SERVICE_UNAVAILABLE:
            trouble = "fails /healthz"
        elif status is None and time.monotonic() > deadline:
            trouble = "does not answer"
        else:
            deadline = time.monotonic() + SILENCE_S if status else deadline
            continue
        if not may_restart(child, trouble):
            return
        await asyncio.to_thread(child.stop if status else child.kill)
        child.start()
        deadline = time.monotonic() + START_WAIT_S


async def _health(session: aiohttp.ClientSession, url: str) -> int | None:
    with suppress(aiohttp.ClientError, TimeoutError):
        async with session.get(url) as reply:
            return reply.status
    return None
