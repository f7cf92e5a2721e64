"""A high site's plan, as replies show it."""

from datetime import datetime
from enum import StrEnum
from typing import Any, Literal

from pydantic import BaseModel, Field

Status = Literal[
    "assessing", "refused", "no-notice-needed", "notifying", "waiting", "cleared", "withdrawn"
]
Standing = Literal["current", "replaced", "withdrawn"]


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
    uncertainty_m: float = 50
    is_narrowband: bool = False
    asked_dbm: dict[int, float] = {}
    powers_dbm: dict[int, float] = Field(
        description="Once assessed, each open channel at no more than its own lawful power"
    )
    contact: dict[str, str]
    haat_m: float | None
    allowed_dbm: dict[int, float]
    refusal: str | None


class Clearance(BaseModel):
    """Terms of which every affected station has been told, and which the device may still use."""

    revision: int
    operate_from: datetime
    lat: float
    lon: float
    fence_id: str | None
    height_m: float
    is_narrowband: bool
    powers_dbm: dict[int, float]


class Notice(BaseModel, from_attributes=True):
    id: str
    round: int
    callsign: str
    channel: int
    state: NoticeState
    given_at: datetime | None
    given_to: str | None
    method: str | None
    standing: Standing = Field(default="current", description="Of the terms that it names")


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
    earlier_clearances: list[Clearance] = Field(
        default=[], description="Those that still hold, besides that of the present terms"
    )
