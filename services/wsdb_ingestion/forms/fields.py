"""What all registration forms share (15.713). Each kind declares its own form in `kinds/`."""

import json
import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import islice
from typing import Annotated, Any, ClassVar, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field, StringConstraints, model_validator
from shapely.geometry.base import BaseGeometry

from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_geo.earth import Position, checked_position
from wsdb_geo.fences.fence import read_fence
from wsdb_geo.places.coverage import bundled_outline, is_covered, likely_slip
from wsdb_ingestion.forms.protections import Filing, RegisteredProtection
from wsdb_ingestion.times.calendar_lines import parse_recurrence_set, split_lines
from wsdb_ingestion.times.schedules import YEAR, Window, occurrences
from wsdb_runtime.access.contacts import ContactDetails, Email, Line
from wsdb_runtime.access.roles import Role
from wsdb_runtime.errors import InvalidInputError, described, shown

WIDEST_POLYGON_KM = 1500
LONGEST_OUTLINE_DEG = 1000  # a replica holds a vertex for every twentieth of a degree
MOST_POLYGON_CHARACTERS = 32_000  # of GeoJSON: about a thousand vertices
MOST_RRULE_CHARACTERS = 20_000  # a line of its own for each day of a year

_CALLSIGN = described(r"^[\w()-]{3,32}$", "a call sign has 3 to 32 letters, digits or hyphens")
Callsign = Annotated[
    str, StringConstraints(strip_whitespace=True, to_upper=True, pattern=_CALLSIGN)
]
CalendarLines = Annotated[
    str,
    StringConstraints(
        strip_whitespace=True, min_length=1, max_length=MOST_RRULE_CHARACTERS, pattern=r"^[^\x00]*$"
    ),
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


class RegistrationForm(Form):
    """What a user files to be protected. Each form also has a field `contact`."""

    subject: ClassVar[str]
    """Its routes are under /v1/SUBJECT, and `wsdb registrations` takes the same word."""
    roles: ClassVar[tuple[Role, ...]] = (Role.LICENSEE,)
    """The keys that may file it, beside an administrator's."""
    site_weight: ClassVar[int] = 1
    """What each of its sites counts for in an account's allowance."""

    @property
    def own_callsign(self) -> str | None:
        """The call sign that the registrant claims to hold, if the form has one."""
        return None

    def check_new(self) -> None:
        """Raises if it may not be filed today. One that is stored stays protected all the same."""

    @abstractmethod
    def protection(self, filing: Filing, /) -> RegisteredProtection:
        """The entity, with its zones, that this form earns. It raises if it earns none."""

    def extent_flags(
        self, _entity: ProtectedEntity, _windows: Sequence[Window], /
    ) -> Iterable[str]:
        """Says, for an administrator, where it takes more than such a user plausibly needs."""
        return ()


class Booking(RegistrationForm):
    """A registration of some sites and channels for stated times, under a call sign."""

    start: datetime = Field(description="Of the first occurrence; with no offset, in `timezone`")
    end: datetime = Field(description="Of the first occurrence")
    rrule: CalendarLines | None = Field(
        None,
        description="An RFC 5545 rule, with any RDATE and EXDATE lines."
        " With no COUNT or UNTIL, it runs a year.",
    )
    timezone: Line | None = Field(None, description="Such as America/Chicago; the default is UTC")
    callsign: Callsign
    contact: ContactMaybeWithoutEmail

    @property
    def own_callsign(self) -> str:
        return self.callsign

    @property
    @abstractmethod
    def sites(self) -> list[Position]: ...

    @property
    @abstractmethod
    def channel_numbers(self) -> list[int]: ...

    def windows(self) -> list[Window]:
        """Every period that is booked. No validator does this, since they run on the event loop."""
        try:
            windows = occurrences(*self.first_occurrence(), self.rrule)
        except OverflowError:
            message = "its times are too far from the present"
            raise InvalidInputError("invalid-input", message) from None
        except ValueError as error:
            raise InvalidInputError("invalid-input", str(error)) from error
        if windows[-1][1] - windows[0][0] > YEAR:
            raise InvalidInputError("invalid-input", "a registration may last one year at most")
        return windows

    def first_occurrence(self) -> Window:
        """Returns `start` and `end` on the venue's clocks, widened to whole seconds."""
        zone = self._zone()
        start, end = (
            each.astimezone(zone) if each.tzinfo else each.replace(tzinfo=zone)
            for each in (self.start, self.end)
        )
        end += timedelta(seconds=math.ceil(end.microsecond / 1e6))
        return start.replace(microsecond=0), end.replace(microsecond=0)

    @model_validator(mode="after")
    def takes_zone_from_dtstart(self) -> Self:
        """Fills in a missing `timezone`, so that the stored form says which clocks it keeps."""
        if self.rrule and not self.timezone:
            lines = (each for each in split_lines(self.rrule) if each.upper().startswith("DTSTART"))
            start = parse_recurrence_set(islice(lines, 1)).start
            if isinstance(start, datetime) and isinstance(start.tzinfo, ZoneInfo):
                self.timezone = start.tzinfo.key
        return self

    def _zone(self) -> tzinfo:
        if not self.timezone:
            return self.start.tzinfo or UTC
        try:
            return ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{shown(self.timezone)} is not a time zone") from None


def checked_polygon(name: str, geojson: dict[str, Any], most_km2: float) -> BaseGeometry:
    """The polygon in the form's field `name`, if it is valid, small enough and in the US."""
    if len(text := json.dumps(geojson)) > MOST_POLYGON_CHARACTERS:
        raise InvalidInputError(
            "bad-polygon",
            f"the {name} has {len(text)} characters of GeoJSON, and the limit is"
            f" {MOST_POLYGON_CHARACTERS}; draw it with fewer vertices",
        )
    try:
        polygon = read_fence(text, most_km2, WIDEST_POLYGON_KM)
    except ValueError as error:
        raise InvalidInputError(
            "bad-polygon", str(error).replace("the fence", f"the {name}")
        ) from error
    if polygon.length > LONGEST_OUTLINE_DEG:
        raise InvalidInputError(
            "bad-polygon",
            f"the edge of the {name} is {polygon.length:,.0f} degrees long, and the limit is"
            f" {LONGEST_OUTLINE_DEG:,} (about 100,000 km); draw a plainer one around it",
        )
    if not bundled_outline().intersects(polygon):
        raise InvalidInputError(
            "bad-polygon", f"the {name} is outside the United States. Is longitude first?"
        )
    return polygon
