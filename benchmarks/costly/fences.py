"""Geo-fences of the most vertices, by every way in."""

import shapely
from shapely.geometry import mapping

from benchmarks.costly.scene import CENTRE, VARIANTS, Costly, Scene, in_turn
from tests.support import fences
from wsdb.simulation.driver import HttpCall
from wsdb.simulation.fleet import Member, MemberKind
from wsdb_paws.parameters import MOST_REGION_POINTS
from wsdb_paws.rpc import MOST_CALLS

STAR = mapping(fences.star(*CENTRE, 170))


def requests(scene: Scene) -> Costly:
    def plans(who: str, fence: object) -> list[HttpCall]:
        queries = ({"height": 3 + n / 100, "outlook": True} for n in range(VARIANTS))
        return [scene.call("POST /v1/channels", who, fence, query) for query in queries]

    def polls(**params: object) -> list[dict[str, object]]:
        buses = (Member(MemberKind.MOBILE, "COSTLY", CENTRE, 3 + n / 100) for n in range(VARIANTS))
        return [scene.poll(bus, **params) for bus in buses]

    def paws(bodies: list[object]) -> list[HttpCall]:
        return [scene.call("POST /paws", "device", body) for body in bodies]

    zigzag = shapely.LineString(fences.star(*CENTRE, 0.25).exterior.coords[:-1])
    yield "a star of 20,000 vertices, with no key", plans("", STAR)
    yield "a circle of 20,000 vertices", plans("operator", mapping(fences.circle(*CENTRE, 120)))
    yield "a zigzag route", plans("operator", mapping(zigzag))

    storing = scene.call("POST /v1/fences", "device", STAR)
    kept, *spare = scene.new_ids(storing, 10)
    yield (
        "storing, reading and deleting that star",
        in_turn(
            [storing],
            [scene.call("GET /v1/fences/{fence_id}", "device", fence_id=kept)],
            [scene.call("DELETE /v1/fences/{fence_id}", "device", fence_id=id_) for id_ in spare],
        ),
    )
    point = {"point": {"center": {"latitude": CENTRE.lat, "longitude": CENTRE.lon}}}
    in_the_star = polls(location=point, wsdbFenceId=kept)
    yield "polls in that star", paws(in_the_star)
    yield "100 such polls at once", paws([in_the_star[:1] * MOST_CALLS])

    corners = fences.star(*CENTRE, 170, MOST_REGION_POINTS - 2).exterior.coords
    for name, number in (("numbers", float), ("text", str)):
        exterior = [{"latitude": number(y), "longitude": number(x)} for x, y in corners]
        regions = polls(location={"region": {"exterior": exterior}})
        yield f"PAWS regions of 5,000 vertices, as {name}", paws(regions)
