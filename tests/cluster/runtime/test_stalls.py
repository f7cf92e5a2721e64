"""Kafka clients that go quiet without failing."""

import asyncio
from contextlib import aclosing
from datetime import UTC, datetime

import pytest

from wsdb_events.v1.airtime_pb2 import AirtimeReport
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import Consumer
from wsdb_runtime.messaging.delivery import ReassignedError
from wsdb_runtime.messaging.events import Record, seal
from wsdb_runtime.messaging.kafka import watchdog
from wsdb_runtime.messaging.kafka.bus import KafkaBus
from wsdb_runtime.messaging.topics import AIRTIME, KEYS
from wsdb_runtime.settings import Settings


async def keys_to_the_end(reader):
    keys = []
    while (batch := await reader.read()).current_as_of is None:
        keys += (record.key for record in batch.records)
    return keys


async def test_a_reader_whose_consumer_stops_fetching_goes_on_from_where_it_was(servers):
    bus = KafkaBus(Settings(**servers.new_topics()))
    async with aclosing(bus), aclosing(bus.reader([KEYS])) as reader:
        await bus.send([Record(KEYS.name, "first", b"1")])
        assert await keys_to_the_end(reader) == ["first"]

        reader._consumer.pause(*reader._consumer.assignment())
        await bus.send([Record(KEYS.name, "second", b"2")])
        with pytest.raises(UnavailableError, match="stopped sending"):
            await reader.read()
        assert await keys_to_the_end(reader) == ["second"]


async def test_a_worker_that_drops_its_last_event_is_replaced(servers, monkeypatch):
    monkeypatch.setattr(watchdog, "CHECK_INTERVAL_S", 0.5)
    monkeypatch.setattr(watchdog, "LEAST_PATIENCE_S", 3)
    deliveries, is_handled = [], asyncio.Event()

    async def handle(events):
        deliveries.append([event.key for event in events])
        if len(deliveries) == 1:
            raise ReassignedError  # though the partition stays, so nothing fetches it again
        is_handled.set()

    async with aclosing(KafkaBus(Settings(**servers.new_topics()))) as bus:
        await bus.send([seal(AIRTIME, "only", AirtimeReport(), datetime.now(UTC))])
        consuming = Supervisor([lambda: bus.consume("dutycycle", [Consumer(AIRTIME, handle)])])
        async with consuming.running(), asyncio.timeout(90):
            await is_handled.wait()
    assert deliveries == [["only"], ["only"]]
