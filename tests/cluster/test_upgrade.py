"""A released store in PostgreSQL is upgraded where it lies, and its replicas follow."""

import shutil
import zipfile
from contextlib import ExitStack, closing
from pathlib import Path

import sqlalchemy as sa

from tests.support.product import Product, eventually, powers
from tests.support.worlds import write_hgt
from wsdb.cluster.processes import free_port
from wsdb_ingestion import tables
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.schema import migrate
from wsdb_runtime.storage.store import Store

CLASS_A = Path(__file__).parent.parent / "released/faults/0.1.0-class-a.zip"


def load_as_released(folder, database_url):
    with zipfile.ZipFile(CLASS_A) as archive:
        archive.extractall(folder)
    (migrations := folder / "migrations").mkdir()
    for name in ("ingestion_0001.py", "ingestion_0002.py"):
        shutil.copy(tables.MIGRATIONS / name, migrations)
    with (
        closing(Store.on_sqlite("ingestion", folder)) as source,
        closing(Store.on_postgres("ingestion", database_url)) as target,
    ):
        migrate(target, migrations)
        with source.read() as reader, target.write() as writer:
            for name in (tables.entities.name, tables.versions.name, outbox.outbox.name):
                table = sa.Table(name, sa.MetaData(), autoload_with=reader)  # as it was released
                rows = reader.execute(sa.select(table)).mappings()
                writer.execute(table.insert(), [dict(row) for row in rows])
            writer.execute(sa.select(sa.func.setval("outbox_sequence_seq", 1000)))


def test_a_shrunken_class_a_contour_is_restored_on_every_replica(servers, tmp_path):
    database, port = servers.new_database(), free_port()
    load_as_released(tmp_path / "released", database["database_url"])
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
