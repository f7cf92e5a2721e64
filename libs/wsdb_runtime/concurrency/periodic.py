"""Work that a service does on a timer."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from wsdb_runtime.errors import RefusalError
from wsdb_runtime.messaging.bus import RETRY_INTERVAL_S
from wsdb_runtime.service import Task

log = logging.getLogger(__name__)


def every(interval_s: float, purpose: str, work: Callable[[], Awaitable[object]]) -> Task:
    """Starts at once. A round that is refused is logged, and the next one tries again."""

    async def repeat() -> None:
        while True:
            try:
                await work()
            except RefusalError as error:
                log.warning("could not %s: %s", purpose, error)
            await asyncio.sleep(interval_s)

    return repeat


def once(purpose: str, work: Callable[[], Awaitable[object]]) -> Task:
    """Tries at the start, and again until it is not refused."""

    async def persist() -> None:
        has_warned = False
        while True:
            try:
                await work()
            except RefusalError as error:
                if not has_warned:
                    log.warning("could not %s yet: %s", purpose, error)
                has_warned = True
                await asyncio.sleep(RETRY_INTERVAL_S)
            else:
                await asyncio.Event().wait()  # a task that ends counts as a failure

    return persist
