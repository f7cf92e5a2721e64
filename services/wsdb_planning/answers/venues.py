"""Finds the TV channels that are free for wireless microphones at a venue. No grant uses it."""

from collections import defaultdict
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from wsdb_engine import Zone
from wsdb_geo.earth import Position, distance_km
from wsdb_geo.shapes.shape import Shape
from wsdb_planning.answers.answer import data_warnings
from wsdb_protection.coverage import check_covered
from wsdb_protection.replica import Snapshot
from wsdb_rules.channels import TV_CHANNELS, edges_hz
from wsdb_rules.incumbents import TV_CONTOURS
from wsdb_rules.microphone_use import Clearance, microphone_clearances
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import is_too_close
from wsdb_runtime.concurrency.waiting import paced

# The index knows a foreign contour only up to the border, and its signal goes on from there.
BEYOND_BORDER_KM = 150
CHORD_SHORTFALL_KM = 0.1  # a zone's radius is a straight line, and distances follow the surface


class ChannelUser(BaseModel):
    """A station or a land mobile area that is too near for a microphone to share its channel."""

    service: Literal["tv", "land-mobile"]
    entity: str
    entity_id: str
    distance_km: float = Field(description="To its contour, area or site; 0 from inside")
    required_km: float
    rule: str


class VenueNoise(BaseModel):
    """A prediction of the TV signal on a free channel, outdoors."""

    rank: int = Field(description="1 for the quietest")
    noise_dbm: float | None = Field(description="Into 0 dBi; null if no station is in reach")
    strongest_station: str | None
    is_complete: bool = Field(description="False if a station is left out, which a warning names")


class VenueChannel(BaseModel):
    channel: int
    start_hz: int
    stop_hz: int
    is_free: bool
    used_by: list[ChannelUser] = Field(description="Nearest first")
    noise: VenueNoise | None = Field(default=None, description="If it is free, with noise=true")


class VenueAnswer(BaseModel):
    lat: float
    lon: float
    timezone: str | None = Field(description="The venue's, such as America/Chicago")
    channels: list[VenueChannel]
    data_version: int
    stale: bool
    demo: bool
    warnings: list[str]
    prediction: str | None = Field(default=None, description="What the channels' noise rests on")


async def venue_answer(
    rules: RuleSet, snapshot: Snapshot, venue: Position, now: datetime
) -> VenueAnswer:
    """Lists channels 2 to 36, each with the TV stations and land mobile users that take it."""
    check_covered(snapshot, venue)
    clearances, users = microphone_clearances(rules), defaultdict(list)
    async for zone in paced(snapshot.index.near(venue, BEYOND_BORDER_KM).zones):
        clearance = clearances.get(zone.protection)
        if clearance and (user := _user_if_too_close(zone, venue, clearance)):
            for channel in zone.channels:
                users[channel].append(user)
    is_stale = snapshot.is_stale(rules, now)
    return VenueAnswer(
        lat=venue.lat,
        lon=venue.lon,
        timezone=timezone_at(venue),
        channels=[_channel(channel, users[channel]) for channel in TV_CHANNELS],
        data_version=snapshot.version,
        stale=is_stale,
        demo=snapshot.is_demo,
        warnings=data_warnings(snapshot.is_demo, is_stale),
    )


def _user_if_too_close(zone: Zone, venue: Position, clearance: Clearance) -> ChannelUser | None:
    whole_contour, (centre, radius_km) = zone.owner.unclipped_contour, zone.circle
    least_km = distance_km(venue, centre) - radius_km - CHORD_SHORTFALL_KM
    if least_km > (BEYOND_BORDER_KM if whole_contour else clearance.km):
        return None
    # A new Shape, so that the arrays which it works out do not stay in the replica.
    km = Shape(whole_contour or zone.shape.geometry).distance_km(venue)
    if not is_too_close(km, clearance.km):
        return None
    return ChannelUser(
        service="tv" if zone.protection in TV_CONTOURS else "land-mobile",
        entity=zone.owner.name,
        entity_id=zone.owner.id,
        distance_km=round(km, 3),
        required_km=clearance.km,
        rule=clearance.cite,
    )


def _channel(channel: int, users: list[ChannelUser]) -> VenueChannel:
    start_hz, stop_hz = edges_hz(channel)
    return VenueChannel(
        channel=channel,
        start_hz=start_hz,
        stop_hz=stop_hz,
        is_free=not users,
        used_by=sorted(users, key=lambda each: (each.distance_km, each.entity_id)),
    )


def timezone_at(position: Position) -> str | None:
    from tzfpy import get_tz  # its boundaries take 40 MB, which only a server needs

    return get_tz(position.lon, position.lat) or None
