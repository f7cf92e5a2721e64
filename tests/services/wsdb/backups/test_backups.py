"""Backups and restores on SQLite, where the disk is full, read-only or damaged."""

import os
import shutil
import sqlite3
import zipfile
from contextlib import closing

import pytest
import sqlalchemy as sa

from tests.released.upgrades import unpacked
from tests.support.product import Product
from tests.support.restores import BACKUP, check_that_only_another_restore_opens, kill_a_restore
from wsdb import reporting
from wsdb.backups.archive import restore_backup, write_backup
from wsdb.installation import Installation
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.settings import Settings

PAGE_BYTES = 4096


@pytest.fixture
def released(tmp_path):
    return unpacked(BACKUP, tmp_path / "released")


@pytest.fixture
def warnings(monkeypatch):
    monkeypatch.setattr(reporting.reporter, "warn", (said := []).append)
    return said


def run(command, folder, path):
    with closing(Installation(Settings(data_dir=folder))) as installation:
        command(installation, path)


def orders_in(backup, tmp_path):
    with zipfile.ZipFile(backup) as archive:
        path = archive.extract("registry.sqlite", tmp_path / backup.stem)
    with closing(sqlite3.connect(path)) as store:
        return [serial for (serial,) in store.execute("SELECT serial FROM orders ORDER BY 1")]


def test_a_killed_restore_serves_nothing_and_can_be_repeated(tmp_path):
    kill_a_restore(wsdb := Product(tmp_path / "data"))
    assert "Run `wsdb restore` again" in wsdb.refusal("serve", "--port", 0)
    check_that_only_another_restore_opens(Settings(data_dir=wsdb.data_dir))


def test_a_restore_that_fills_the_disk_says_so_and_can_be_repeated(tmp_path):
    def stop_growth(_connection, cursor, statement, *_):
        if statement.startswith("INSERT INTO entities"):  # after some stores, and before the orders
            cursor.execute("PRAGMA max_page_count = 1")

    sa.event.listen(sa.Engine, "before_cursor_execute", stop_growth)
    try:
        with pytest.raises(RefusalError, match=r"did not finish.*disk is full"):
            run(restore_backup, tmp_path, BACKUP)
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", stop_growth)
    check_that_only_another_restore_opens(Settings(data_dir=tmp_path))


def test_a_read_only_folder_is_backed_up_with_what_its_log_holds(released, tmp_path):
    """The folder is as a killed server leaves it: the last order is only in the write-ahead log."""
    with closing(sqlite3.connect(released / "registry.sqlite", isolation_level=None)) as store:
        store.execute("INSERT INTO orders VALUES ('DEMO-WS1', 'last', '', '2027-01-01 00:00:00')")
        folder = shutil.copytree(
            released, tmp_path / "data", ignore=shutil.ignore_patterns("*-shm")
        )
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for path in (*before, folder):
        path.chmod(0o500)
    wsdb = Product(folder)
    if os.getuid() == 0:  # root may write anywhere, until it gives that up
        wsdb.command[:0] = "setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"
    wsdb.run("backup", backup := tmp_path / "backup.zip")
    assert orders_in(backup, tmp_path) == ["Barred-1", "last"]
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def overwrite_root_page(path, name):
    with closing(sqlite3.connect(path)) as store:
        (page,) = store.execute(
            "SELECT rootpage FROM sqlite_master WHERE name = ?", [name]
        ).fetchone()
    with path.open("r+b") as file:
        file.seek((page - 1) * PAGE_BYTES)
        file.write(b"\xff" * PAGE_BYTES)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: overwrite_root_page(path, "orders"),
        lambda path: os.truncate(path, path.stat().st_size // 2),
        lambda path: os.truncate(path, 0),
        lambda path: path.write_bytes(b"not a database" * 1000),
    ],
    ids=["a table", "cut short", "emptied", "overwritten"],
)
def test_a_damaged_store_is_backed_up_with_a_warning_and_restores_nothing(
    damage, released, tmp_path, warnings
):
    damage(released / "registry.sqlite")
    run(write_backup, released, backup := tmp_path / "backup.zip")
    (warning,) = warnings
    assert "the registry store is damaged" in warning
    with pytest.raises(RefusalError, match=r"registry store in backup\.zip is damaged"):
        run(restore_backup, tmp_path / "new", backup)
    run(restore_backup, tmp_path / "new", BACKUP)


def test_a_store_with_only_an_index_damaged_is_mended_by_a_restore(released, tmp_path, warnings):
    overwrite_root_page(released / "registry.sqlite", "sqlite_autoindex_orders_1")
    run(write_backup, released, tmp_path / "first.zip")
    run(restore_backup, tmp_path / "new", tmp_path / "first.zip")
    assert ["is damaged" in each for each in warnings] == [True, True]
    run(write_backup, tmp_path / "new", second := tmp_path / "second.zip")
    assert (len(warnings), orders_in(second, tmp_path)) == (2, ["Barred-1"])


def test_a_folder_keeps_its_newest_backups_and_restores_the_last(released, tmp_path):
    (folder := tmp_path / "backups").mkdir()
    new = Product(tmp_path / "new")
    assert "holds no backup" in new.refusal("restore", folder)
    assert "is not one" in Product(released).refusal("backup", folder / "a.zip", "--keep", 2)
    earlier = ["wsdb-20200101T000000Z.zip", "wsdb-20210101T000000Z.zip", "wsdb-by-hand.zip"]
    for name in earlier:
        (folder / name).touch()
    assert "holds no data" in new.refusal("backup", folder, "--keep", 1)
    assert sorted(each.name for each in folder.iterdir()) == earlier

    Product(released).run("backup", folder, "--keep", 2)
    kept, _latest, foreign = sorted(each.name for each in folder.iterdir())
    assert [kept, foreign] == earlier[1:]
    new.run("restore", folder)
    assert new.run("keys", "list") == Product(released).run("keys", "list")
