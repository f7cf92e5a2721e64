"""The history goes on from where an earlier release's registry stopped reading Kafka."""

import asyncio
from contextlib import aclosing
from dataclasses import replace
from datetime import UTC, datetime

from tests.support.replicas import until
from wsdb_events.v1.history_pb2 import GrantLog
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.messaging.bus import Consumer
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.kafka.connection import KafkaConnection
from wsdb_runtime.messaging.topics import GRANT_LOG, TOPICS


def logs(*names):
    return [seal(GRANT_LOG, name, GrantLog(replica=name), datetime.now(UTC)) for name in names]


async def consume_all(installation, service, records):
    """Sends records, and returns the keys of all that the service is then given."""
    keys = []

    async def handle(events):
        keys.extend(each.key for each in events)

    async def is_done():
        return keys and not any((await bus.lags(service, [GRANT_LOG])).values())

    async with aclosing(installation.new_bus()) as bus:
        await bus.send(records)
        consumers = [Consumer(GRANT_LOG, handle)]
        async with Supervisor([lambda: bus.consume(service, consumers)]).running():
            await until(is_done)
    return sorted(keys)


async def test_the_log_grows_and_nothing_is_read_twice_or_skipped(installation, monkeypatch):
    with monkeypatch.context() as released:
        released.setitem(TOPICS, GRANT_LOG.name, replace(GRANT_LOG, partitions=1))
        released.setattr(KafkaConnection, "_grow", lambda *_: asyncio.sleep(0))
        assert await consume_all(installation, "registry", logs("old")) == ["old"]
        async with aclosing(installation.new_bus()) as bus:
            await bus.send(logs("unread"))

    new = [f"new/{number}" for number in range(6)]
    assert await consume_all(installation, "history", logs(*new)) == [*new, "unread"]
    async with aclosing(KafkaConnection(installation.settings)) as kafka:
        assert (await kafka.cluster()).partitions[kafka.physical(GRANT_LOG.name)] == 6
