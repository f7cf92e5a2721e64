"""A released store in PostgreSQL is upgraded where it lies, and its replicas follow."""

from contextlib import ExitStack, closing

import pytest

from tests.released.upgrades import (
    BACKUPS,
    HERE,
    as_known_to,
    load_as_released,
    recorded_replies,
    row_counts,
    turn_clock_back,
)
from tests.support.product import Product, eventually, powers
from tests.support.worlds import write_hgt
from wsdb.installation import Installation
from wsdb.processes import free_port
from wsdb_runtime.settings import Settings


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda path: path.stem)
def test_a_releases_tables_are_migrated_as_they_are_on_sqlite(backup, servers, tmp_path):
    load_as_released(backup, tmp_path, (database := servers.new_database())["database_url"])
    with (
        closing(Installation(Settings(data_dir=tmp_path, **database))) as on_postgres,
        closing(Installation(Settings(data_dir=tmp_path))) as on_sqlite,
    ):
        assert row_counts(on_postgres.store) == row_counts(on_sqlite.store)


@pytest.mark.long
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


def test_a_service_named_registry_still_serves_a_releases_fleet_and_reports(servers, tmp_path):
    database, recorded = servers.new_database(), recorded_replies("0.2.0")
    load_as_released(HERE / "0.2.0.zip", tmp_path / "released", database["database_url"])
    wsdb = Product(tmp_path / "data", **database, **servers.new_topics(), service_token="t" * 32)
    turn_clock_back(wsdb, recorded)
    admin = wsdb.key("admin")
    with ExitStack() as stack:
        server = wsdb.start("service", "registry", "--port", 0)
        stack.callback(server.process.kill)
        server.wait_until_ready()
        for name in ("fleet", "interference-reports"):
            listed = recorded["lists"][name]
            assert as_known_to(listed, server.ok("GET", f"/v1/{name}", admin)) == listed != []
