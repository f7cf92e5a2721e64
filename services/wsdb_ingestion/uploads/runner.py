"""Runs import jobs in a worker process, at a lower priority than polls."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

from wsdb_ingestion.uploads.claims import INTERRUPTED, Claim, claim_next
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.waiting import rest
from wsdb_runtime.concurrency.workers import Lane, WorkerPool
from wsdb_runtime.errors import RefusalError, UnavailableError
from wsdb_runtime.storage.store import Store

log = logging.getLogger(__name__)

# The worker waits that long for the step after a preview.
IMPORTING = Lane(workers=1, cpu_s=900, niceness=10, memory_mb=1500, idle_s=120)
LOOK_INTERVAL_S = 10  # for jobs that were left to this replica by another
RENEWAL_INTERVAL_S = 10

ImportStep = Callable[[Claim], None]
"""Previews or applies a job, and records its success. It is sent to the worker process."""


class ImportRunner:
    def __init__(self, store: Store, step: ImportStep, clock: Clock) -> None:
        self._store, self._step, self._clock = store, step, clock
        self._workers = WorkerPool("the import", [__name__], lanes=(IMPORTING,))
        self._is_woken = asyncio.Event()

    def wake(self) -> None:
        """Says that a job is due. Call it on the event loop."""
        self._is_woken.set()

    async def run(self) -> None:
        try:
            while True:
                self._is_woken.clear()
                await self._run_due_jobs()
                await rest(LOOK_INTERVAL_S, unless=self._is_woken)
        finally:
            self._workers.end_idle_workers()

    async def _run_due_jobs(self) -> None:
        try:
            while claim := await asyncio.to_thread(claim_next, self._store, self._clock()):
                await self._see_through(claim)
        except UnavailableError as error:
            log.warning("could not run the uploaded imports: %s", error)

    async def _see_through(self, claim: Claim) -> None:
        failure: str | None = INTERRUPTED
        try:
            await self._work_while_claimed(claim)
            failure = None
        except UnavailableError as error:  # it may have come just after the commit
            log.warning("the import %s was interrupted: %s", claim.job.id, error)
        except RefusalError as error:
            failure = str(error)
        except Exception:
            log.exception("the import %s failed", claim.job.id)
            failure = "wsdb failed; the cause is in its log"
        finally:
            if failure:
                await asyncio.to_thread(claim.fail, failure)

    async def _work_while_claimed(self, claim: Claim) -> None:
        work = asyncio.create_task(self._workers.call(None, self._step, claim))
        try:
            while not (await asyncio.wait([work], timeout=RENEWAL_INTERVAL_S))[0]:
                with suppress(UnavailableError):  # the job itself may be holding the write lock
                    if not await asyncio.to_thread(claim.renew, self._clock()):
                        return
            work.result()
        finally:
            work.cancel()
