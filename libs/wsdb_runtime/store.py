"""One service's own database. Writers take turns, so events leave in the order of their commits."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from wsdb_runtime.errors import UnavailableError

LOCK_TIMEOUT_S = 30


class UtcDateTime(sa.TypeDecorator[datetime]):
    """SQLite forgets time zones, so both stores hold UTC and say so on the way out."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


class Store:
    def __init__(self, service: str, engine: sa.Engine) -> None:
        self.service = service
        self._engine = engine

    @classmethod
    def on_sqlite(cls, service: str, folder: Path) -> "Store":
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        engine = sa.create_engine(
            sa.URL.create("sqlite", database=str(folder / f"{service}.sqlite")),
            connect_args={"timeout": LOCK_TIMEOUT_S, "isolation_level": None},
            hide_parameters=True,
            max_overflow=-1,
        )
        sa.event.listen(engine, "connect", _make_durable)
        return cls(service, engine)

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with self._as_refusal(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction that commits on leaving the block."""
        with self._as_refusal(), self._engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def check(self) -> None:
        with self.read() as connection:
            connection.execute(sa.select(1))

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _as_refusal(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.DBAPIError as error:
            # A bare DatabaseError is how SQLite reports a damaged file.
            is_outage = isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError)
            if not is_outage and type(error) is not sa.exc.DatabaseError:
                raise
            detail = str(error.orig).splitlines()[0]
            message = f"the {self.service} store is unavailable; try again ({detail})"
            raise UnavailableError("store-unavailable", message) from error


def upsert(connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows, or overwrite the given columns of those whose primary key exists."""
    if not rows:
        return
    is_sqlite = connection.dialect.name == "sqlite"
    insert = sqlite.insert(table) if is_sqlite else postgresql.insert(table)
    changes = {name: insert.excluded[name] for name in rows[0]}
    connection.execute(
        insert.on_conflict_do_update(index_elements=table.primary_key, set_=changes), rows
    )


def _make_durable(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA journal_size_limit = 16000000")
