"""The health checks that a process runs: those that all services need, and each one's own."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.periodic import failing_work
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.health.clock_checks import leap_check, store_clock_check
from wsdb_runtime.health.event_checks import agreement_check, backlog_check, replica_check
from wsdb_runtime.health.findings import (
    HealthCheck,
    Outcome,
    combined,
    degraded,
    failing,
    ok,
    sentence,
)
from wsdb_runtime.health.storage_checks import disk_check, repairs_check, store_check
from wsdb_runtime.messaging.backlog import Measurable
from wsdb_runtime.messaging.bus import Bus
from wsdb_runtime.service import Service

PROCESS = "process"


def checks_of(
    services: Sequence[Service], bus: Bus, clock: Clock, folder: Path | None
) -> Iterator[tuple[str, HealthCheck]]:
    """Yields each check, with the name of the component that it is about."""
    yield PROCESS, leap_check(clock)
    if folder:
        yield PROCESS, disk_check(folder)
    for service in services:
        checks = list(service.health)
        if store := service.store:
            checks += (
                store_check(store),
                store_clock_check(store, clock),
                repairs_check(store, clock),
            )
        if follower := service.follower:
            checks += replica_check(service.name, follower), agreement_check(service.name, follower)
        if isinstance(bus, Measurable):
            checks.append(backlog_check(service, bus))
        yield from ((service.name, each) for each in checks)


def task_check(supervisor: Supervisor) -> HealthCheck:
    async def run() -> Outcome:
        if supervisor.failure:
            return failing(sentence(supervisor.failure), "Restart it, and report its logged error.")
        troubles = [
            degraded(sentence(f"wsdb could not {purpose}: {why}"), "Mend that. It is tried again.")
            for purpose, why in failing_work.items()
        ]
        return combined(troubles or [ok("No background work has stopped, or keeps failing.")])

    return HealthCheck("tasks", run)
