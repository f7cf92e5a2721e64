"""A high site's plan, as replies show it."""

from datetime import datetime
from enum import StrEnum
from typing import Any, Literal

from pydantic import BaseModel

Status = Literal[
    "assessing", "refused", "no-notice-needed", "notifying", "waiting", "cleared", "withdrawn"
]


class NoticeState(StrEnum):
    DUE = "due"
    NO_ADDRESS = "no-address"
    SENDING = "sending"
    FAILED = "failed"
    GIVEN = "given"
    CANCELLED = "cancelled"


class Terms(BaseModel):
    revision: int
    filed_at: datetime
    lat: float
    lon: float
    fence_id: str | None
    fence: dict[str, Any] | None
    height_m: float
    powers_dbm: dict[int, float]
    contact: dict[str, str]
    haat_m: float | None
    allowed_dbm: dict[int, float]
    refusal: str | None


class Notice(BaseModel, from_attributes=True):
    id: str
    round: int
    callsign: str
    channel: int
    state: NoticeState
    given_at: datetime | None
    given_to: str | None
    method: str | None


class Plan(BaseModel):
    id: str
    account: str
    fcc_id: str
    serial: str
    status: Status
    operate_from: datetime | None
    still_to_tell: list[str]
    terms: Terms
    notices: list[Notice]
