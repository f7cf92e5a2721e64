"""One service's own database. Writers hold its lock, so events leave in the order of commits."""

import json
import sqlite3
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from functools import cache
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

import msgspec
import sqlalchemy as sa
from sqlalchemy.dialects import sqlite

from wsdb_runtime.errors import InvalidInputError, UnavailableError

LOCK_TIMEOUT_S = 30
CONNECT_TIMEOUT_S = 3
ROWS_IN_A_STATEMENT = 500
# PostgreSQL ends a transaction that is left idle, so that a client that has vanished lets go.
IDLE_READ_S, IDLE_WRITE_S, IDLE_TURN_S = 600, 60, 10

# The client, for its part, gives up on a server that has vanished in about 20 s.
_KEEPALIVE = {
    "keepalives_idle": 5,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 20_000,
}
_IDLE_LIMIT = "idle_in_transaction_session_timeout"

_OUTAGES = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)
# While a dump is loaded, PostgreSQL finds no such table, or no key for an upsert to go by.
# After a later release's migration, it may find no such table or column.
_OTHER_TABLES = ("42P01", "42P10", "42703")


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
        self.on_commit: Callable[[], object] | None = None
        self._engine = engine
        self.is_sqlite = engine.dialect.name == "sqlite"
        self._glancer: sa.Connection | None = None
        self._location: Path | str | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """A worker process that is given a store makes connections of its own."""
        return _reopened, (self.service, self._location)

    @classmethod
    def on_sqlite(cls, service: str, folder: Path) -> "Store":
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        engine = sa.create_engine(
            sa.URL.create("sqlite", database=str(folder / f"{service}.sqlite")),
            connect_args={"timeout": LOCK_TIMEOUT_S, "isolation_level": None},
            hide_parameters=True,
            json_serializer=_json_text,
            max_overflow=-1,
        )
        sa.event.listen(engine, "connect", _make_durable)
        store = cls(service, engine)
        store._location = folder.absolute()
        return store

    @classmethod
    def on_postgres(cls, service: str, url: str) -> "Store":
        """Each service has a schema of its own, and sees no other."""
        if not url.startswith(("postgresql://", "postgres://")):
            raise InvalidInputError(
                "bad-setting", "WSDB_DATABASE_URL must begin with postgresql://"
            )
        engine = sa.create_engine(
            "postgresql+psycopg://" + url.partition("://")[2],
            # PgBouncer gives each transaction any connection, so nothing may outlive one.
            connect_args={"connect_timeout": CONNECT_TIMEOUT_S, "prepare_threshold": None}
            | _KEEPALIVE,
            hide_parameters=True,
            json_serializer=_json_text,
            pool_pre_ping=True,
            pool_timeout=CONNECT_TIMEOUT_S,
        )
        setting_up = sa.select(
            _set_locally("search_path", f"wsdb_{service}"),
            _set_locally("lock_timeout", f"{LOCK_TIMEOUT_S}s"),
            _set_locally(_IDLE_LIMIT, f"{IDLE_READ_S}s"),
        )
        sa.event.listen(engine, "begin", lambda connection: connection.execute(setting_up))
        store = cls(service, engine)
        store._location = url
        return store

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """Sees one moment throughout, so that several queries agree with each other."""
        with self._as_refusal(), self._engine.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self, parts: Iterable[str] | None = None) -> Iterator[sa.Connection]:
        """Opens a transaction that commits on leaving the block.

        It has the store to itself, unless it names the parts that it writes. On PostgreSQL it then
        runs beside those that name other parts, and so may not add to the outbox or audit trail.
        """
        with self._as_refusal(), self._engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                alone, shared = sa.func.pg_advisory_xact_lock, sa.func.pg_advisory_xact_lock_shared
                locks = [(alone if parts is None else shared)(self._lock_id("write"))]
                locks += (
                    alone(self._lock_id(f"write/{each}")) for each in sorted({*(parts or ())})
                )
                connection.execute(sa.select(*locks, _set_locally(_IDLE_LIMIT, f"{IDLE_WRITE_S}s")))
            yield connection
        if self.on_commit and parts is None:
            self.on_commit()

    @contextmanager
    def turn(self, job: str) -> Iterator[sa.Connection | None]:
        """A connection for a job that one replica does at a time; None while another is at it.

        Unlike `write`, it holds up no writer. A replica that leaves it idle loses it, and learns so
        only at its next query. A SQLite store has no replicas.
        """
        with self._as_refusal(), self._engine.begin() as connection:
            lock = sa.func.pg_try_advisory_xact_lock(self._lock_id(job))
            taking = sa.select(lock, _set_locally(_IDLE_LIMIT, f"{IDLE_TURN_S}s"))
            yield connection if self.is_sqlite or connection.scalar(taking) else None

    def glance(self, sql: str, parameters: Sequence[object]) -> list[Any]:
        """One query on SQLite, at a twentieth of the cost of `read`. It is for one thread."""
        with self._as_refusal():
            self._glancer = self._glancer or self._engine.connect()
            try:
                cursor = self._glancer.connection.cursor()
                return list(cursor.execute(sql, parameters))
            except sqlite3.DatabaseError as error:
                raise sa.exc.DatabaseError(sql, None, error) from error

    def check(self) -> None:
        with self.read() as connection:
            connection.execute(sa.select(1))

    def close(self) -> None:
        if self._glancer:
            self._glancer.close()
            self._glancer = None
        self._engine.dispose()

    def _lock_id(self, job: str) -> int:
        return zlib.crc32(f"wsdb/{self.service}/{job}".encode())

    @contextmanager
    def _as_refusal(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.SQLAlchemyError as error:
            # A bare DatabaseError is how SQLite reports a damaged file.
            is_damaged = type(error) is sa.exc.DatabaseError
            is_cut_off = isinstance(error, sa.exc.DBAPIError) and error.connection_invalidated
            is_changed = getattr(getattr(error, "orig", None), "sqlstate", "") in _OTHER_TABLES
            if not (isinstance(error, _OUTAGES) or is_damaged or is_cut_off or is_changed):
                raise
            # The detail can name hosts and users, so it is the cause and not the message.
            message = f"the {self.service} database is unavailable; try again"
            raise UnavailableError("store-unavailable", message) from getattr(error, "orig", error)


def allow_idling(connection: sa.Connection) -> None:
    """Lets a transaction wait, for as long as it takes, on work that another connection does."""
    if connection.dialect.name != "sqlite":
        connection.execute(sa.select(_set_locally(_IDLE_LIMIT, "0")))


def _json_text(value: object) -> str:
    """A large value may come encoded already, by a worker process, as `msgspec.Raw`."""
    return bytes(value).decode() if isinstance(value, msgspec.Raw) else json.dumps(value)


def upsert(connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows, or overwrite the given columns of those whose primary key exists."""
    if not rows:
        return
    if connection.dialect.name == "sqlite":
        insert = sqlite.insert(table)
        changes = {name: insert.excluded[name] for name in rows[0]}
        upserting = insert.on_conflict_do_update(index_elements=table.primary_key, set_=changes)
        connection.execute(upserting, rows)
        return
    key = table.primary_key.columns.keys()
    # One statement may not write a row twice.
    last = {tuple(row[name] for name in key): row for row in rows}
    assignments = ", ".join(f'"{name}" = excluded."{name}"' for name in rows[0])
    on_conflict = f"ON CONFLICT ({_quoted(key)}) DO UPDATE SET {assignments}"
    _insert_together(connection, table, list(last.values()), on_conflict)


def insert_rows(
    connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[str, Any]]
) -> None:
    if rows and connection.dialect.name == "sqlite":
        connection.execute(table.insert(), rows)
    elif rows:
        _insert_together(connection, table, rows)


def _insert_together(
    connection: sa.Connection,
    table: sa.Table,
    rows: Sequence[Mapping[str, Any]],
    on_conflict: str = "",
) -> None:
    """Sends many rows to a statement, since PostgreSQL would plan one for each row afresh."""
    dialect, columns = connection.dialect, []
    for name in rows[0]:
        values = [row[name] for row in rows]
        encode = table.c[name].type.dialect_impl(dialect).bind_processor(dialect)
        columns.append(list(map(encode, values)) if encode else values)
    sql = f'INSERT INTO "{table.name}" ({_quoted(rows[0])}) {{rows}} {on_conflict}'
    execute_with_rows(connection, sql, list(zip(*columns, strict=True)))


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def execute_with_rows(
    connection: sa.Connection, sql: str, rows: Sequence[Sequence[object]]
) -> None:
    """Runs a statement with VALUES in place of `{rows}`, at a tenth of the cost of one for each."""
    deque(_results(connection, sql, rows), maxlen=0)


def select_with_rows(
    connection: sa.Connection, sql: str, rows: Sequence[Sequence[object]]
) -> list[Sequence[Any]]:
    """Runs a query as `execute_with_rows` does, and returns its rows."""
    return [row for each in _results(connection, sql, rows) for row in each.all()]


def _results(
    connection: sa.Connection, sql: str, rows: Sequence[Sequence[object]]
) -> Iterator[sa.CursorResult[Any]]:
    is_sqlite = connection.dialect.name == "sqlite"
    for start in range(0, len(rows), ROWS_IN_A_STATEMENT):
        some = rows[start : start + ROWS_IN_A_STATEMENT]
        values = ",".join(_placeholders(is_sqlite, len(some[0]))[: len(some)])
        with nullcontext() if is_sqlite else _numbered_parameters(connection):
            result = connection.exec_driver_sql(
                sql.format(rows=f"VALUES {values}"), (*chain(*some),)
            )
        yield result


@cache
def _placeholders(is_sqlite: bool, width: int) -> list[str]:
    """Returns the text of each row of the longest VALUES."""
    marks = ("?" if is_sqlite else f"${number}" for number in count(1))
    return [f"({','.join(islice(marks, width))})" for _ in range(ROWS_IN_A_STATEMENT)]


@contextmanager
def _numbered_parameters(connection: sa.Connection) -> Iterator[None]:
    """Passes `$1` straight to PostgreSQL. Rewriting many `%s` takes psycopg far longer."""
    from psycopg import RawCursor

    if not connection.in_transaction():
        connection.begin()  # which runs a statement of the usual kind
    driver: Any = connection.connection.driver_connection
    usual, driver.cursor_factory = driver.cursor_factory, RawCursor
    try:
        yield
    finally:
        driver.cursor_factory = usual


def storable(text: str) -> str:
    """Cleans text that may quote a user's file: PostgreSQL holds no NUL or lone surrogate."""
    return text.replace("\0", "").encode(errors="replace").decode()


def time_text(time: datetime) -> str:
    """For `execute_with_rows`: what UtcDateTime stores in SQLite, which PostgreSQL reads too."""
    return time.astimezone(UTC).replace(tzinfo=None).isoformat(" ", "microseconds")


@cache
def _reopened(service: str, location: Path | str) -> Store:
    if isinstance(location, Path):
        return Store.on_sqlite(service, location)
    return Store.on_postgres(service, location)


def _set_locally(setting: str, value: str) -> sa.Function[Any]:
    """For the rest of the transaction."""
    return sa.func.set_config(setting, value, True)


def _make_durable(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA journal_size_limit = 16000000")
