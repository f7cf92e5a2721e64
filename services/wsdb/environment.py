"""Opens the installation that the environment names, for the length of one command."""

import asyncio
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, aclosing, closing, contextmanager
from typing import TYPE_CHECKING, Any

from wsdb_runtime.errors import ConflictError

if TYPE_CHECKING:
    from wsdb.installation import Installation


@contextmanager
def reach_installation(is_server: bool = False, **overrides: Any) -> Iterator["Installation"]:
    """Finds the data wherever it is: in SQLite, or in the PostgreSQL of the folder's cluster."""
    from wsdb.cluster.home import Home
    from wsdb.installation import Installation
    from wsdb_runtime.settings import load_settings

    settings = load_settings(**overrides)
    home = Home(settings.folder)
    with ExitStack() as stack:
        if settings.database_url is None and home.holds_the_data:
            settings = load_settings(**overrides | stack.enter_context(home.reached()))
        # The lock keeps a cluster from moving the data away from under this server.
        is_on_sqlite = settings.database_url is None
        if is_server and is_on_sqlite and not stack.enter_context(home.lock(is_shared=True)):
            raise ConflictError("folder-in-use", f"a cluster is starting on {settings.folder}")
        yield stack.enter_context(closing(Installation(settings)))


@contextmanager
def open_installation(
    *written: str, is_server: bool = False, **overrides: Any
) -> Iterator["Installation"]:
    """Opens the installation for a command, with its audit name, its trace and any demo data.

    `written` names the stores whose changes a running cluster should have before this ends.
    """
    from wsdb_runtime.access.audit import actor
    from wsdb_runtime.telemetry.tracing import exporting_traces, span

    with reach_installation(is_server, **overrides) as installation, ExitStack() as stack:
        if installation.settings.demo:
            from wsdb.demo import ensure_demo

            ensure_demo(installation)
        if not is_server:
            actor.set(f"the command line, as user {os.getuid()}")
            stack.enter_context(exporting_traces(installation.settings, "wsdb-command"))
            stack.enter_context(span("command"))
        yield installation
        wait_until_relayed(installation, *written)


def wait_until_relayed(installation: "Installation", *services: str) -> None:
    if services and installation.settings.kafka_brokers:
        asyncio.run(_wait_until_relayed(installation, services))


async def _wait_until_relayed(installation: "Installation", services: Iterable[str]) -> None:
    async with aclosing(installation.new_bus()) as bus:
        for service in services:
            await bus.wait_until_relayed(installation.store(service))
