"""Invents a seeded fleet of every class of device, and the requests that each one sends."""

import math
import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from enum import StrEnum
from typing import NamedTuple

import shapely

from wsdb.offline.planner import Planner
from wsdb.simulation.driver import HttpCall, post
from wsdb_geo.earth import Position
from wsdb_geo.places.coverage import is_covered
from wsdb_geo.terrain.tiles import TerrainError
from wsdb_paws.parameters import DeviceType
from wsdb_paws.rpc import Json, Method
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import InvalidInputError

MOST_MISSES = 5000
HEIGHTS_M = (6, 10, 15, 30)
ROAMING_DEG = 0.01  # how far a portable device strays from its place
FENCE_HALF_SIDE_DEG = 0.05
FENCES = 4
BURSTS_IN_A_REPORT = 10
OVERTALKING_SHARE = 0.05
_CARD = {
    "fn": "Simulated fleet",
    "adr": "No address: made by wsdb simulate",
    "tel": "+1-202-555-0100",
    "email": "simulation@example.com",
}


class MemberKind(StrEnum):
    FIXED = "fixed"
    PORTABLE = "portable"
    NARROWBAND = "narrowband"
    MOBILE = "mobile"


SHARES = {
    MemberKind.FIXED: 10,
    MemberKind.PORTABLE: 6,
    MemberKind.NARROWBAND: 3,
    MemberKind.MOBILE: 1,
}
_TYPES = {MemberKind.PORTABLE: DeviceType.MODE_2, MemberKind.MOBILE: DeviceType.MOBILE}


class Member(NamedTuple):
    kind: MemberKind
    serial: str
    place: Position
    height_m: float


def low_places(planner: Planner, rng: random.Random) -> Iterator[Position]:
    """Yields random places spread evenly over the area served.

    None is so high that a device there would have to give notice to broadcasters.
    """
    boundary, evaluator = planner.snapshot.boundary, planner.evaluator
    boxes = [shapely.box(w, s, e, n) for s, n, w, e in evaluator.terrain.window_bounds]
    if not (boxes := [box for box in boxes if boundary.intersects(box)]):
        raise InvalidInputError("no-terrain", "no terrain is loaded; set WSDB_TERRAIN")
    bounds, areas = [box.bounds for box in boxes], [box.area for box in boxes]
    misses = 0
    while (misses := misses + 1) < MOST_MISSES:
        ((west, south, east, north),) = rng.choices(bounds, areas)
        place = Position(round(rng.uniform(south, north), 6), round(rng.uniform(west, east), 6))
        if all(is_covered(boundary, each) for each in _corners(place, 2 * FENCE_HALF_SIDE_DEG)):
            with suppress(TerrainError):
                if evaluator.ground(place).haat_m(max(HEIGHTS_M)) < evaluator.rules.height.haat_m:
                    misses = 0
                    yield place
    raise InvalidInputError("no-terrain", "the terrain covers too little of the area served")


def members_of(size: int, places: Iterator[Position], rng: random.Random) -> list[Member]:
    batch, routes = f"{rng.getrandbits(32):08x}", [next(places) for _ in range(FENCES)]
    cycle = [kind for n in range(max(SHARES.values())) for kind in MemberKind if n < SHARES[kind]]
    members = []
    for number in range(size):
        kind = cycle[number % len(cycle)]
        place = rng.choice(routes) if kind is MemberKind.MOBILE else next(places)
        height_m = 3 if kind is MemberKind.MOBILE else rng.choice(HEIGHTS_M)
        members.append(Member(kind, f"SIM-{batch}-{number}", place, height_m))
    return members


@dataclass(frozen=True)
class Fleet:
    fcc_id: str
    key: str
    members: list[Member]

    def registrations(self) -> Iterator[HttpCall]:
        for member in self.members:
            if member.kind not in _TYPES:
                params = self._params(member) | {"deviceOwner": {"owner": _CARD}}
                yield self._paws("registration", Method.REGISTER, params)

    def calls(self, rng: random.Random) -> Iterator[HttpCall]:
        """Yields the fleet's requests without end, leaving out the hours between polls."""
        polls = [self.poll(member) for member in self.members]
        while True:
            for member, poll in zip(self.members, polls, strict=True):
                if member.kind is MemberKind.PORTABLE:
                    lat, lon = (each + rng.uniform(-1, 1) * ROAMING_DEG for each in member.place)
                    yield self.poll(member._replace(place=Position(lat, lon)))
                else:
                    yield poll
                if member.kind is MemberKind.NARROWBAND:
                    yield self._report(member)

    def poll(self, member: Member) -> HttpCall:
        return self._paws(member.kind.value, Method.GET_SPECTRUM, self._params(member))

    def _report(self, member: Member) -> HttpCall:
        """Makes an airtime report. Asking again adds no airtime, since the same bursts recur."""
        does_overtalk = random.Random(member.serial).random() < OVERTALKING_SHARE
        start = system_clock().replace(second=0, microsecond=0)
        start -= timedelta(minutes=start.minute % 5)
        bursts = [
            {"id": str(n), "fcc_id": self.fcc_id, "serial": member.serial, "channel": 20}
            | {"start": start - timedelta(minutes=5 * n)}
            | {"duration_ms": 5000 if does_overtalk else 400}
            for n in range(1, BURSTS_IN_A_REPORT + 1)
        ]
        return post("airtime report", "/v1/airtime", self.key, bursts)

    def _params(self, member: Member) -> Json:
        descriptor: Json = {"serialNumber": member.serial, "fccId": self.fcc_id}
        descriptor["fccTvbdDeviceType"] = _TYPES.get(member.kind, DeviceType.FIXED)
        if member.kind is MemberKind.NARROWBAND:
            descriptor["wsdbNarrowband"] = True
        location: Json = {"point": {"center": _point(member.place)}}
        if member.kind is MemberKind.MOBILE:
            corners = _corners(member.place, FENCE_HALF_SIDE_DEG)
            location = {"region": {"exterior": list(map(_point, [*corners, corners[0]]))}}
        antenna = (
            {} if member.kind is MemberKind.PORTABLE else {"antenna": {"height": member.height_m}}
        )
        return {"deviceDesc": descriptor, "location": location} | antenna

    def _paws(self, label: str, method: Method, params: Json) -> HttpCall:
        typed = {"type": method.request_type, "version": "1.0"} | params
        call = {"jsonrpc": "2.0", "id": "1", "method": method, "params": typed}
        return post(label, "/paws", self.key, call)


def _corners(centre: Position, half_side_deg: float) -> list[Position]:
    half_width_deg = half_side_deg / math.cos(math.radians(centre.lat))
    return [
        Position(centre.lat + y * half_side_deg, centre.lon + x * half_width_deg)
        for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))
    ]


def _point(place: Position) -> Json:
    return {"latitude": place.lat, "longitude": place.lon}
