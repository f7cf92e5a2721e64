"""Replays the dead letters that an earlier release made because its tables had been migrated.

In a rolling upgrade its processes run on for a while. Since 0.3.0 such a process waits instead.
"""

import asyncio
import re
from contextlib import suppress

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import Bus
from wsdb_runtime.messaging.dead_letters import replay, waiting_letters
from wsdb_runtime.messaging.repairs import SENT_AGAIN, note_repair
from wsdb_runtime.messaging.topics import DEAD_LETTERS, TOPICS
from wsdb_runtime.storage.store import Store

FIRST_WAIT_S, LONGEST_WAIT_S = 20, 3600

_OUTDATED = re.compile(r"ProgrammingError: \(psycopg\.errors\.Undefined(Table|Column)\)")


async def keep_replaying(bus: Bus, store: Store) -> None:
    """Looks less and less often, because the old processes soon go."""
    wait_s = FIRST_WAIT_S
    while True:
        await asyncio.sleep(wait_s)
        with suppress(UnavailableError):  # the health check shows what still waits
            await replay_outdated(bus, store)
            wait_s = min(2 * wait_s, LONGEST_WAIT_S)


async def replay_outdated(bus: Bus, store: Store) -> None:
    """Replays those on this service's topics, and its own on topics that have no owner."""
    letters = [
        letter
        for letter in (each.message for each in await waiting_letters(bus))
        if _OUTDATED.match(letter.reason) and (topic := TOPICS.get(letter.topic))
        if (topic.owner or letter.service) == store.service
    ]
    for letter in letters:
        await replay(bus, letter, store if TOPICS[letter.topic].owner else None)
    note_repair(DEAD_LETTERS.name, SENT_AGAIN, [each.id for each in letters])
