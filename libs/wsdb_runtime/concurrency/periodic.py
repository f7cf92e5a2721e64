"""Work that a service does on a timer."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from wsdb_runtime.errors import RefusalError
from wsdb_runtime.messaging.bus import RETRY_INTERVAL_S
from wsdb_runtime.service import Task

log = logging.getLogger(__name__)

failing_work: dict[str, str] = {}
"""By purpose, why each of this process's timed jobs failed in both of its last two rounds."""


def every(interval_s: float, purpose: str, work: Callable[[], Awaitable[object]]) -> Task:
    """Starts at once. A round that is refused is logged, and the next one tries again."""

    async def repeat() -> None:
        has_failed = False
        while True:
            try:
                await work()
            except RefusalError as error:
                log.warning("could not %s: %s", purpose, error)
                if has_failed:
                    failing_work[purpose] = str(error)
                has_failed = True
            else:
                has_failed = False
                failing_work.pop(purpose, None)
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
