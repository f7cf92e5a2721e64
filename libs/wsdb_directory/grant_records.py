"""What planning may ask of the history: the grants near a change, and one grant of the past."""

from collections.abc import Sequence
from datetime import datetime
from typing import Protocol

from pydantic import BaseModel, Field, TypeAdapter

from wsdb_directory.calls import RemoteService
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.http.times import Time

GRANTS_IN_A_CALL = 200  # a grant holds its fence, so it can be large


class Serialized(BaseModel, ser_json_bytes="base64", val_json_bytes="base64"):
    """A protobuf message, in a form that JSON can carry."""

    content: bytes


class GrantChoice(BaseModel):
    """Picks one of a device's grants."""

    fcc_id: Line = Field(examples=["DEMO-WS1"])
    serial: Line
    at: Time = Field(None, description="A time at which it held the grant. Default: now.")
    account: Line | None = Field(None, description="For an administrator, only this account's")
    report: Line | None = Field(None, description="For its reporter, a report that shows the grant")
    data_version: int | None = Field(None, description="Tells apart the grants of one second")
    lat: float | None = Field(None, description="With `lon`, tells apart the places of a batch")
    lon: float | None = None


class PastGrant(BaseModel):
    """A grant as the history holds it, less what the caller may not see."""

    account: str | None
    fcc_id: str
    serial: str
    start: datetime
    end: datetime
    last_poll: datetime
    at: datetime
    data_version: int | None
    """The version that the device had at that time, where the history knows it."""
    device_class: str
    lat: float
    lon: float
    height_m: float
    powers_dbm: dict[int, float]
    """Of the whole channels."""
    visible_channels: list[int] | None
    """None for a caller who may see them all."""
    withheld_by: int
    reason: str
    question: Serialized | None
    """A Grant that has what the device asked, if all of that was kept."""


class GrantRecords(Protocol):
    """Each call blocks, and may raise UnavailableError."""

    def keys_in_reach(self, change: Serialized, account: str | None) -> list[str]:
        """Lists the grants in force that a ChangeFeed could cut: an account's, or everyone's."""

    def grants_under(self, keys: Sequence[str]) -> list[Serialized]:
        """Returns each as a Grant, save one whose fence was not kept."""

    def past_grant(self, caller: Principal, actor: str, choice: GrantChoice) -> PastGrant:
        """Finds a grant that the caller may see, and adds the look-up to the audit trail."""


_KEYS, _GRANTS = TypeAdapter(list[str]), TypeAdapter(list[Serialized])
_PAST_GRANT = TypeAdapter(PastGrant)


class RemoteGrantRecords(RemoteService):
    name, path = "history", "/internal/grant-records"

    def keys_in_reach(self, change: Serialized, account: str | None) -> list[str]:
        return self._call("keys_in_reach", _KEYS, change, account)

    def grants_under(self, keys: Sequence[str]) -> list[Serialized]:
        return self._call("grants_under", _GRANTS, keys)

    def past_grant(self, caller: Principal, actor: str, choice: GrantChoice) -> PastGrant:
        return self._call("past_grant", _PAST_GRANT, caller, actor, choice)
