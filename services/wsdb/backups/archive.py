"""A backup is a zip of SQLite files, one for each store, so it restores into either database."""

import fcntl
import os
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from wsdb import reporting
from wsdb.backups.ledger_copies import copy_ledgers_from_kafka, copy_ledgers_to_kafka
from wsdb.backups.sqlite_snapshots import compact, find_damage, has_readable_rows, take_snapshot
from wsdb.backups.store_copies import copy_into, is_empty
from wsdb.installation import SCHEMAS, UNFINISHED_RESTORE, Installation, is_half_restored
from wsdb_runtime.errors import ConflictError, UnavailableError
from wsdb_runtime.files.text import BadFileError
from wsdb_runtime.storage import outbox

_MEMBERS = {service: f"{service}.sqlite" for service in SCHEMAS}
_OPENED_WITH = {
    "registry": ("history", "bus"),
    "history": ("registry", "bus"),
}  # to move the history
_UNPACKING_FOLDER = ".wsdb-restore"


def write_backup(installation: Installation, path: Path) -> bool:
    """Saves every store. Returns False, having warned, if one is damaged and was saved as it is."""
    if path.exists():
        raise ConflictError("file-exists", f"{path} exists; a backup never overwrites a file")
    path.parent.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=path.parent, prefix=".wsdb-") as scratch,
        _explaining_failure(f"no backup was written to {path}"),
    ):
        with closing(_on_sqlite(installation, folder := Path(scratch))) as copy:
            damage = _copy_stores(installation, copy)
            if not damage and is_empty(copy):
                raise ConflictError(
                    "no-data", f"{installation.folder} holds no data. Is WSDB_DATA_DIR right?"
                )
            if installation.settings.kafka_brokers:
                try:
                    copy_ledgers_from_kafka(installation, copy)
                except UnavailableError as error:  # an outage is no time to go without a backup
                    reporting.reporter.warn(
                        f"the airtime ledgers are left out, and a restore rebuilds them: {error}"
                    )
        _pack(folder, path)
    for service, fault in damage.items():
        reporting.reporter.warn(
            f"the {service} store is damaged ({fault}). It is in the backup as it is, and may not"
            " restore. Keep your earlier backups."
        )
    return not damage


def restore_backup(installation: Installation, path: Path) -> None:
    """Fills an empty installation, or one whose restore did not finish.

    No transaction spans the stores. So each is marked before the first is filled, and a marked
    store opens for nothing but another restore.
    """
    with (
        _unpacking_folder(installation.folder) as folder,
        closing(Installation(installation.settings, is_restoring=True)) as target,
        closing(_on_sqlite(installation, folder)) as backup,
    ):
        with _explaining_failure("nothing was restored"):
            if not (any(is_half_restored(target.store(e)) for e in SCHEMAS) or is_empty(target)):
                raise ConflictError(
                    "not-empty", "this installation holds data; restore into a new WSDB_DATA_DIR"
                )
            _unpack(path, backup)
        with _explaining_failure(
            "the restore did not finish, and this installation will not open until one does"
        ):
            for service in SCHEMAS:
                with target.store(service).write() as connection:
                    outbox.move_cursor(connection, UNFINISHED_RESTORE, 1)
            if installation.settings.kafka_brokers:
                copy_ledgers_to_kafka(backup, target)  # first, or they could land on newer ones
            copy_into(backup, target)
            for service in reversed(SCHEMAS):
                with target.store(service).write() as connection:
                    connection.execute(outbox.cursors.delete().filter_by(name=UNFINISHED_RESTORE))


def _copy_stores(installation: Installation, copy: Installation) -> dict[str, str]:
    """Returns what is wrong with each store that is damaged. SQLite's own files are not changed."""
    if installation.settings.database_url:
        copy_into(installation, copy)
        return {}
    damage = {}
    for service, name in reversed(_MEMBERS.items()):  # in the order of `copy_into`, for its reason
        if (source := installation.folder / name).exists():
            take_snapshot(source, copy.folder / name)
            if fault := find_damage(copy.folder / name):
                damage[service] = fault
            else:
                compact(copy.folder / name)
    for service in SCHEMAS:
        # This makes one that is missing, and refuses one that is half restored.
        if damage.keys().isdisjoint(_OPENED_WITH.get(service, ())) and service not in damage:
            copy.store(service)
    return damage


def _pack(folder: Path, path: Path) -> None:
    (draft := folder / "draft.zip").touch(mode=0o600)  # it holds contacts and webhook secrets
    with draft.open("wb") as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name in sorted(_MEMBERS.values()):
                if (folder / name).exists():
                    archive.write(folder / name, name)
        file.flush()
        os.fsync(file.fileno())
    draft.rename(path)


def _unpack(path: Path, backup: Installation) -> None:
    """Unpacks the stores and migrates them. It refuses one that is newer, or cannot be read."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {s: name for s, name in _MEMBERS.items() if name in archive.namelist()}
            if _MEMBERS.keys() - members.keys() - {"history"}:
                raise BadFileError(f"{path.name} is not a backup by `wsdb backup`")
            archive.extractall(backup.folder, members.values())
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise BadFileError(f"{path.name} is damaged, or is not a backup: {error}") from error
    for service, name in members.items():
        if fault := find_damage(backup.folder / name):
            damaged = f"the {service} store in {path.name} is damaged ({fault})"
            if not has_readable_rows(backup.folder / name):
                raise BadFileError(f"{damaged}. Restore an earlier backup.")
            reporting.reporter.warn(f"{damaged}. Its rows can be read, but some may be wrong.")
    for service in SCHEMAS:
        backup.store(service)
        if not (backup.folder / _MEMBERS["history"]).exists():  # nor had an earlier registry
            raise BadFileError(f"{path.name} lacks the history store. Restore another backup.")


def _on_sqlite(installation: Installation, folder: Path) -> Installation:
    changes = {"data_dir": folder, "demo": False, "database_url": None}
    return Installation(installation.settings.model_copy(update=changes))


@contextmanager
def _unpacking_folder(parent: Path) -> Iterator[Path]:
    """Yields an empty folder to one restore at a time, clearing what a killed one left."""
    parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    with (parent / "restore.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ConflictError("folder-in-use", f"a restore is running in {parent}") from None
        shutil.rmtree(folder := parent / _UNPACKING_FOLDER, ignore_errors=True)
        folder.mkdir(mode=0o700)
        try:
            yield folder
        finally:
            shutil.rmtree(folder)


@contextmanager
def _explaining_failure(consequence: str) -> Iterator[None]:
    """Says what a full disk or a failing store has left behind, and names the cause."""
    try:
        yield
    except (OSError, UnavailableError, sqlite3.Error, sa.exc.DBAPIError) as error:
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise UnavailableError("copy-failed", f"{consequence}: {cause}") from None
