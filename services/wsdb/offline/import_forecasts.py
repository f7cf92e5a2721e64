"""Adds to a preview or a dry run what its change would take from devices."""

import asyncio
from contextlib import aclosing
from functools import partial

from wsdb.installation import Installation
from wsdb.offline.planner import Planner
from wsdb.offline.replays import forecast, grant_records
from wsdb_directory.grant_records import Serialized
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.messaging.backlog import wait_until_consumed
from wsdb_runtime.messaging.topics import GRANT_LOG


def add_forecast(installation: Installation, outcome: Outcome) -> None:
    """A failure only warns, so that a history which is down holds up no import."""
    if not any(outcome.change):
        return
    change = Serialized(content=outcome.change.published().SerializeToString())
    try:
        asyncio.run(_wait_for_last_polls(installation))
        outcome.forecast = forecast(
            grant_records(installation), partial(Planner, installation), change
        )
    except RefusalError as error:
        outcome.warnings.insert(0, f"what devices would lose could not be worked out: {error}")


async def _wait_for_last_polls(installation: Installation) -> None:
    async with aclosing(installation.new_bus()) as bus:
        await wait_until_consumed(bus, "history", [GRANT_LOG])
