"""The history of a crowd of devices: look-ups, interference reports, and their operator's pages."""

import random
from collections import Counter

import uvloop

from benchmarks.costly.scene import (
    LONGEST_TEXT,
    LONGEST_WAIT_S,
    PLAINS,
    VARIANTS,
    Costly,
    Scene,
    in_turn,
)
from benchmarks.fleets import CONTACT
from wsdb.simulation.driver import drive
from wsdb.simulation.fleet import Member, MemberKind
from wsdb_geo.earth import Position
from wsdb_history.interference.filing import MOST_DEVICES
from wsdb_history.lookups.questions import MOST_RADIUS_KM

CROWD = 10_000


def requests(scene: Scene) -> Costly:
    _poll_as_a_crowd(scene)
    near = PLAINS._asdict() | {"radius_km": 10}
    found = scene.wait_for(scene.call("GET /v1/grants", "admin", query=near), list)
    ((channel, _),) = Counter(each["channel"] for each in found).most_common(1)
    widest = near | {"radius_km": MOST_RADIUS_KM, "channel": channel}
    look_ups = [widest | {"format": name} for name in ("json", "csv", "geojson")]
    yield (
        "look-ups that find 10,000 devices",
        [scene.call("GET /v1/grants", "admin", query=each) for each in look_ups],
    )
    yield from _reports(scene, widest)
    yield from _fleet(scene)


def _poll_as_a_crowd(scene: Scene) -> None:
    """The first device keeps moving, so that its timeline is long."""
    rng = random.Random(1)

    def portable(number: int) -> Member:
        place = Position(*(each + rng.uniform(-1, 1) for each in PLAINS))
        return Member(MemberKind.PORTABLE, f"CROWD-{number if number % 20 else 0}", place, 1)

    polls = map(scene.fleet.poll, map(portable, range(CROWD)))
    uvloop.run(drive(scene.server.port, polls, LONGEST_WAIT_S))
    scene.server.wait_until_quiet()


def _reports(scene: Scene, look_up: dict[str, object]) -> Costly:
    found = scene.send(scene.call("GET /v1/grants", "admin", query=look_up))
    named = {each["serial"]: {"fcc_id": each["fcc_id"], "serial": each["serial"]} for each in found}
    contact = {name: CONTACT[name] for name in ("name", "phone", "email")}
    report = look_up | {"contact": contact, "devices": list(named.values())[:MOST_DEVICES]}
    filings = [
        scene.call("POST /v1/interference-reports", "admin", report | {"description": text})
        for text in (f"{n} {LONGEST_TEXT}" for n in range(VARIANTS))
    ]
    kept, closed = (scene.send(each)["id"] for each in filings[:2])
    yield "interference reports on 200 devices", filings[2:]
    one, message = "/v1/interference-reports/{report_id}", {"text": LONGEST_TEXT}
    yield (
        "reading, answering and closing them",
        [
            scene.call(f"GET {one}", "admin", report_id=kept),
            scene.call(f"POST {one}/answers", "owner", message, report_id=kept),
            scene.call(f"POST {one}/closure", "admin", message, report_id=closed),
        ],
    )


def _fleet(scene: Scene) -> Costly:
    rover = {"fcc_id": scene.fleet.fcc_id, "serial": "CROWD-0"}
    routes = "GET /v1/grants/timeline", "GET /v1/fleet/device"
    yield "a device's long timeline", [scene.call(each, "owner", query=rover) for each in routes]
    country = {"south": 20, "west": -128, "north": 53, "east": -64}
    yield (
        "the fleet's list, totals and map",
        in_turn(
            [scene.call("GET /v1/fleet", "owner", query={"limit": 1000, "offset": CROWD})],
            [scene.call("GET /v1/fleet/totals", "owner", query={"q": "-"})],
            [scene.call("GET /v1/fleet/map", "owner", query=country)],
        ),
    )
    export = scene.call("GET /v1/fleet/export", "owner", query={"format": "geojson"})
    yield "the fleet's export", [export]
