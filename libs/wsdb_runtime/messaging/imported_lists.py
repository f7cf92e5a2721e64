"""How a service takes in a list that an import has read for it, such as the certified FCC IDs.

Each list has a number, which its owner stores with it, so that a late or repeated event cannot undo
a newer list. A number is the time in microseconds, raised if need be above the one before. A plain
count would start again from an old value when a store is restored.
"""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar

import msgspec
import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import ImportedList
from wsdb_runtime.access import audit
from wsdb_runtime.clock import Clock
from wsdb_runtime.messaging.bus import Consumer, in_thread
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.topics import IMPORTED_LISTS
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store

T = TypeVar("T")

MOST_ON_THEIR_WAY = 1000  # far more lists of one key than can wait for their owner


@dataclass(frozen=True)
class ListKind(Generic[T]):
    """A service declares with this a kind of list that it keeps."""

    name: str
    owner: str
    rows_type: type[T]
    write: Callable[[sa.Connection, str, T, datetime], None]
    """Stores a source's rows, in a transaction of the owner's."""

    def cursor(self, source: str) -> str:
        """Names the cursor that holds the number of a source's last list."""
        return f"list/{self.name}/{source}"

    def supersede(self, connection: sa.Connection, source: str, now: datetime) -> None:
        """Makes the owner skip the lists still on their way, as a command has written a newer."""
        floor = outbox.cursor(connection, self.cursor(source)) + MOST_ON_THEIR_WAY
        outbox.move_cursor(connection, self.cursor(source), number_above(floor, now))


def number_above(floor: int, now: datetime) -> int:
    """Numbers a new list. `floor` keeps the order when a clock has been set back."""
    return max(floor + 1, int(now.timestamp() * 1e6))


def list_consumer(store: Store, clock: Clock, *kinds: ListKind[Any]) -> Consumer[ImportedList]:
    """Builds the consumer that stores lists of these kinds, in the name of who approved each."""
    by_name = {kind.name: kind for kind in kinds}

    def store_lists(events: Sequence[Event[ImportedList]]) -> None:
        for event in (each for each in events if each.message.kind in by_name):
            new, kind = event.message, by_name[event.message.kind]
            rows = msgspec.json.decode(zlib.decompress(new.rows), type=kind.rows_type)
            audit.actor.set(new.actor)  # the thread has its own copy of the context
            with event.in_trace(), store.write() as connection:
                if new.number > outbox.cursor(connection, kind.cursor(new.source)):
                    kind.write(connection, new.source, rows, clock())
                    outbox.move_cursor(connection, kind.cursor(new.source), new.number)

    return Consumer(IMPORTED_LISTS, in_thread(store_lists))
