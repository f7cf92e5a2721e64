"""Backups of an installation on PostgreSQL and Kafka."""

from contextlib import aclosing
from datetime import UTC, datetime

from tests.support.paws import OPEN_COUNTRY
from tests.support.product import Product
from tests.support.replicas import held_by_a_new_replica, order, relaying, write
from wsdb_runtime.messaging.bus import read_to_end
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.kafka.bus import KafkaBus
from wsdb_runtime.messaging.topics import BUDGETS, LEDGERS
from wsdb_runtime.settings import Settings


def settings_of(installation, topics):
    return topics | {"database_url": installation.settings.database_url.get_secret_value()}


async def test_a_backup_restores_into_postgresql_with_its_ledgers(
    servers, installation, topics, region, tmp_path
):
    old_topics = servers.new_topics()
    old = Product(tmp_path / "old", region / "terrain", **servers.new_database(), **old_topics)
    old.run("import", region / "files")
    key_id = old.key("admin").split("_")[1]
    async with aclosing(KafkaBus(Settings(**old_topics))) as bus:
        for value in (b"earlier", b"latest"):
            await bus.send([Record(topic.name, "a/b/c", value) for topic in (LEDGERS, BUDGETS)])
    old.run("backup", path := tmp_path / "backup.zip")

    new = Product(tmp_path / "new", region / "terrain", **settings_of(installation, topics))
    async with relaying(installation) as bus:  # a running service leaves an installation empty
        assert await held_by_a_new_replica(installation) == {}
        new.run("restore", path)
        for topic in (LEDGERS, BUDGETS):
            assert [record.value async for record in read_to_end(bus, topic)] == [b"latest"]
        write(installation, order("a", "barred"))
        assert await held_by_a_new_replica(installation) == {"a": "barred"}
    question = *OPEN_COUNTRY, "--height", 30, "--at", datetime.now(UTC).isoformat()
    assert new.channels(*question) == old.channels(*question)
    assert key_id in new.run("keys", "list")
