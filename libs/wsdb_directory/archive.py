"""What planning may ask of ingestion: the protected entities as they were, or as they might be."""

from datetime import datetime
from typing import Protocol, Self

from pydantic import BaseModel, Field, TypeAdapter, model_validator

from wsdb_directory.calls import RemoteService
from wsdb_directory.grant_records import Serialized
from wsdb_runtime.access.contacts import Line


class Moment(BaseModel, ser_json_bytes="base64", val_json_bytes="base64"):
    """What answers rested on at some time."""

    at: datetime
    version: int
    checksum: bytes
    replaced_at: datetime | None
    """When the next version was made, if this one was found by the time."""
    setup: bytes | None
    """A serialized Setup, unless none had been recorded by then."""


class StationProposal(BaseModel, extra="forbid", allow_inf_nan=False):
    """A station on record, with what changes of it; or a new one, with all five of its figures."""

    callsign: Line | None = Field(None, examples=["DEMO-T20"])
    entity_id: Line | None = Field(None, description="Picks a transmitter. Default: the strongest.")
    lat: float | None = Field(None, ge=-80, le=80, examples=[39.39])
    lon: float | None = Field(None, ge=-180, le=180, examples=[-101.05])
    channel: int | None = Field(None, ge=2, le=36)
    erp_kw: float | None = Field(None, gt=0, le=5000)
    height_m: float | None = Field(None, gt=0, le=650, description="Above the ground")

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("give both lat and lon, or neither")
        return self


class ProposedChange(BaseModel):
    change: Serialized
    """A ChangeFeed, whose first entity is the station."""
    summary: str
    warnings: list[str]


class Archive(Protocol):
    """Each call blocks, and may raise UnavailableError."""

    def moment(self, at: datetime, version: int | None) -> Moment:
        """Finds the data version in force at a time, unless that is given. It may not be kept."""

    def difference(self, held: int, wanted: int) -> bytes:
        """Returns a serialized ChangeFeed that makes one data version of another."""

    def proposed(self, proposal: StationProposal) -> ProposedChange:
        """Works out the change that a station's move or building would make. It stores nothing."""


_MOMENT, _PROPOSED = TypeAdapter(Moment), TypeAdapter(ProposedChange)


class RemoteArchive(RemoteService):
    name, path = "ingestion", "/internal/archive"

    def moment(self, at: datetime, version: int | None) -> Moment:
        return self._call("moment", _MOMENT, at, version)

    def difference(self, held: int, wanted: int) -> bytes:
        return self._post("difference", held, wanted)

    def proposed(self, proposal: StationProposal) -> ProposedChange:
        return self._call("proposed", _PROPOSED, proposal)
