"""A replica holds all that the owner has committed, or knows that it may not."""

import asyncio
import zipfile
from contextlib import aclosing, closing
from datetime import UTC, datetime
from pathlib import Path

import pytest
from aiokafka import TopicPartition

from tests.support.replicas import (
    Orders,
    following,
    held_by_a_new_replica,
    metric,
    order,
    relaying,
    until,
    write,
)
from tests.support.topics import configure_topic, delete_topics, deny_writes, grow_topics
from wsdb.backups.store_copies import copy_into
from wsdb.installation import Installation
from wsdb_events.v1.registry_pb2 import Fence
from wsdb_protection.replica import ProtectionReplica
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import read_to_end
from wsdb_runtime.messaging.dead_letters import replay, waiting_letters
from wsdb_runtime.messaging.events import Record, seal
from wsdb_runtime.messaging.follower import Follower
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


async def test_a_replica_refuses_while_the_owners_relay_is_stuck_though_kafka_is_well(installation):
    async with following(installation, stale_after_s=5) as replica:
        async with relaying(installation):
            await until(lambda: replica.refusal() is None)
        write(installation, order("a", "barred"))
        await until(replica.refusal)
        assert "cut off from registry's data" in replica.refusal()
        assert replica == {}
        async with relaying(installation):
            await until(lambda: replica.refusal() is None)
            assert replica == {"a": "barred"}


async def test_one_owners_outage_does_not_age_anothers_topic(installation):
    async with aclosing(installation.new_bus()) as bus, relaying(installation, "ingestion"):
        Orders(follower := Follower(bus, "test", 600))
        follower.add(ProtectionReplica(rule_set()))
        assert follower.age_s_of(PROTECTION) is None
        async with Supervisor([follower.run]).running():
            async with relaying(installation):
                await until(lambda: follower.age_s)
            await until(lambda: follower.age_s_of(ORDERS) > follower.age_s_of(PROTECTION) + 3)


async def test_a_replica_on_a_new_kafka_is_not_ready_until_it_has_the_owners_data(installation):
    write(installation, *(order(str(number), "barred") for number in range(1200)))
    async with following(installation) as replica:
        for _ in range(3):
            await replica.follower.catch_up()
        assert "has not caught up" in replica.refusal()
        async with relaying(installation):
            await until(lambda: replica.refusal() is None)
            assert len(replica) == 1200


async def test_a_deleted_topic_is_refilled_and_its_old_heartbeats_prove_nothing(
    installation, topics
):
    write(installation, order("a", "barred"), order("b", "barred"))
    async with following(installation) as running:
        async with relaying(installation):
            await running.when_current()
        await delete_topics(topics, ORDERS.name)
        await until(running.refusal)
        write(installation, order("c", "barred"))
        async with following(installation) as newcomer, relaying(installation):
            await until(lambda: newcomer.refusal() is None)
            assert newcomer == await running.when_current() == dict.fromkeys("abc", "barred")


async def test_after_a_topic_grows_every_replica_holds_the_newest_of_each_key(installation, topics):
    async with relaying(installation), following(installation) as running:
        for state in ("first", "second", "third"):
            write(installation, *(order(key, state) for key in KEYS_OF_ORDERS))
            assert await running.when_current() == dict.fromkeys(KEYS_OF_ORDERS, state)
            await grow_topics(topics, ORDERS.name)
        assert await held_by_a_new_replica(installation) == dict.fromkeys(KEYS_OF_ORDERS, "third")


async def test_protected_entities_keep_their_order_in_a_topic_that_has_grown(installation, topics):
    await grow_topics(topics, PROTECTION.name)
    write(
        installation,
        *(Record(PROTECTION.name, k, b"") for k in KEYS_OF_ORDERS),
        service="ingestion",
    )
    async with relaying(installation, "ingestion") as bus:

        async def all_of_them():
            return len(keys := await keys_in(bus, PROTECTION)) >= len(KEYS_OF_ORDERS) and keys

        assert await until(all_of_them) == KEYS_OF_ORDERS


async def test_a_relay_that_wakes_from_a_pause_cannot_undo_a_newer_event(installation):
    kafka, lifted = KafkaConnection(installation.settings), order("a", "lifted")
    partition = TopicPartition(kafka.physical(ORDERS.name), 0)
    async with (
        relaying(installation),
        following(installation) as running,
        aclosing(Producer(kafka)) as paused,
    ):
        for record in (lifted, order("a", "barred")):
            write(installation, record)
            await running.when_current()
        with pytest.raises(UnavailableError, match="has moved on"):
            await paused.append(partition, [lifted], end=0)
        # Sent again, since compaction would keep the void record and drop the one before it.
        await until(lambda: running.applied.count("barred") == 2)
        assert running.applied == ["lifted", "barred", "barred"]


async def test_a_relay_keeps_its_turn_through_a_send_that_outlasts_the_idle_limit(
    installation, monkeypatch
):
    append = Producer.append

    async def append_slowly(*arguments):
        await asyncio.sleep(5)
        await append(*arguments)

    for module in (store, relay):
        monkeypatch.setattr(module, "IDLE_TURN_S", 4)
    monkeypatch.setattr(Producer, "append", append_slowly)
    write(installation, order("a", "barred"))
    async with relaying(installation):
        assert await held_by_a_new_replica(installation) == {"a": "barred"}


async def test_an_event_too_large_for_its_topic_is_distrusted_and_holds_up_no_other(
    installation, topics
):
    async with relaying(installation) as bus, following(installation) as replica:
        await replica.when_current()
        await configure_topic(topics, ORDERS.name, {"cleanup.policy": "compact"})
        write(installation, order("large", large := "x" * 2_000_000), order("next", "barred"))
        assert await replica.when_current() == {"large": "unreadable", "next": "barred"}

        (letter,) = await until(lambda: waiting_letters(bus))
        assert "over max.message.bytes" in letter.message.reason
        roomy = {"cleanup.policy": "compact", "max.message.bytes": "3000000"}
        await configure_topic(topics, ORDERS.name, roomy)
        await replay(bus, letter.message, installation.store("registry"))
        assert (await replica.when_current())["large"] == large


async def test_a_topic_that_an_acl_closes_stops_its_replicas_and_no_other_topic(
    installation, topics
):
    refusals = metric("kafka_refusals_total")
    async with relaying(installation) as bus, following(installation, stale_after_s=5) as replica:
        await replica.when_current()
        await deny_writes(topics, ORDERS.name)
        write(installation, order("a", "barred"), seal(FENCES, "later", Fence(), datetime.now(UTC)))
        await until(lambda: keys_in(bus, FENCES))
        await until(replica.refusal)
        assert await bus.outbox_depth(installation.store("registry")) == 1
    assert metric("kafka_refusals_total") > refusals


async def test_records_of_use_that_an_acl_refuses_hold_up_no_record_of_a_grant(
    installation, topics
):
    dropped = metric("events_dropped_total", topic=USAGE.name)
    async with aclosing(installation.new_bus()) as bus:
        await deny_writes(topics, USAGE.name)
        publisher = Publisher(bus)
        async with Supervisor([publisher.run]).running():
            publisher.publish(Record(USAGE.name, "use", b""))
            await until(lambda: metric("events_dropped_total", topic=USAGE.name) == dropped + 1)
            publisher.publish(Record(GRANTS.name, "grant", b""))
            assert await until(lambda: keys_in(bus, GRANTS)) == ["grant"]


async def test_a_topic_that_would_expire_orders_is_named_and_is_not_used(
    installation, topics, caplog
):
    await configure_topic(topics, ORDERS.name, {"cleanup.policy": "delete"})
    write(installation, order("a", "barred"), seal(FENCES, "later", Fence(), datetime.now(UTC)))
    async with relaying(installation) as bus, following(installation) as replica:
        await until(lambda: keys_in(bus, FENCES))
        await replica.follower.catch_up()
        assert "has not caught up" in replica.refusal()
        assert (
            "wsdb.orders cannot be used: Kafka would delete what is still in force" in caplog.text
        )
        assert metric("topic_faults") == 1

        await configure_topic(topics, ORDERS.name, {"cleanup.policy": "compact"})
        assert await replica.when_current() == {"a": "barred"}


async def test_the_first_releases_stores_and_topics_are_taken_over_whole(installation, tmp_path):
    """It sent records with no header, and kept one cursor, named for the cluster."""
    with zipfile.ZipFile(Path(__file__).parents[2] / "released/0.1.0.zip") as archive:
        archive.extractall(folder := tmp_path / "released")
    with closing(Installation(Settings(data_dir=folder))) as released:
        copy_into(released, installation)
    write(installation, order("sent", "barred"))
    async with (
        aclosing(installation.new_bus()) as bus,
        aclosing(KafkaConnection(installation.settings)) as kafka,
    ):
        name = f"relay/{(await kafka.cluster()).id}/{installation.settings.kafka_prefix}"
        with installation.store("registry").write() as connection:
            rows = outbox.read_after(connection, 0, None, None)
            outbox.move_cursor(connection, name, rows[-1][0])
        await bus.send([record for _, record in rows])
    write(installation, order("unsent", "barred"))

    async with relaying(installation) as bus:
        held = await held_by_a_new_replica(installation)
        assert (held["sent"], held["unsent"]) == ("barred", "barred")
        api_keys = {record.key for _, record in rows if record.topic == KEYS.name}
        assert set(await keys_in(bus, KEYS)) == api_keys != set()
