"""A cluster keeps airtime ledgers and budgets in Kafka alone; one process, in its bus store."""

import asyncio
from contextlib import aclosing

from wsdb.installation import Installation
from wsdb_runtime.messaging.bus import Bus, read_to_end
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.local_bus import BUS_STORE
from wsdb_runtime.messaging.topics import BUDGETS, LEDGERS
from wsdb_runtime.storage import outbox

_TOPICS = (LEDGERS, BUDGETS)


def copy_ledgers_from_kafka(source: Installation, target: Installation) -> None:
    async def read() -> list[Record]:
        async with aclosing(source.new_bus()) as bus:
            return list((await _newest_on(bus)).values())

    records = asyncio.run(read())
    with target.store(BUS_STORE).write() as connection:
        outbox.append(connection, records)


def copy_ledgers_to_kafka(source: Installation, target: Installation) -> None:
    """Sends those that Kafka lacks. Any that it still has is as new as the backup's, or newer."""

    async def send(records: list[Record]) -> None:
        async with aclosing(target.new_bus()) as bus:
            held = await _newest_on(bus)
            await bus.send([each for each in records if (each.topic, each.key) not in held])

    with source.store(BUS_STORE).read() as connection:
        rows = outbox.read_after(connection, 0, [topic.name for topic in _TOPICS], None)
    if rows:
        asyncio.run(send([record for _, record in rows]))


async def _newest_on(bus: Bus) -> dict[tuple[str, str], Record]:
    return {(r.topic, r.key): r for topic in _TOPICS async for r in read_to_end(bus, topic)}
