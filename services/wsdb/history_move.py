"""Moves the history out of the store of an earlier release's registry, into one of its own.

The rows are copied in one transaction, and the registry drops its tables only after that. A move
that is killed between the two is made again, and a row that is there already is left as it is.
"""

from collections.abc import Iterator

import sqlalchemy as sa

import wsdb_history.tables as history
from wsdb_runtime.messaging.topics import INTERFERENCE
from wsdb_runtime.storage.outbox import cursors, outbox
from wsdb_runtime.storage.store import Store, allow_idling

DROPPING_REVISION = "registry_0011"

_KEY = "account || '/' || fcc_id || '/' || serial"
# An earlier registry had none of these.
NEW_TABLES = history.registrations, history.last_polls, history.last_refusals
NEW_COLUMNS = {
    history.report_steps.c.event_id,
    history.current_grants.c.microsecond,
    history.grant_losses.c.entity_ids,
    history.past_grants.c.question,
}
_POLL_COLUMNS = ", ".join(history.last_polls.c.keys())


def move_history(registry: sa.Connection, bus: Store, target: Store) -> None:
    """Copies into `target`. `registry` holds that store's write lock, and has committed all."""
    allow_idling(registry)
    with bus.read() as connection:
        told = _place(connection, f"notification/{INTERFERENCE.name}/registry")
    told = max(told, _place(registry, f"relay/topics/%/{INTERFERENCE.name}/sequence"))
    with target.write() as connection:
        if target.is_sqlite:
            connection.exec_driver_sql("ATTACH ? AS wsdb_registry", (registry.engine.url.database,))
        for table, columns, rows in _copies(target.is_sqlite, told):
            sql = f"INSERT INTO {table} ({columns}) SELECT {rows} ON CONFLICT DO NOTHING"
            connection.execute(sa.text(sql))
    target.close()  # or the connection would lock the attached file at each later write
    registry.execute(outbox.delete().filter_by(topic=INTERFERENCE.name))
    registry.execute(cursors.delete().where(cursors.c.name.like("grants/%")))


def _copies(is_sqlite: bool, told: int) -> Iterator[tuple[str, str, str]]:
    """Yields each table, its columns and their source. SQLite needs a WHERE before ON CONFLICT."""

    def seconds(column: str) -> str:
        if is_sqlite:
            return f"CAST(strftime('%s', substr({column}, 1, 19)) AS integer)"
        return f"floor(extract(epoch FROM {column}))"

    for table in history.metadata.sorted_tables:
        if table not in NEW_TABLES:
            columns = ", ".join(f'"{e.name}"' for e in table.c if e not in NEW_COLUMNS)
            yield table.name, columns, f"{columns} FROM wsdb_registry.{table.name} WHERE true"

    columns = "fcc_id, serial, account, lat, lon, agl_m, haat_m, owner_name, search_text"
    rows = f"{columns}, {seconds('registered_at')} FROM wsdb_registry.devices WHERE true"
    yield "registrations", f"{columns}, registered_at_s", rows

    seen_s = seconds("last_seen_at")
    for source, is_fixed, agl_m in (
        ("devices", "true", "agl_m"),
        ("unregistered_devices", "false", 0),
    ):
        rows = f"""
            {_KEY}, account, fcc_id, serial, search_text, {seen_s}, {seen_s}, {is_fixed},
            device_class, withheld, lat, lon, {agl_m}
            FROM wsdb_registry.{source} WHERE last_seen_at IS NOT NULL
        """
        yield "last_polls", _POLL_COLUMNS, rows

    yield "cursors", "name, sequence", "* FROM wsdb_registry.cursors WHERE name LIKE 'grants/%'"
    columns = "topic, key, created_at, value"
    untold = f"topic = '{INTERFERENCE.name}' AND sequence > {told} ORDER BY sequence"
    yield "outbox", columns, f"{columns} FROM wsdb_registry.outbox WHERE {untold}"


def _place(connection: sa.Connection, pattern: str) -> int:
    query = sa.select(sa.func.max(cursors.c.sequence)).where(cursors.c.name.like(pattern))
    return connection.scalar(query) or 0
