"""wsdb works within what a broker's policy allows, and says what it cannot do there."""

import json
import math
import secrets
from contextlib import aclosing, closing

import pytest

from tests.support.replicas import held_by_a_new_replica, order, relaying, until, write
from tests.support.topics import configure_topic, topic_settings
from tests.support.worlds import World
from wsdb.importing.lists import ListSender, NewList
from wsdb.installation import Installation
from wsdb.processes import free_port
from wsdb_registry.imported_lists import CERTIFIED_REMOVALS
from wsdb_runtime.errors import InvalidInputError, UnavailableError
from wsdb_runtime.messaging.kafka.connection import KafkaConnection
from wsdb_runtime.messaging.topics import IMPORTED_LISTS, ORDERS, PROTECTION, USAGE
from wsdb_runtime.settings import Settings

CHOSEN = {"max.message.bytes", "segment.ms", "min.insync.replicas"}


async def test_topics_are_made_with_all_that_a_policy_allows(servers, caplog):
    topics = servers.new_topics("open", policy="capped")
    own = await topic_settings(topics, ORDERS.name)
    assert (own["max.message.bytes"], own.keys() >= CHOSEN) == ("8388608", True)
    assert "messages may be 8 MiB at most" in caplog.text


async def test_events_flow_where_a_policy_also_forbids_settings(servers, tmp_path, caplog):
    """The limits are those that Amazon documents for MSK Serverless."""
    topics = servers.new_topics("open", policy="capped-serverless")
    size = {"max.message.bytes": "8388608"}
    assert await topic_settings(topics, ORDERS.name) == size | {"cleanup.policy": "compact"}
    kept = {"cleanup.policy": "delete", "retention.ms": "604800000"}
    assert await topic_settings(topics, USAGE.name) == size | kept
    assert "segment.ms is fixed" in caplog.text
    with closing(Installation(Settings(data_dir=tmp_path, **topics))) as installation:
        write(installation, order("large", large := "x" * 7_000_000))
        async with relaying(installation):
            assert await held_by_a_new_replica(installation) == {"large": large}


async def test_a_refusal_that_no_setting_avoids_is_told_in_the_brokers_words(servers, caplog):
    brokers = f"127.0.0.1:{servers.ports['open']}"
    settings = Settings(kafka_brokers=brokers, kafka_prefix="replicated.", kafka_replication=1)
    async with aclosing(KafkaConnection(settings)) as kafka:
        for _ in range(2):
            with pytest.raises(UnavailableError, match=r"replicated\.wsdb.*keep 3 replicas"):
                await kafka.cluster()
    assert caplog.text.count("keep 3 replicas") == 1


async def test_an_import_refuses_what_its_topics_could_not_carry(topics, tmp_path, caplog):
    turns = [2 * math.pi * n / 80_000 for n in range(80_000)]
    ring = [[-100 + 5 * math.cos(each), 40 + 5 * math.sin(each)] for each in turns]
    outline = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
    (boundary := tmp_path / "boundary.geojson").write_text(json.dumps(outline))
    fcc_ids = NewList(CERTIFIED_REMOVALS, [secrets.token_hex(1_200_000)])

    async def is_lowered():
        return "max.message.bytes" not in await topic_settings(topics, PROTECTION.name)

    world = World(tmp_path, reach=0, **topics)
    with closing(world.installation) as installation:
        ListSender(installation).add(fcc_ids)
        assert world.load(boundary, is_dry_run=True).added_ids

        await configure_topic(topics, IMPORTED_LISTS.name, {"cleanup.policy": "delete"})
        await configure_topic(topics, PROTECTION.name, {"cleanup.policy": "compact"})
        await until(is_lowered)
        with pytest.raises(InvalidInputError, match=r"imported-lists takes 1,048,588.*wsdb import"):
            ListSender(installation).add(fcc_ids)
        with pytest.raises(InvalidInputError, match=r"boundary.*protection takes 1,048,588"):
            world.load(boundary)
        assert world.in_force() == []

        away = {"kafka_brokers": f"127.0.0.1:{free_port()}"}
        installation.settings = installation.settings.model_copy(update=away)
        assert world.load(boundary).version
        assert "may be too large for Kafka" in caplog.text
