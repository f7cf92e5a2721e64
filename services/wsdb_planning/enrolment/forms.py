"""Defines what an enrolment takes beside its list, and what it answers."""

from typing import Literal

import msgspec
from pydantic import BaseModel, Field

from wsdb_runtime.access.contacts import Email, Line, Phone


class ListDefaults(BaseModel):
    """Each stands for the column of its name, in the rows that give no value."""

    fcc_id: Line | None = Field(None, description="For rows with none, as are the next five")
    owner: Line | None = None
    contact_name: Line | None = None
    contact_address: Line | None = None
    contact_phone: Phone | None = None
    contact_email: Email | None = None


class EnrolmentOptions(ListDefaults):
    replace_unused_keys: bool = Field(
        False, description="Revokes and replaces these radios' keys that have never been used"
    )
    progress: bool = Field(
        False, description="Sends events: `progress`, and at last `answer` or `problem`"
    )


class EnrolledSite(msgspec.Struct, gc=False):
    lat: float
    lon: float
    height: float
    haat_m: float


class EnrolledRow(msgspec.Struct, gc=False):
    """Says what becomes of one row. One with a `problem` is left out."""

    sheet: str
    line: int
    fcc_id: str
    serial: str
    site: EnrolledSite | None
    registration: Literal["new", "moved", "kept"] | None
    key: Literal["new", "replaced", "kept"] | None
    notes: list[str]
    problem: str | None


class Enrolment(msgspec.Struct):
    registrations: int
    keys: int
    left_out: int
    warnings: list[str]
    rows: list[EnrolledRow]
    key_file: str | None
    """The new keys as CSV, which are shown this once. A preview has none."""
