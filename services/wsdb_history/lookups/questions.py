"""What a look-up asks: who was granted this channel near here, then."""

from typing import Annotated, NamedTuple

from pydantic import BaseModel, Field

from wsdb_geo.earth import Position, arc_km, checked_position, distance_km
from wsdb_geo.places.coverage import bundled_outline, is_covered, likely_slip
from wsdb_geo.shapes.shape import Shape
from wsdb_history.grants.spans import Horizon, Span
from wsdb_rules.channels import EVER_ASSIGNED_CHANNELS, adjacent_channels
from wsdb_rules.incumbents import Relation
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.errors import InvalidInputError, refusing_bad_values
from wsdb_runtime.http.times import Time

USUAL_RADIUS_KM = 50
MOST_RADIUS_KM = 200  # enough for the largest contour, and the reach of a device beyond it

Channel = Annotated[
    int | None,
    Field(
        ge=EVER_ASSIGNED_CHANNELS[0],
        le=EVER_ASSIGNED_CHANNELS[-1],
        description="It and the channels next to it. The default is every channel.",
        examples=[21],
    ),
]


class SpanRequest(BaseModel, extra="forbid"):
    start: Time = Field(None, alias="from", description="A time with no zone is in UTC")
    end: Time = Field(None, alias="to", description="The default is now")


class LookUpRequest(SpanRequest):
    """With no `from`, it covers 24 hours."""

    lat: float = Field(allow_inf_nan=False, examples=[39.39])
    lon: float = Field(allow_inf_nan=False, examples=[-101.05])
    radius_km: float = Field(USUAL_RADIUS_KM, gt=0, allow_inf_nan=False)
    channel: Channel = None

    def question(self, horizon: Horizon) -> "GrantQuestion":
        _check_radius(self.radius_km)
        with refusing_bad_values("invalid-input"):
            centre = checked_position(self.lat, self.lon)
        # Finding nothing at a mistyped place would read as a quiet channel.
        outline = bundled_outline()
        if not is_covered(outline, centre) and (slip := likely_slip(outline, centre)):
            raise InvalidInputError("outside-coverage", f"{centre} is outside the US.{slip}")
        span = horizon.span(self.start, self.end)
        return GrantQuestion(centre, self.radius_km, self.channel, span)


class GrantsRequest(SpanRequest):
    """A place, or else a station. With no `from`, it covers 24 hours."""

    lat: float | None = Field(None, allow_inf_nan=False, examples=[39.39])
    lon: float | None = Field(None, allow_inf_nan=False, examples=[-101.05])
    callsign: Line | None = Field(
        None, description="In place of `lat`, `lon` and `channel`: each device near this station"
    )
    radius_km: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=False,
        description="By default 50 km from a place, or a device's reach from a station's contour",
    )
    channel: Channel = None

    def question(self, horizon: Horizon) -> "Question":
        given = self.model_dump(
            by_alias=True, include=set(LookUpRequest.model_fields), exclude_none=True
        )
        if self.callsign is None and None not in (self.lat, self.lon):
            return LookUpRequest.model_validate(given).question(horizon)
        if self.callsign is None or given.keys() & {"lat", "lon", "channel"}:
            message = "give lat and lon, or else a callsign with no lat, lon or channel"
            raise InvalidInputError("invalid-input", message)
        _check_radius(self.radius_km or 0)
        return StationQuestion(self.callsign, self.radius_km, horizon.span(self.start, self.end))


def _check_radius(radius_km: float) -> None:
    if radius_km > MOST_RADIUS_KM:
        message = f"a look-up may have a radius of {MOST_RADIUS_KM} km at most"
        raise InvalidInputError("too-wide", f"{message}, and this has {radius_km:g} km")


class StationQuestion(NamedTuple):
    callsign: str
    radius_km: float | None
    """From its contour. None is as far as any device must keep away."""
    span: Span


class GrantQuestion(NamedTuple):
    centre: Position
    radius_km: float
    channel: int | None
    span: Span
    contour: Shape | None = None
    """If there is one, the radius and all distances are from it, and not from the centre."""
    extent_km: float = 0
    """How far the contour reaches from the centre."""

    @classmethod
    def around(cls, contour: Shape, radius_km: float, channel: int, span: Span) -> "GrantQuestion":
        centre, chord_km = contour.bounding_circle()
        return cls(centre, radius_km, channel, span, contour, arc_km(chord_km))

    def distance_km(self, position: Position) -> float:
        if self.contour:
            return self.contour.distance_km(position)
        return distance_km(self.centre, position)

    @property
    def channels(self) -> frozenset[int]:
        if self.channel is None:
            return frozenset(EVER_ASSIGNED_CHANNELS)
        return frozenset((self.channel, *adjacent_channels(self.channel)))

    def relation_of(self, channel: int) -> Relation | None:
        if self.channel is None:
            return None
        return Relation.CO_CHANNEL if channel == self.channel else Relation.ADJACENT


Question = GrantQuestion | StationQuestion
