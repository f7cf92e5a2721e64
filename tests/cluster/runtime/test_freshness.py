"""A replica holds all that the owner has committed, or knows that it may not."""

import asyncio
import zipfile
from contextlib import aclosing, closing
from datetime import UTC, datetime
from pathlib import Path

import pytest
from aiokafka import TopicPartition

from tests.support.replicas import (
    following,
    held_by_a_new_replica,
    metric,
    order,
    relaying,
    until,
    write,
)
from tests.support.topics import configure_topic, delete_topics, deny_writes, grow_topics
from wsdb_cli.copying import copy_into
from wsdb_cli.site import Site
from wsdb_events.v1.registry_pb2 import Fence
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import read_to_end
from wsdb_runtime.messaging.dead_letters import replay, waiting_letters
from wsdb_runtime.messaging.events import Record, seal
from wsdb_runtime.messaging.kafka import relay
from wsdb_runtime.messaging.kafka.connection import KafkaConnection
from wsdb_runtime.messaging.kafka.producer import Producer
from wsdb_runtime.messaging.publisher import Publisher
from wsdb_runtime.messaging.topics import FENCES, GRANTS, KEYS, ORDERS, PROTECTION, USAGE
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox, store

KEYS_OF_ORDERS = [f"DEMO-WS1/{number}" for number in range(20)]


async def keys_in(bus, topic):
    return [record.key async for record in read_to_end(bus, topic)]


async def test_a_replica_refuses_while_the_owners_relay_is_stuck_though_kafka_is_well(site):
    async with following(site, stale_after_s=5) as replica:
        async with relaying(site):
            await until(lambda: replica.refusal() is None)
        write(site, order("a", "barred"))
        await until(replica.refusal)
        assert "cut off from registry's data" in replica.refusal()
        assert replica == {}
        async with relaying(site):
            await until(lambda: replica.refusal() is None)
            assert replica == {"a": "barred"}


async def test_a_replica_on_a_new_kafka_is_not_ready_until_it_has_the_owners_data(site):
    write(site, *(order(str(number), "barred") for number in range(1200)))
    async with following(site) as replica:
        for _ in range(3):
            await replica.follower.catch_up()
        assert "has not caught up" in replica.refusal()
        async with relaying(site):
            await until(lambda: replica.refusal() is None)
            assert len(replica) == 1200


async def test_a_deleted_topic_is_refilled_and_its_old_heartbeats_prove_nothing(site, topics):
    write(site, order("a", "barred"), order("b", "barred"))
    async with following(site) as running:
        async with relaying(site):
            await running.when_current()
        await delete_topics(topics, ORDERS.name)
        await until(running.refusal)
        write(site, order("c", "barred"))
        async with following(site) as newcomer, relaying(site):
            await until(lambda: newcomer.refusal() is None)
            assert newcomer == await running.when_current() == dict.fromkeys("abc", "barred")


async def test_after_a_topic_grows_every_replica_holds_the_newest_of_each_key(site, topics):
    async with relaying(site), following(site) as running:
        for state in ("first", "second", "third"):
            write(site, *(order(key, state) for key in KEYS_OF_ORDERS))
            assert await running.when_current() == dict.fromkeys(KEYS_OF_ORDERS, state)
            await grow_topics(topics, ORDERS.name)
        assert await held_by_a_new_replica(site) == dict.fromkeys(KEYS_OF_ORDERS, "third")


async def test_protected_entities_keep_their_order_in_a_topic_that_has_grown(site, topics):
    await grow_topics(topics, PROTECTION.name)
    write(site, *(Record(PROTECTION.name, k, b"") for k in KEYS_OF_ORDERS), service="ingestion")
    async with relaying(site, "ingestion") as bus:

        async def all_of_them():
            return len(keys := await keys_in(bus, PROTECTION)) >= len(KEYS_OF_ORDERS) and keys

        assert await until(all_of_them) == KEYS_OF_ORDERS


async def test_a_relay_that_wakes_from_a_pause_cannot_undo_a_newer_event(site):
    kafka, lifted = KafkaConnection(site.settings), order("a", "lifted")
    partition = TopicPartition(kafka.physical(ORDERS.name), 0)
    async with relaying(site), following(site) as running, aclosing(Producer(kafka)) as paused:
        for record in (lifted, order("a", "barred")):
            write(site, record)
            await running.when_current()
        with pytest.raises(UnavailableError, match="has moved on"):
            await paused.append(partition, [lifted], end=0)
        # Sent again, since compaction would keep the void record and drop the one before it.
        await until(lambda: running.applied.count("barred") == 2)
        assert running.applied == ["lifted", "barred", "barred"]


async def test_a_relay_keeps_its_turn_through_a_send_that_outlasts_the_idle_limit(
    site, monkeypatch
):
    append = Producer.append

    async def append_slowly(*arguments):
        await asyncio.sleep(5)
        await append(*arguments)

    for module in (store, relay):
        monkeypatch.setattr(module, "IDLE_TURN_S", 4)
    monkeypatch.setattr(Producer, "append", append_slowly)
    write(site, order("a", "barred"))
    async with relaying(site):
        assert await held_by_a_new_replica(site) == {"a": "barred"}


async def test_an_event_too_large_for_its_topic_is_distrusted_and_holds_up_no_other(site, topics):
    async with relaying(site) as bus, following(site) as replica:
        await replica.when_current()
        await configure_topic(topics, ORDERS.name, {"cleanup.policy": "compact"})
        write(site, order("large", large := "x" * 2_000_000), order("next", "barred"))
        assert await replica.when_current() == {"large": "unreadable", "next": "barred"}

        (letter,) = await until(lambda: waiting_letters(bus))
        assert "over max.message.bytes" in letter.message.reason
        roomy = {"cleanup.policy": "compact", "max.message.bytes": "3000000"}
        await configure_topic(topics, ORDERS.name, roomy)
        await replay(bus, letter.message, site.store("registry"))
        assert (await replica.when_current())["large"] == large


async def test_a_topic_that_an_acl_closes_stops_its_replicas_and_no_other_topic(site, topics):
    refusals = metric("kafka_refusals_total")
    async with relaying(site) as bus, following(site, stale_after_s=5) as replica:
        await replica.when_current()
        await deny_writes(topics, ORDERS.name)
        write(site, order("a", "barred"), seal(FENCES, "later", Fence(), datetime.now(UTC)))
        await until(lambda: keys_in(bus, FENCES))
        await until(replica.refusal)
        assert await bus.outbox_depth(site.store("registry")) == 1
    assert metric("kafka_refusals_total") > refusals


async def test_records_of_use_that_an_acl_refuses_hold_up_no_record_of_a_grant(site, topics):
    dropped = metric("events_dropped_total", topic=USAGE.name)
    async with aclosing(site.new_bus()) as bus:
        await deny_writes(topics, USAGE.name)
        publisher = Publisher(bus)
        async with Supervisor([publisher.run]).running():
            publisher.publish(Record(USAGE.name, "use", b""))
            await until(lambda: metric("events_dropped_total", topic=USAGE.name) == dropped + 1)
            publisher.publish(Record(GRANTS.name, "grant", b""))
            assert await until(lambda: keys_in(bus, GRANTS)) == ["grant"]


async def test_a_topic_that_would_expire_orders_is_named_and_is_not_used(site, topics, caplog):
    await configure_topic(topics, ORDERS.name, {"cleanup.policy": "delete"})
    write(site, order("a", "barred"), seal(FENCES, "later", Fence(), datetime.now(UTC)))
    async with relaying(site) as bus, following(site) as replica:
        await until(lambda: keys_in(bus, FENCES))
        await replica.follower.catch_up()
        assert "has not caught up" in replica.refusal()
        assert (
            "wsdb.orders cannot be used: Kafka would delete what is still in force" in caplog.text
        )
        assert metric("topic_faults") == 1

        await configure_topic(topics, ORDERS.name, {"cleanup.policy": "compact"})
        assert await replica.when_current() == {"a": "barred"}


async def test_the_first_releases_stores_and_topics_are_taken_over_whole(site, tmp_path):
    """It sent records with no header, and kept one cursor, named for the cluster."""
    with zipfile.ZipFile(Path(__file__).parents[2] / "released/0.1.0.zip") as archive:
        archive.extractall(folder := tmp_path / "released")
    with closing(Site(Settings(data_dir=folder))) as released:
        copy_into(released, site)
    write(site, order("sent", "barred"))
    async with aclosing(site.new_bus()) as bus, aclosing(KafkaConnection(site.settings)) as kafka:
        name = f"relay/{(await kafka.cluster()).id}/{site.settings.kafka_prefix}"
        with site.store("registry").write() as connection:
            rows = outbox.read_after(connection, 0, None, None)
            outbox.move_cursor(connection, name, rows[-1][0])
        await bus.send([record for _, record in rows])
    write(site, order("unsent", "barred"))

    async with relaying(site) as bus:
        held = await held_by_a_new_replica(site)
        assert (held["sent"], held["unsent"]) == ("barred", "barred")
        api_keys = {record.key for _, record in rows if record.topic == KEYS.name}
        assert set(await keys_in(bus, KEYS)) == api_keys != set()
