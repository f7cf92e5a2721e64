"""A released registry's history moves whole into a store of its own, however often it is killed."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

from tests.released.upgrades import HERE, load_as_released, unpacked
from wsdb import installation as installation_module
from wsdb.backups.archive import restore_backup, write_backup
from wsdb.history_move import NEW_COLUMNS, NEW_TABLES, move_history
from wsdb.installation import Installation
from wsdb_history import tables
from wsdb_runtime.files.text import BadFileError
from wsdb_runtime.messaging.topics import INTERFERENCE
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store

BACKUP = HERE / "0.2.0.zip"
MOVED = [each for each in tables.metadata.sorted_tables if each not in NEW_TABLES]


class KilledError(Exception):
    pass


def moved_rows(store):
    with store.read() as connection:
        return {
            table.name: sorted(
                map(
                    repr,
                    connection.execute(sa.select(*(c for c in table.c if c not in NEW_COLUMNS))),
                )
            )
            for table in MOVED
        }


def events_of(store):
    with store.read() as connection:
        return [r.value for _, r in outbox.read_after(connection, 0, [INTERFERENCE.name], None)]


@pytest.fixture
def released(tmp_path):
    with closing(Store.on_sqlite("registry", unpacked(BACKUP, tmp_path / "released"))) as store:
        yield store


@pytest.fixture
def settings(empty_database, tmp_path):
    if empty_database:
        load_as_released(BACKUP, tmp_path / "source", empty_database["database_url"])
    else:
        unpacked(BACKUP, tmp_path / "data")
    return Settings(data_dir=tmp_path / "data", **empty_database)


@pytest.mark.parametrize("has_copied", [False, True])
def test_a_move_that_is_killed_is_made_again(has_copied, settings, released, monkeypatch):
    def die(*stores):
        if has_copied:
            move_history(*stores)
        raise KilledError

    with monkeypatch.context() as patch, closing(Installation(settings)) as installation:
        patch.setattr(installation_module, "move_history", die)
        with pytest.raises(KilledError):
            installation.store("history")
    with closing(Installation(settings)) as installation:
        assert moved_rows(installation.store("history")) == (before := moved_rows(released))
        assert all(before[name] for name in ("current_grants", "past_grants", "report_steps"))
        with installation.store("registry").read() as connection:
            assert not set(before) & set(sa.inspect(connection).get_table_names())


@pytest.mark.parametrize(
    ("service", "cursor"),
    [
        ("bus", "notification/wsdb.interference/registry"),
        ("registry", "relay/topics//wsdb.interference/sequence"),
    ],
)
@pytest.mark.parametrize("unread", [0, 1])
def test_a_reports_message_is_sent_on_only_if_unread(service, cursor, unread, tmp_path, released):
    folder = unpacked(BACKUP, tmp_path / "data")
    with released.read() as connection:
        ((sequence, record),) = outbox.read_after(connection, 0, [INTERFERENCE.name], None)
    with closing(Store.on_sqlite("bus", folder)) as bus, bus.write() as connection:
        connection.execute(outbox.cursors.delete())
    with closing(Store.on_sqlite(service, folder)) as store, store.write() as connection:
        outbox.move_cursor(connection, cursor, sequence - unread)
    with closing(Installation(Settings(data_dir=folder))) as installation:
        assert events_of(installation.store("history")) == [record.value] * unread
        assert events_of(installation.store("registry")) == []


def test_a_backup_of_a_folder_that_is_not_yet_upgraded_holds_its_history(tmp_path, released):
    folder = unpacked(BACKUP, tmp_path / "data")
    write_backup(Installation(Settings(data_dir=folder)), tmp_path / "backup.zip")
    assert not (folder / "history.sqlite").exists()
    with closing(Installation(Settings(data_dir=tmp_path / "restored"))) as installation:
        restore_backup(installation, tmp_path / "backup.zip")
        assert moved_rows(installation.store("history")) == moved_rows(released)


def test_a_backup_of_this_release_without_its_history_is_refused(tmp_path):
    folder = unpacked(BACKUP, tmp_path / "data")
    write_backup(Installation(Settings(data_dir=folder)), tmp_path / "whole.zip")
    (unpacked(tmp_path / "whole.zip", tmp_path / "parts") / "history.sqlite").unlink()
    path = Path(shutil.make_archive(tmp_path / "cut", "zip", tmp_path / "parts"))
    with (
        closing(Installation(Settings(data_dir=tmp_path / "restored"))) as installation,
        pytest.raises(BadFileError, match="lacks the history store"),
    ):
        restore_backup(installation, path)
