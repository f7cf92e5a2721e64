"""A registered device, as replies show it."""

from datetime import datetime

from pydantic import BaseModel, Field

from wsdb_runtime.access.contacts import Line


class DeviceName(BaseModel, extra="forbid"):
    fcc_id: Line
    serial: Line


class DeviceRecord(DeviceName, extra="ignore"):
    account: str
    is_registered: bool = Field(
        default=True,
        description="False for a flagged device that need not register. Its owner, contact, heights"
        " and revision are then empty or 0, and its place and times are those of its last poll.",
    )
    lat: float
    lon: float
    agl_m: float
    haat_m: float
    owner_name: str
    contact: dict[str, str]
    flags: list[str]
    is_flagged: bool
    revision: int
    registered_at: datetime
    last_seen_at: datetime | None
