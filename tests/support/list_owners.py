"""The registry's and notification's consumers of imported lists, without the rest of a server."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from anyio.from_thread import start_blocking_portal

from wsdb.installation import Installation
from wsdb_notification.addresses import ADDRESSES
from wsdb_registry.imported_lists import imported_list_consumer
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.bus import Consumer
from wsdb_runtime.messaging.imported_lists import list_consumer


def list_consumers(installation: Installation) -> dict[str, Consumer[Any]]:
    """Builds each owner's consumer."""
    return {
        "registry": imported_list_consumer(installation.store("registry"), system_clock),
        "notification": list_consumer(installation.store("notification"), system_clock, ADDRESSES),
    }


@contextmanager
def owners_running(installation: Installation) -> Iterator[None]:
    """Runs the consumers on the local bus until the block ends."""
    bus = installation.new_bus()
    with start_blocking_portal() as loop:
        consumers = list_consumers(installation).items()
        tasks = [loop.start_task_soon(bus.consume, name, [each]) for name, each in consumers]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
