"""A server's own refreshes. Each runs as `wsdb fetch`, so that it holds up no request."""

import asyncio
import logging
import sys
from datetime import timedelta

from wsdb.importing.refresh_sources import source_files
from wsdb.installation import Installation
from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.importing.sources import Sources
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.settings import environment_of

log = logging.getLogger(__name__)

LONGEST_REFRESH_S = 3600  # a source that trickles for ever must not stop every later refresh


async def refresh_if_due(installation: Installation, interval: timedelta) -> None:
    """Fetches each source that is `interval` old, or that is due another try."""
    if not (names := await asyncio.to_thread(_due_files, installation, interval)):
        return
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "wsdb_cli", "fetch", *(f"--only={each}" for each in names)),
        stderr=asyncio.subprocess.PIPE,
        env=environment_of(installation.settings),
    )
    try:
        async with asyncio.timeout(LONGEST_REFRESH_S):
            _, errors = await process.communicate()
    except TimeoutError:
        raise UnavailableError("refresh", f"it took over {LONGEST_REFRESH_S} s") from None
    finally:
        if process.returncode is None:
            process.kill()
    if process.returncode:
        last_line = errors.decode(errors="replace").strip().rpartition("\n")[2]
        raise UnavailableError("refresh", last_line)
    await asyncio.to_thread(_log_troubles, installation)


def _due_files(installation: Installation, interval: timedelta) -> list[str]:
    now = system_clock()
    names = {each.key: each.name for each in source_files(installation.settings, now)}
    with installation.store("ingestion").read() as connection:
        latest = Catalogue(connection).latest()
        checked_at = latest.stations_checked_at if latest else None
        return [names[key] for key in Sources(connection).due(names, interval, now, checked_at)]


def _log_troubles(installation: Installation) -> None:
    with installation.store("ingestion").read() as connection:
        for each in Sources(connection).statuses():
            if each.failure:
                log.warning("could not refresh the %s records: %s", each.kind, each.failure)
        for held in Sources(connection).held_back():
            log.warning("a refresh is holding back a loss: %s", held.reason)
