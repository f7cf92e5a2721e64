import asyncio

import pytest

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.health import monitor
from wsdb_runtime.health.findings import HealthCheck, ok


def monitor_that_sets(is_checked):
    async def check():
        is_checked.set()
        return ok("All is well.")

    return monitor.Monitor([("process", HealthCheck("example", check))])


@pytest.mark.parametrize("loop_iterations", range(1, 12))
async def test_a_process_can_be_stopped_in_the_instant_that_it_becomes_ready(loop_iterations):
    watching = monitor_that_sets(asyncio.Event())
    running = asyncio.create_task(watching.run(check_ready=lambda: asyncio.sleep(0)))
    for _ in range(loop_iterations):
        await asyncio.sleep(0)
    running.cancel()
    await asyncio.wait([running], timeout=5)
    assert running.cancelled()


async def test_a_process_that_is_never_ready_is_checked_after_its_grace(monkeypatch):
    async def refuse():
        raise UnavailableError("stale", "the replica is behind")

    monkeypatch.setattr(monitor, "START_GRACE_S", 0.01)
    running = asyncio.create_task(monitor_that_sets(is_checked := asyncio.Event()).run(refuse))
    async with asyncio.timeout(5):
        await is_checked.wait()
    assert running.cancel()  # it had not ended
