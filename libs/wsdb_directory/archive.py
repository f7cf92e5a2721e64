"""What planning may ask of ingestion: the protected entities as they were, or as they might be."""

from datetime import datetime
from typing import Protocol

from pydantic import BaseModel, TypeAdapter

from wsdb_directory.calls import RemoteService


class Moment(BaseModel, ser_json_bytes="base64", val_json_bytes="base64"):
    """What answers rested on at some time."""

    at: datetime
    version: int
    checksum: bytes
    replaced_at: datetime | None
    """When the next version was made, if this one was found by the time."""
    setup: bytes | None
    """A serialized Setup, unless none had been recorded by then."""


class Archive(Protocol):
    """Each call blocks, and may raise UnavailableError."""

    def moment(self, at: datetime, version: int | None) -> Moment:
        """Finds the data version in force at a time, unless that is given. It may not be kept."""

    def difference(self, held: int, wanted: int) -> bytes:
        """Returns a serialized ChangeFeed that makes one data version of another."""


_MOMENT = TypeAdapter(Moment)


class RemoteArchive(RemoteService):
    name, path = "ingestion", "/internal/archive"

    def moment(self, at: datetime, version: int | None) -> Moment:
        return self._call("moment", _MOMENT, at, version)

    def difference(self, held: int, wanted: int) -> bytes:
        return self._post("difference", held, wanted)
