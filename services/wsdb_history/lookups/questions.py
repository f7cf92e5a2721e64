"""What a look-up asks: who was granted this channel near here, then."""

from datetime import datetime
from typing import Annotated, NamedTuple

from pydantic import BaseModel, BeforeValidator, Field

from wsdb_geo.earth import Position, checked_position
from wsdb_geo.places.coverage import bundled_outline, is_covered, likely_slip
from wsdb_history.grants.spans import Horizon, Span
from wsdb_rules.channels import EVER_ASSIGNED_CHANNELS, adjacent_channels
from wsdb_rules.incumbents import Relation
from wsdb_runtime.errors import InvalidInputError, refusing_bad_values
from wsdb_runtime.files.values import parse_time

USUAL_RADIUS_KM = 50
MOST_RADIUS_KM = 200  # enough for the largest contour, and the reach of a device beyond it


def _read_time(given: object) -> object:
    """Reads a time. A zone's plus sign that was not escaped in an address arrives as a space."""
    if isinstance(given, str):
        clock, space, zone = given.rpartition(" ")
        return parse_time(f"{clock}+{zone}" if space and "T" in clock and ":" in zone else given)
    if given is None or isinstance(given, datetime):
        return given
    raise ValueError("give a time such as 2027-03-01T18:00:00Z")


Time = Annotated[datetime | None, BeforeValidator(_read_time)]


class SpanRequest(BaseModel, extra="forbid"):
    start: Time = Field(None, alias="from", description="A time with no zone is in UTC")
    end: Time = Field(None, alias="to", description="The default is now")


class LookUpRequest(SpanRequest):
    """With no `from`, it covers 24 hours."""

    lat: float = Field(allow_inf_nan=False, examples=[39.39])
    lon: float = Field(allow_inf_nan=False, examples=[-101.05])
    radius_km: float = Field(USUAL_RADIUS_KM, gt=0, allow_inf_nan=False)
    channel: int | None = Field(
        None,
        ge=EVER_ASSIGNED_CHANNELS[0],
        le=EVER_ASSIGNED_CHANNELS[-1],
        description="It and the channels next to it. The default is every channel.",
        examples=[21],
    )

    def question(self, horizon: Horizon) -> "GrantQuestion":
        if self.radius_km > MOST_RADIUS_KM:
            message = f"a look-up may have a radius of {MOST_RADIUS_KM} km at most"
            raise InvalidInputError("too-wide", f"{message}, and this has {self.radius_km:g} km")
        with refusing_bad_values("invalid-input"):
            centre = checked_position(self.lat, self.lon)
        # Finding nothing at a mistyped place would read as a quiet channel.
        outline = bundled_outline()
        if not is_covered(outline, centre) and (slip := likely_slip(outline, centre)):
            raise InvalidInputError("outside-coverage", f"{centre} is outside the US.{slip}")
        span = horizon.span(self.start, self.end)
        return GrantQuestion(centre, self.radius_km, self.channel, span)


class GrantQuestion(NamedTuple):
    centre: Position
    radius_km: float
    channel: int | None
    span: Span

    @property
    def channels(self) -> frozenset[int]:
        if self.channel is None:
            return frozenset(EVER_ASSIGNED_CHANNELS)
        return frozenset((self.channel, *adjacent_channels(self.channel)))

    def relation_of(self, channel: int) -> Relation | None:
        if self.channel is None:
            return None
        return Relation.CO_CHANNEL if channel == self.channel else Relation.ADJACENT
