"""What each kind of registration must say (15.713)."""

import math
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field, StringConstraints, model_validator

from wsdb_geo.coverage import bundled_outline, is_covered, likely_slip
from wsdb_geo.earth import Position, checked_position
from wsdb_ingestion.times.schedules import YEAR, Window, occurrences
from wsdb_rules.channels import TV_CHANNELS
from wsdb_runtime.access.contacts import ContactDetails, Email, Line
from wsdb_runtime.errors import InvalidInputError, shown

MOST_POINTS = 50
MOST_POINT_OCCURRENCES = 20_000  # enough for that many points daily for a year

Callsign = Annotated[
    str, StringConstraints(strip_whitespace=True, to_upper=True, pattern=r"^[\w()-]{3,32}$")
]
Channel = Annotated[int, Field(ge=2, le=51)]


class Form(BaseModel, extra="forbid", allow_inf_nan=False):
    pass


class Point(Form):
    lat: float
    lon: float

    @property
    def position(self) -> Position:
        return Position(self.lat, self.lon)

    @model_validator(mode="after")
    def is_in_the_us(self) -> Self:
        if not is_covered(bundled_outline(), checked_position(self.lat, self.lon)):
            hint = likely_slip(bundled_outline(), self.position)
            raise ValueError(f"{self.position} is outside the United States.{hint}")
        return self


class ContactMaybeWithoutEmail(ContactDetails):
    email: Email | None = None  # type: ignore[assignment]


class Timed(Form):
    start: datetime = Field(description="Of the first occurrence; with no offset, in `timezone`")
    end: datetime = Field(description="Of the first occurrence")
    rrule: Line | None = Field(
        None, description="RFC 5545. With no COUNT or UNTIL, it runs a year."
    )
    timezone: Line | None = Field(None, description="Such as America/Chicago; the default is UTC")

    def windows(self) -> list[Window]:
        """Not a validator's work, because validators run on the event loop."""
        try:
            windows = self._occurrences()
        except ValueError as error:
            raise InvalidInputError("invalid-input", str(error)) from error
        if windows[-1][1] - windows[0][0] > YEAR:
            raise InvalidInputError("invalid-input", "a registration may last one year at most")
        return windows

    def _occurrences(self) -> list[Window]:
        try:
            zone = ZoneInfo(self.timezone) if self.timezone else self.start.tzinfo or UTC
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{shown(self.timezone or '')} is not a time zone") from None
        try:
            start, end = (
                each.astimezone(zone) if each.tzinfo else each.replace(tzinfo=zone)
                for each in (self.start, self.end)
            )
            # To whole seconds, outward.
            end += timedelta(seconds=math.ceil(end.microsecond / 1e6))
            return occurrences(start.replace(microsecond=0), end.replace(microsecond=0), self.rrule)
        except OverflowError:
            raise ValueError("its times are too far from the present") from None


class Microphones(Timed):
    callsign: Callsign
    contact: ContactMaybeWithoutEmail
    channels: Annotated[list[Channel], Field(min_length=1, max_length=50)] | Literal["all"]
    points: list[Point] = Field(min_length=1, max_length=MOST_POINTS)

    @property
    def channel_numbers(self) -> list[int]:
        return list(TV_CHANNELS) if self.channels == "all" else sorted(set(self.channels))

    def windows(self) -> list[Window]:
        if len(windows := super().windows()) * len(self.points) > MOST_POINT_OCCURRENCES:
            raise InvalidInputError(
                "invalid-input",
                f"it has {len(self.points)} points and {len(windows)} occurrences, and their"
                f" product may be {MOST_POINT_OCCURRENCES} at most; book fewer, longer periods",
            )
        return windows


class TemporaryLink(Timed):
    callsign: Callsign
    contact: ContactMaybeWithoutEmail
    channel: Channel
    transmitter: Point
    receiver: Point


class ReceiveSite(Form):
    type: Literal["headend", "translator"]
    name: Line = Field(
        description="The cable company's, or the translator's call sign", max_length=64
    )
    contact: ContactMaybeWithoutEmail
    site: Point
    received_callsign: Callsign
    channel: Channel


class TelemetryFacility(Form):
    name: Line
    address: Line
    contact: ContactDetails
    perimeter: dict[str, Any] = Field(description="A GeoJSON polygon")


class LicenseeArea(Form):
    callsign: Callsign
    licensee: Line
    contact: ContactMaybeWithoutEmail
    area: dict[str, Any] = Field(description="A GeoJSON polygon of 8 to 120 points")
    blocks: list[Literal["A", "B", "C", "D", "E", "F", "G"]] = Field(min_length=1, max_length=7)
    commencement: date


AnyForm = Microphones | TemporaryLink | ReceiveSite | TelemetryFacility | LicenseeArea

SUBJECTS: dict[str, type[AnyForm]] = {
    "microphones": Microphones,
    "temporary-links": TemporaryLink,
    "receive-sites": ReceiveSite,
    "telemetry-facilities": TelemetryFacility,
    "600mhz-areas": LicenseeArea,
}
