"""Gets the lists of an import to the services that keep them.

A command writes their stores itself, as it must work with no server. A job runs in the ingestion
service, which writes no store but its own, so it sends each list as an event.
"""

import time
import zlib
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime
from typing import Any, NamedTuple

import msgspec
import sqlalchemy as sa

from wsdb.importing.event_sizes import check_fits
from wsdb.installation import Installation
from wsdb_events.v1.protection_pb2 import ImportedList
from wsdb_runtime.access import audit
from wsdb_runtime.errors import ConflictError, InvalidInputError
from wsdb_runtime.messaging.bus import POLL_INTERVAL_S
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.imported_lists import ListKind, number_above
from wsdb_runtime.messaging.topics import IMPORTED_LISTS
from wsdb_runtime.storage import outbox

MOST_LIST_BYTES = 16 << 20  # compressed; an event may be 20 MB
LONGEST_WAIT_S = 120  # enough for an owner to restart. Other jobs wait behind this one.


class NewList(NamedTuple):
    """The rows that an import has read for another service."""

    kind: ListKind[Any]
    rows: object
    source: str = ""


def write_lists(installation: Installation, lists: Sequence[NewList], now: datetime) -> None:
    """Writes the lists for a command, in a transaction for each owner.

    None commits until all are written, so a list that is refused undoes the others.
    """
    with ExitStack() as writing:
        owners = dict.fromkeys(each.kind.owner for each in lists)
        connections = {
            name: writing.enter_context(installation.store(name).write()) for name in owners
        }
        for kind, rows, source in lists:
            kind.write(connections[kind.owner], source, rows, now)
            kind.supersede(connections[kind.owner], source, now)


class ListSender:
    """Sends the lists of one job to their owners, and learns whether they have stored them."""

    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self._messages: list[tuple[ListKind[Any], ImportedList]] = []

    def add(self, *lists: NewList) -> None:
        """Packs lists for `send`, and refuses one that is too large for an event."""
        for each in lists:
            message, what = _message(each), f"the {each.kind.name} list"
            remedy = "run `wsdb import` on the server"
            check_fits(self._installation.settings, IMPORTED_LISTS, what, len(message.rows), remedy)
            self._messages.append((each.kind, message))

    def send(self, ingestion: sa.Connection, now: datetime) -> None:
        """Adds the lists to ingestion's outbox, in the transaction of its own change."""
        for kind, message in self._messages:
            cursor = kind.cursor(message.source)
            floor = max(outbox.cursor(ingestion, cursor), self._stored_number(kind, message))
            message.number = number_above(floor, now)
            outbox.move_cursor(ingestion, cursor, message.number)
            key = f"{kind.name}/{message.source}"
            outbox.append(ingestion, [seal(IMPORTED_LISTS, key, message, now)])

    def wait_until_stored(self) -> None:
        """Returns once every list that was sent is in force, or raises ConflictError."""
        deadline, faults = time.monotonic() + LONGEST_WAIT_S, []
        for kind, message in self._messages:
            while (stored := self._stored_number(kind, message)) < message.number:
                if time.monotonic() > deadline:
                    faults.append(
                        f"the {kind.owner} service has not yet stored the {kind.name} list. It"
                        " will when it catches up; if it is running, see `wsdb dead-letters`."
                    )
                    break
                time.sleep(POLL_INTERVAL_S)
            if stored > message.number:
                faults.append(f"a newer import has replaced the {kind.name} list.")
        if faults:
            said = " Also, ".join(faults)
            raise ConflictError("list-not-stored", f"{said} Anything else in it was applied.")

    def _stored_number(self, kind: ListKind[Any], message: ImportedList) -> int:
        with self._installation.store(kind.owner).read() as connection:
            return outbox.cursor(connection, kind.cursor(message.source))


def _message(new: NewList) -> ImportedList:
    if len(rows := zlib.compress(msgspec.json.encode(new.rows))) > MOST_LIST_BYTES:
        raise InvalidInputError(
            "too-large",
            f"the {new.kind.name} list is over {MOST_LIST_BYTES >> 20} MB when compressed. Run"
            " `wsdb import` on the server.",
        )
    return ImportedList(kind=new.kind.name, source=new.source, actor=audit.actor.get(), rows=rows)
