"""A released store in PostgreSQL is upgraded where it lies, and its replicas follow."""

import shutil
from contextlib import ExitStack, closing

import pytest
import sqlalchemy as sa

from tests.released.upgrades import (
    BACKUPS,
    HERE,
    row_counts,
    unpacked,
)
from tests.support.product import Product, eventually, powers
from tests.support.worlds import write_hgt
from wsdb.installation import SCHEMAS, Installation
from wsdb.processes import free_port
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.schema import migrate
from wsdb_runtime.storage.store import Store


def load_as_released(backup, folder, database_url):
    """Copies a backup's rows into tables that have had no later migration."""
    unpacked(backup, folder)
    for service, schema in SCHEMAS.items():
        with (
            closing(Store.on_sqlite(service, folder)) as source,
            closing(Store.on_postgres(service, database_url)) as target,
            source.read() as reader,
        ):
            released = sa.MetaData()
            released.reflect(reader)
            revisions = reader.scalars(released.tables["alembic_version"].select()).all()
            migrate(
                target, *(up_to(revisions, each, folder / service) for each in schema.migrations)
            )
            with target.write() as writer:
                for table in released.sorted_tables:
                    rows = [dict(row) for row in reader.execute(table.select()).mappings()]
                    if rows and table.name != "alembic_version":
                        writer.execute(table.insert(), rows)
                writer.execute(sa.select(sa.func.setval("outbox_sequence_seq", 100_000)))


def up_to(revisions, migrations, copy):
    copy.mkdir()
    for revision in revisions:
        for path in migrations.glob(f"{revision.partition('_')[0]}_*.py"):
            if path.stem <= revision:
                shutil.copy(path, copy)
    return copy


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda path: path.stem)
def test_a_releases_tables_are_migrated_as_they_are_on_sqlite(backup, servers, tmp_path):
    load_as_released(backup, tmp_path, (database := servers.new_database())["database_url"])
    with (
        closing(Installation(Settings(data_dir=tmp_path, **database))) as on_postgres,
        closing(Installation(Settings(data_dir=tmp_path))) as on_sqlite,
    ):
        assert row_counts(on_postgres.store) == row_counts(on_sqlite.store)


def test_a_shrunken_class_a_contour_is_restored_on_every_replica(servers, tmp_path):
    database, port = servers.new_database(), free_port()
    load_as_released(
        HERE / "faults/0.1.0-class-a.zip", tmp_path / "released", database["database_url"]
    )
    write_hgt(tmp_path / "terrain", 39, -101)
    apart = {"registry_url": f"http://127.0.0.1:{port}", "service_token": "t" * 32}
    wsdb = Product(
        tmp_path / "data", tmp_path / "terrain", **database, **servers.new_topics(), **apart
    )
    with ExitStack() as stack:
        for name in ("registry", "ingestion", "availability"):
            server = wsdb.start("service", name, "--port", port if name == "registry" else 0)
            stack.callback(server.process.kill)
        server.wait_until_ready()
        answer = eventually(
            lambda: (
                (found := server.plan(39.8, -100.5, height=3).json()).get("data_version") == 3
                and found
            )
        )
    assert (powers(answer)[30], powers(answer)[20]) == (None, 42)
