"""Brings a store's tables up to date with Alembic.

Each folder of migrations is one branch, and its files are named for their revisions. That lets the
usual case, nothing to do, be seen without importing Alembic, which a cold start cannot afford.
"""

import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import sqlalchemy as sa

from wsdb_runtime.errors import ConflictError
from wsdb_runtime.storage.store import Store

MIGRATIONS = Path(__file__).parent / "migrations"

_alembic_is_busy = threading.Lock()  # Alembic keeps its context in module globals


class Handover(NamedTuple):
    """A revision that drops tables, and how their rows reach another service's store first."""

    revision: str
    copy: Callable[[sa.Connection], None]
    """It is called under the store's write lock. If the process dies, it is called again."""


def migrate(store: Store, *own_folders: Path, handover: Handover | None = None) -> None:
    folders = (MIGRATIONS / "outbox", *own_folders)
    branches = [sorted(path.stem for path in folder.glob("*_[0-9]*.py")) for folder in folders]
    with store.read() as connection:
        applied = applied_revisions(connection)
    if applied == {branch[-1] for branch in branches}:
        return
    if unknown := applied.difference(*branches):
        raise ConflictError(
            "newer-data",
            f"the {store.service} store is from a newer wsdb ({min(unknown)}). Upgrade wsdb.",
        )

    if handover and any(each < handover.revision for each in applied.intersection(branches[-1])):
        before = branches[-1][branches[-1].index(handover.revision) - 1]
        with store.write() as connection:
            _upgrade(connection, folders, before)  # committed, so that the new owner can read it
        with store.write() as connection:
            if before in applied_revisions(connection):  # or another process has been quicker
                handover.copy(connection)
                _upgrade(connection, folders, "heads")
    with store.write() as connection:
        schema = f"wsdb_{store.service}"
        if connection.dialect.name != "sqlite" and not sa.inspect(connection).has_schema(schema):
            connection.execute(sa.schema.CreateSchema(schema))
        _upgrade(connection, folders, "heads")


def applied_revisions(connection: sa.Connection) -> set[str]:
    if not sa.inspect(connection).has_table("alembic_version"):
        return set()
    return set(connection.scalars(sa.text("SELECT version_num FROM alembic_version")))


def _upgrade(connection: sa.Connection, folders: Sequence[Path], revision: str) -> None:
    from alembic import command, config

    settings = config.Config()
    settings.set_main_option("path_separator", "newline")
    for option, paths in (("script_location", [MIGRATIONS]), ("version_locations", folders)):
        settings.set_main_option(option, "\n".join(map(str, paths)).replace("%", "%%"))
    settings.attributes["connection"] = connection
    with _alembic_is_busy:
        command.upgrade(settings, revision)
