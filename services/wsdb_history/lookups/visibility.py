"""Where, and on which channels, a broadcaster or a licensee may look up grants."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import sqlalchemy as sa

from wsdb_geo.earth import Position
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


class VisibleArea(NamedTuple):
    callsign: str
    channels: frozenset[int]
    shape: Shape
    reach_km: float


@dataclass(frozen=True)
class Visibility:
    """The parts of a caller's stations and bookings that one look-up touches."""

    areas: list[VisibleArea]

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
    if not (on_channel := [each for each in areas if each.channels & question.channels]):
        raise _not_its_channel(areas, question)
    if not (near := [a for a in on_channel if _is_within(a, question.centre, question.radius_km)]):
        names = listed(sorted({each.callsign for each in on_channel}))
        most_km = max(each.reach_km for each in on_channel)
        message = f"this account may look only within {most_km:.0f} km of {names}"
        raise ForbiddenError("not-yours", f"{message}, and this place is further")
    if question.channel and not any(question.channel in each.channels for each in near):
        raise _not_its_channel(near, question)
    return Visibility([each._replace(channels=each.channels & question.channels) for each in near])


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


def _not_its_channel(areas: list[VisibleArea], question: GrantQuestion) -> ForbiddenError:
    channels = sorted(frozenset().union(*(each.channels for each in areas)))
    own = listed(list(map(str, channels)), most=12)
    message = f"this account may look only at its own channels and those next to them ({own})"
    return ForbiddenError("not-yours", f"{message}, and not at {question.channel}")
