"""A cluster keeps airtime ledgers and budgets in Kafka alone; one process, in its bus store."""

import asyncio
from contextlib import aclosing

from wsdb.installation import Installation
from wsdb_runtime.messaging.bus import read_to_end
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.local_bus import BUS_STORE
from wsdb_runtime.messaging.topics import BUDGETS, LEDGERS
from wsdb_runtime.storage import outbox

_TOPICS = (LEDGERS, BUDGETS)


def copy_ledgers_from_kafka(source: Installation, target: Installation) -> None:
    async def read() -> list[Record]:
        async with aclosing(source.new_bus()) as bus:
            newest = {r[:2]: r for topic in _TOPICS async for r in read_to_end(bus, topic)}
        return list(newest.values())

    records = asyncio.run(read())
    with target.store(BUS_STORE).write() as connection:
        outbox.append(connection, records)


def copy_ledgers_to_kafka(source: Installation, target: Installation) -> None:
    async def send(records: list[Record]) -> None:
        async with aclosing(target.new_bus()) as bus:
            await bus.send(records)

    with source.store(BUS_STORE).read() as connection:
        rows = outbox.read_after(connection, 0, [topic.name for topic in _TOPICS], None)
    if rows:
        asyncio.run(send([record for _, record in rows]))
