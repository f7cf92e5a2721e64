"""Opens the history for a command, which may run with no server to keep it up to date."""

import asyncio
from collections.abc import Sequence
from contextlib import aclosing
from typing import Any

from wsdb.installation import Installation
from wsdb_directory.directory import Directory
from wsdb_history.handlers import registry_consumers
from wsdb_registry.directory import StoredDirectory
from wsdb_runtime.messaging.backlog import wait_until_consumed
from wsdb_runtime.messaging.bus import Consumer
from wsdb_runtime.messaging.local_bus import LocalBus
from wsdb_runtime.storage.store import Store


def open_history(installation: Installation) -> tuple[Store, Directory]:
    """Returns the history's store, with the registry's last changes in it, and the directory."""
    store = installation.store("history")
    directory = StoredDirectory(installation.store("registry"), installation.rules)
    asyncio.run(_catch_up(installation, registry_consumers(store, directory)))
    return store, directory


async def _catch_up(installation: Installation, consumers: Sequence[Consumer[Any]]) -> None:
    async with aclosing(installation.new_bus()) as bus:
        if isinstance(bus, LocalBus):
            for each in consumers:
                await bus.consume_waiting("history", each)
        else:
            await wait_until_consumed(bus, "history", [each.topic for each in consumers])
