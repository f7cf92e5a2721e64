"""What services need of a bus. Delivery is at least once, and in order for each key."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from wsdb_runtime.events import Record
from wsdb_runtime.topics import Topic

BATCH_RECORDS = 500
POLL_INTERVAL_S = 0.1
RETRY_INTERVAL_S = 0.5


class Batch(NamedTuple):
    records: Sequence[Record]
    current_as_of: float | None
    """Once all that existed at some moment has been read, that moment by `time.monotonic`."""


class Reader(Protocol):
    """Reads whole topics from their start, and keeps no place between runs."""

    async def read(self) -> Batch:
        """Raises UnavailableError while the bus cannot be reached."""

    async def close(self) -> None: ...


class Bus(Protocol):
    def reader(self, topics: Sequence[Topic[Any]]) -> Reader: ...

    async def send(self, records: Sequence[Record]) -> None:
        """Returns once the records are durable, or raises UnavailableError."""

    async def run(self) -> None:
        """The bus's own upkeep, until cancelled."""
