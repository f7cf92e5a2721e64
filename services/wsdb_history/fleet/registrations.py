"""Keeps a copy of the registry's fixed devices, so that a fleet can be sorted by its polls.

An event says only which device to ask about, since owners' names stay out of Kafka. So events may
come in any order, and any number of times.
"""

from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from wsdb_directory.directory import Directory, Name, Registration
from wsdb_directory.search import search_text
from wsdb_events.v1.registry_pb2 import FixedDevice
from wsdb_history.tables import last_polls, last_refusals, registrations
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.topics import account_key
from wsdb_runtime.storage.store import Store, execute_with_rows, select_with_rows

COMPARED_AT_ONCE = 1000

_COPIED = Registration._fields[:-2]  # all but the contact
_COLUMNS = ", ".join(_COPIED)
_HELD = f"""
    SELECT {_COLUMNS} FROM ({{rows}}) AS wanted
    JOIN registrations ON fcc_id = wanted.column1 AND serial = wanted.column2
"""
_SAVE = f"""
    INSERT INTO registrations ({_COLUMNS}, search_text) {{rows}} ON CONFLICT (fcc_id, serial)
    DO UPDATE SET {", ".join(f"{each} = excluded.{each}" for each in (*_COPIED[2:], "search_text"))}
"""
# The registry forgets when a device polled once it is removed or moved.
_TELL_AGAIN = "UPDATE last_polls SET told_at_s = 0 WHERE key IN (SELECT * FROM ({rows}) AS changed)"


def on_devices(store: Store, directory: Directory, events: Sequence[Event[FixedDevice]]) -> None:
    copy_registrations(store, directory, {(e.message.fcc_id, e.message.serial) for e in events})


def copy_registrations(store: Store, directory: Directory, names: Collection[Name]) -> list[Name]:
    """Makes the copies of these devices what the registry has now. Returns those that changed."""
    # The registry is asked under the lock, so that an older answer cannot be written last.
    with store.write(parts=["registrations"]) as connection:
        true = {each[:2]: each for each in directory.registrations(list(names))}
        held = {(row[0], row[1]): row for row in select_with_rows(connection, _HELD, list(names))}
        for name, old in held.items():
            if name not in true or true[name].account != old[2]:
                connection.execute(registrations.delete().filter_by(fcc_id=name[0], serial=name[1]))
                forget_polls(connection, old[2], name)
        changed = [e for name, e in true.items() if _copied(e) != tuple(held.get(name, ()))]
        rows = [(*_copied(e), search_text(e.fcc_id, e.serial, e.owner_name)) for e in changed]
        execute_with_rows(connection, _SAVE, rows)
        keys = [(account_key(e.account, e.fcc_id, e.serial),) for e in changed if e[:2] in held]
        execute_with_rows(connection, _TELL_AGAIN, keys)
    return [*(held.keys() - true), *((each.fcc_id, each.serial) for each in changed)]


def differing_registrations(store: Store, directory: Directory) -> list[Name]:
    """Compares the whole copy with the registry, a page at a time, and holds no lock."""
    key, after = sa.tuple_(*registrations.primary_key), ("", "")
    differing: set[Name] = set()
    while True:
        page = directory.registrations_after(after, COMPARED_AT_ONCE)
        query = sa.select(*registrations.c[_COPIED]).where(key > after)
        if has_more := len(page) == COMPARED_AT_ONCE:
            query = query.where(key <= (after := page[-1][:2]))
        with store.read() as connection:
            held = set(map(tuple, connection.execute(query)))
        differing |= {(row[0], row[1]) for row in held ^ set(map(_copied, page))}
        if not has_more:
            return sorted(differing)


def forget_polls(connection: sa.Connection, account: str, name: Name) -> None:
    """Takes a device with no registration off its account's list, until it polls again."""
    for table in (last_polls, last_refusals):
        connection.execute(table.delete().filter_by(key=account_key(account, *name)))


def _copied(registration: Registration) -> tuple[Any, ...]:
    return registration[: len(_COPIED)]
