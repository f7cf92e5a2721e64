"""Copies a SQLite file whole, even from a folder that cannot be written to, and checks it."""

import shutil
import sqlite3
from collections import deque
from contextlib import closing
from pathlib import Path

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.storage.store import LOCK_TIMEOUT_S

_DAMAGE = sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB
_READ_ONLY = sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN


def take_snapshot(source: Path, target: Path) -> None:
    """Copies a database as it was at one moment, with any damage that it has."""
    try:
        with (
            closing(sqlite3.connect(source, timeout=LOCK_TIMEOUT_S)) as reader,
            closing(sqlite3.connect(target)) as writer,
        ):
            reader.backup(writer)
    except sqlite3.Error as error:
        if _code(error) not in (*_DAMAGE, *_READ_ONLY):
            raise
        _copy_files(source, target)
    if source.stat().st_size == 0:  # SQLite would pass it off as a new database
        target.write_bytes(b"")


def find_damage(path: Path) -> str | None:
    """Says what is wrong with a database, or returns None if it is sound."""
    if path.stat().st_size == 0:
        return "the file is empty"
    try:
        with closing(sqlite3.connect(path)) as connection:
            (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        if _code(error) not in _DAMAGE:
            raise
        return str(error)
    return None if verdict == "ok" else str(verdict).splitlines()[-1]


def has_readable_rows(path: Path) -> bool:
    """Whether every table of a damaged database can be read to its end, without its indexes."""
    try:
        with closing(sqlite3.connect(path)) as connection:
            tables = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            for (name,) in (names := tables.fetchall()):
                quoted = name.replace('"', '""')
                deque(connection.execute(f'SELECT * FROM "{quoted}" NOT INDEXED'), maxlen=0)
    except sqlite3.Error:
        return False
    return bool(names)


def compact(path: Path) -> None:
    """Drops a database's free pages, which can still hold what was deleted."""
    with closing(sqlite3.connect(path)) as connection:
        # A plain VACUUM would need as much room again in the system's temporary folder.
        connection.execute("VACUUM INTO ?", [str(compacted := path.with_suffix(".compacted"))])
    compacted.replace(path)


def _copy_files(source: Path, target: Path) -> None:
    """Copies a database and its write-ahead log as plain files, which needs no lock.

    SQLite refuses to read in a read-only folder only if no server has the database open. One that
    starts meanwhile would tear the copy, so the files must be the same afterwards.
    """

    def stamps() -> dict[str, tuple[int, int]]:
        paths = {suffix: Path(f"{source}{suffix}") for suffix in ("", "-wal")}
        stats = {suffix: path.stat() for suffix, path in paths.items() if path.exists()}
        return {suffix: (stat.st_size, stat.st_mtime_ns) for suffix, stat in stats.items()}

    for suffix in (before := stamps()):
        shutil.copyfile(f"{source}{suffix}", f"{target}{suffix}")
    if stamps() != before:
        raise UnavailableError("store-changed", f"{source} changed as it was copied; try again")


def _code(error: sqlite3.Error) -> int:
    return error.sqlite_errorcode & 0xFF  # the rest of an extended code only refines it
