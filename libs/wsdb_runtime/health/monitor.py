"""Runs a process's health checks, on a timer and on request, for its log, metric and report."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress

from wsdb_runtime.concurrency.single_flight import single_flight
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.health.findings import (
    Finding,
    HealthCheck,
    HealthStatus,
    Outcome,
    degraded,
    sentence,
)
from wsdb_runtime.telemetry.metrics import HEALTH

log = logging.getLogger(__name__)

CHECK_TIMEOUT_S, TIMEOUT_STEPS = 10, 10
START_GRACE_S, READY_POLL_S = 120, 0.2


class Monitor:
    def __init__(self, checks: Iterable[tuple[str, HealthCheck]], is_logged: bool = True) -> None:
        """Each check comes with the name of the service, or other component, that it is about."""
        self._watched = [_WatchedCheck(*each, is_logged) for each in checks]

    async def findings(self) -> list[Finding]:
        """Runs every check now."""
        return await asyncio.gather(*(each.finding() for each in self._watched))

    async def run(self, check_ready: Callable[[], Awaitable[object]]) -> None:
        """Repeats every check until cancelled. A process that is starting gets time to be ready."""
        await until_ready(check_ready, START_GRACE_S)
        async with asyncio.TaskGroup() as tasks:
            for each in self._watched:
                tasks.create_task(each.repeat())


class _WatchedCheck:
    def __init__(self, component: str, check: HealthCheck, is_logged: bool) -> None:
        self._component, self._check, self._is_logged = component, check, is_logged
        self._status = HealthStatus.OK
        # A run that hangs is joined and not repeated, so that it ties up one thread at most.
        self._outcome = single_flight(self._outcome_or_fault)

    async def repeat(self) -> None:
        while True:
            await self.finding()
            await asyncio.sleep(self._check.interval_s)

    async def finding(self) -> Finding:
        running = asyncio.ensure_future(self._outcome())
        try:
            # In steps, so that one pause of the whole process does not run out every check's time.
            for _ in range(TIMEOUT_STEPS):
                if (await asyncio.wait([running], timeout=CHECK_TIMEOUT_S / TIMEOUT_STEPS))[0]:
                    outcome = running.result()
                    break
            else:
                outcome = self._not_made(f"It took over {CHECK_TIMEOUT_S} s.")
        finally:
            running.cancel()
        self._note(outcome)
        return Finding.of(self._check.name, outcome)

    async def _outcome_or_fault(self) -> Outcome:
        try:
            return await self._check.run()
        except (RefusalError, OSError) as error:
            return self._not_made(sentence(error))
        except Exception as error:
            if self._status is HealthStatus.OK:
                log.exception("the health check %s failed", self._check.name)
            return self._not_made(f"It raised {type(error).__name__}.")

    def _not_made(self, why: str) -> Outcome:
        return degraded(
            f"This could not be checked for {self._component}. {why}",
            "Mend the other findings first. If this one stays, read that service's log.",
        )

    def _note(self, outcome: Outcome) -> None:
        HEALTH.labels(self._component, self._check.name).set(outcome.status.severity)
        if self._is_logged and outcome.status is not self._status:
            level = logging.ERROR if outcome.status is HealthStatus.FAILING else logging.WARNING
            log.log(level, "health check %s is now %s: %s %s", self._check.name, *outcome)
        self._status = outcome.status


async def until_ready(check: Callable[[], Awaitable[object]], most_s: float) -> None:
    """Returns once `check` raises no refusal, or after `most_s` if it never stops refusing."""
    with suppress(TimeoutError):
        async with asyncio.timeout(most_s):
            while True:
                with suppress(RefusalError):
                    await check()
                    return
                await asyncio.sleep(READY_POLL_S)
