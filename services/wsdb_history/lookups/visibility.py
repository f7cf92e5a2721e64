"""Where, and on which channels, a broadcaster or a licensee may look up grants."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from wsdb_geo.earth import Position, travel
from wsdb_geo.shapes.shape import Shape
from wsdb_history.grants.protected_sites import THINNING_KM, SiteZone, zones_of_account
from wsdb_history.lookups.questions import GrantQuestion
from wsdb_rules.channels import adjacent_channels
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import reach_km
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import ForbiddenError, listed

# A judgement. A device that keeps the rule's 1 km from a microphone can still be heard by it.
LEAST_REACH_KM = 10
EDGE_BEARINGS = np.arange(0, 360, 15)  # at which a look-up's circle is tested for being in reach


class VisibleArea(NamedTuple):
    callsign: str
    channels: frozenset[int]
    shape: Shape
    reach_km: float


@dataclass(frozen=True)
class Visibility:
    """The parts of a caller's stations and bookings that one look-up touches."""

    areas: list[VisibleArea]
    omissions: Sequence[str] = ()
    """In words, what the look-up asked for and may not see."""

    @property
    def channels(self) -> frozenset[int]:
        return frozenset[int]().union(*(each.channels for each in self.areas))

    @property
    def callsigns(self) -> list[str]:
        return sorted({each.callsign for each in self.areas})

    def channels_at(self, place: Position, margin_km: float = 0) -> frozenset[int]:
        seen = frozenset[int]()
        for area in self.areas:
            if not area.channels <= seen and _is_within(area, place, margin_km):
                seen |= area.channels
        return seen


def visibility_of(
    connection: sa.Connection, rules: RuleSet, caller: Principal, question: GrantQuestion
) -> Visibility | None:
    """Returns what a caller may see, or None for one whom no place limits.

    It refuses a caller who could see nothing, so that an empty answer is never mistaken for a
    quiet channel.
    """
    if caller.role in (Role.ADMIN, Role.OPERATOR):
        return None
    if not (areas := list(visible_areas(rules, zones_of_account(connection, caller.account)))):
        needed = (
            "an approved claim to a station in force"
            if caller.role is Role.BROADCASTER
            else "a booking"
        )
        raise ForbiddenError("not-yours", f"a look-up needs {needed}, and this account has none")
    if not (near := [a for a in areas if _is_within(a, question.centre, question.radius_km)]):
        message = f"this account may look only {_reach_in_words(areas)}"
        raise ForbiddenError("not-yours", f"{message}, and this place is further")
    if question.channel and not any(question.channel in each.channels for each in near):
        message = f"{_channels_in_words(near)}, and not at {question.channel}"
        raise ForbiddenError("not-yours", message)
    touched = [
        each._replace(channels=asked)
        for each in near
        if (asked := each.channels & question.channels)
    ]
    return Visibility(touched, list(_omissions(near, Visibility(touched), question)))


def visible_areas(rules: RuleSet, zones: Iterable[SiteZone]) -> Iterator[VisibleArea]:
    reaches_km: dict[object, float] = {}
    for zone in zones:
        if zone.protection not in reaches_km:
            reaches_km[zone.protection] = max(reach_km(rules, zone.protection), LEAST_REACH_KM)
        channels = {each for own in zone.channels for each in (own, *adjacent_channels(own))}
        km = reaches_km[zone.protection] + THINNING_KM
        yield VisibleArea(zone.name, frozenset(channels), zone.shape, km)


def _is_within(area: VisibleArea, place: Position, margin_km: float) -> bool:
    return area.shape.distance_km(place) <= area.reach_km + margin_km


def _omissions(
    near: list[VisibleArea], visible: Visibility, question: GrantQuestion
) -> Iterator[str]:
    if hidden := sorted(question.channels - visible.channels):
        which = "other channels were"
        if question.channel:
            numbers = " and ".join(map(str, hidden))
            which = f"channels {numbers} were" if len(hidden) > 1 else f"channel {numbers} was"
        yield f"{which} left out: {_channels_in_words(near)}"
    lats, lons = travel(question.centre, EDGE_BEARINGS, question.radius_km)
    places = question.centre, *map(Position, lats.tolist(), lons.tolist())
    if any(visible.channels_at(each) != visible.channels for each in places):
        reach = _reach_in_words(visible.areas)
        yield f"part of the circle was left out: this account may look only {reach}"


def _channels_in_words(areas: list[VisibleArea]) -> str:
    own = listed(list(map(str, sorted(Visibility(areas).channels))), most=12)
    return f"here this account may look only at its own channels and those next to them ({own})"


def _reach_in_words(areas: list[VisibleArea]) -> str:
    most_km = max(each.reach_km for each in areas)
    return f"within {most_km:.0f} km of {listed(Visibility(areas).callsigns)}"
