"""Backups of an installation on PostgreSQL and Kafka."""

from contextlib import aclosing, closing
from datetime import UTC, datetime

import sqlalchemy as sa

from tests.support.paws import OPEN_COUNTRY
from tests.support.product import Product
from tests.support.replicas import held_by_a_new_replica, order, relaying, write
from tests.support.restores import BACKUP, check_that_only_another_restore_opens, kill_a_restore
from wsdb_runtime.messaging.bus import read_to_end
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.kafka.bus import KafkaBus
from wsdb_runtime.messaging.topics import BUDGETS, LEDGERS
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.store import Store

FULL_AT_THE_ORDERS = """
    CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN RAISE disk_full USING MESSAGE = ''no space''; END';
    CREATE TRIGGER is_full BEFORE INSERT ON orders EXECUTE FUNCTION fail()
"""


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
        await bus.send([Record(LEDGERS.name, "spent/since", b"backed up")])
    old.run("backup", path := tmp_path / "backup.zip")

    new = Product(tmp_path / "new", region / "terrain", **settings_of(installation, topics))
    async with relaying(installation) as bus:  # a running service leaves an installation empty
        assert await held_by_a_new_replica(installation) == {}
        await bus.send([Record(LEDGERS.name, "spent/since", b"newer")])
        new.run("restore", path)
        for topic, more in ((LEDGERS, [b"newer"]), (BUDGETS, [])):
            values = [record.value async for record in read_to_end(bus, topic)]
            assert sorted(values) == [b"latest", *more]
        write(installation, order("a", "barred"))
        assert await held_by_a_new_replica(installation) == {"a": "barred"}
    question = *OPEN_COUNTRY, "--height", 30, "--at", datetime.now(UTC).isoformat()
    assert new.channels(*question) == old.channels(*question)
    assert key_id in new.run("keys", "list")


def test_a_restore_that_is_killed_or_runs_out_of_disk_can_be_repeated(servers, tmp_path):
    database = servers.new_database()
    settings, wsdb = Settings(data_dir=tmp_path, **database), Product(tmp_path, **database)
    kill_a_restore(wsdb)
    with closing(Store.on_postgres("registry", database["database_url"])) as store:
        with store.write() as connection:
            connection.execute(sa.text(FULL_AT_THE_ORDERS))
        assert "will not open until one does: no space" in wsdb.refusal("restore", BACKUP)
        with store.write() as connection:
            connection.execute(sa.text("DROP TRIGGER is_full ON orders"))
    check_that_only_another_restore_opens(settings)
