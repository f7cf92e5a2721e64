"""Faust's agents, as their partitions change hands and their topics change."""

import asyncio
from contextlib import aclosing, asynccontextmanager
from datetime import UTC, datetime

import pytest
from aiokafka import TopicPartition

from tests.support.replicas import metric, relaying, until, write
from tests.support.topics import delete_topics, grow_topics, joining_group
from wsdb_events.v1.airtime_pb2 import AirtimeReport, Ledger, Spans
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.messaging.bus import Consumer, read_to_end
from wsdb_runtime.messaging.events import seal, unseal
from wsdb_runtime.messaging.kafka import agents
from wsdb_runtime.messaging.kafka.connection import KafkaConnection, started_consumer, stop_consumer
from wsdb_runtime.messaging.kafka.groups import group_of
from wsdb_runtime.messaging.kafka.partitions import partition_of
from wsdb_runtime.messaging.topics import AIRTIME, LEDGERS, PER_DEVICE

KEYS = [f"sensor-{number}" for number in range(30)]


def reports(number):
    report = AirtimeReport(on_air=Spans(steps_ms=[number]))
    return [seal(AIRTIME, key, report, datetime.now(UTC)) for key in KEYS]


@asynccontextmanager
async def working(installation, consumer_of):
    async with aclosing(installation.new_bus()) as bus:
        consumers = [consumer_of(bus)]
        async with Supervisor([lambda: bus.consume("dutycycle", consumers)]).running():
            yield bus


@pytest.mark.long
async def test_a_partitions_first_event_is_not_lost_to_a_rebalance(
    installation, topics, monkeypatch
):
    """Faust drops an event that comes between losing its partitions and resuming them."""
    firings = metric("watchdog_firings_total", watchdog="agents")
    unsent = list({partition_of(r.key.encode(), PER_DEVICE): r for r in reports(1)}.values())
    sent, handled, rewind = set(), set(), agents._AgentWorker._rewind

    async def handle(events):
        handled.update(event.key for event in events)

    async def send_as_partitions_are_revoked(*_arguments, **_options):
        if handled and unsent:
            await send()

    async def rewind_slowly(worker, *_arguments, **_options):
        await asyncio.sleep(0.5)
        await rewind(worker)

    async def send():
        await bus.send([record := unsent.pop()])
        sent.add(record.key)

    monkeypatch.setattr(agents._AgentWorker, "_finish_batches", send_as_partitions_are_revoked)
    monkeypatch.setattr(agents._AgentWorker, "_rewind", rewind_slowly)
    async with working(installation, lambda _bus: Consumer(AIRTIME, handle)) as bus:
        await send()
        await until(lambda: handled)
        while unsent:
            async with joining_group(topics, "wsdb-dutycycle"):
                await until(lambda: handled >= sent)
        await until(lambda: len(handled) == PER_DEVICE)
    assert metric("watchdog_firings_total", watchdog="agents") == firings


async def test_an_offset_committed_for_a_deleted_topic_skips_nothing_in_the_new_one(installation):
    handled, kafka = set(), KafkaConnection(installation.settings)

    async def handle(events):
        handled.update(event.key for event in events)

    async with aclosing(installation.new_bus()) as bus:
        await bus.send(reports(1))
    partitions = [TopicPartition(kafka.physical(AIRTIME.name), n) for n in range(PER_DEVICE)]
    late = await started_consumer(kafka, group_id=group_of(kafka, "dutycycle"))
    late.assign(partitions)
    await late.commit(dict.fromkeys(partitions, (2, "the id of a deleted topic")))
    await stop_consumer(late)
    async with working(installation, lambda _bus: Consumer(AIRTIME, handle)):
        await until(lambda: handled == set(KEYS))


async def test_a_table_is_rebuilt_when_its_topics_grow_and_when_one_is_deleted(
    installation, topics
):
    def adding(bus):
        table = bus.table(LEDGERS)

        async def handle(events):
            stored = await table.get({event.key for event in events})
            rows = {key: set(numbers_in(record)) for key, record in stored.items()}
            for event in events:
                rows.setdefault(event.key, set()).update(event.message.on_air.steps_ms)
            ledgers = {key: Ledger(on_air=Spans(steps_ms=sorted(own))) for key, own in rows.items()}
            await table.put([seal(LEDGERS, *each, datetime.now(UTC)) for each in ledgers.items()])

        return Consumer(AIRTIME, handle, table)

    def numbers_in(record):
        return list(unseal(LEDGERS, record).message.on_air.steps_ms)

    async def add(bus, number):
        async def is_counted():
            rows = {record.key: numbers_in(record) async for record in read_to_end(bus, LEDGERS)}
            return rows == {key: list(range(1, number + 1)) for key in KEYS}

        write(installation, *reports(number), service="dutycycle")
        await until(is_counted)

    async with relaying(installation, "dutycycle") as bus:
        async with working(installation, adding):
            await add(bus, 1)
            await grow_topics(topics, AIRTIME.name, LEDGERS.name)
            await add(bus, 2)
        async with working(installation, adding):  # which restores the table from Kafka
            await add(bus, 3)
            await delete_topics(topics, LEDGERS.name)
            await add(bus, 4)
