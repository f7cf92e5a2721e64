"""What devices send, and the administration of their registrations."""

from collections.abc import Iterable

from benchmarks.costly.scene import CITY, VARIANTS, Costly, Scene, in_turn
from benchmarks.fleets import ACCOUNT
from wsdb.simulation.driver import HttpCall
from wsdb.simulation.fleet import Member, MemberKind
from wsdb_dutycycle.reports import MOST_REPORTS
from wsdb_paws.rpc import MOST_CALLS, Method
from wsdb_runtime.clock import system_clock

CARD = {"fn": "Bench", "adr": "None", "tel": "202-555-0100", "email": "a@example.com"}


def requests(scene: Scene) -> Costly:
    yield from _paws(scene)
    yield from _airtime(scene)
    yield from _registered(scene)


def _paws(scene: Scene) -> Costly:
    poll = scene.poll(Member(MemberKind.PORTABLE, "COSTLY", CITY, 1))

    def other(method: Method, **params: object) -> dict[str, object]:
        typed = {"type": method.request_type, "version": "1.0"}
        return poll | {"method": method, "params": poll["params"] | typed | params}

    places = [
        {"point": {"center": {"latitude": CITY.lat + n / 50, "longitude": CITY.lon - n / 50}}}
        for n in range(100)
    ]
    batch = other(Method.GET_SPECTRUM_BATCH, locations=places)
    yield "20 batches of 100 places", [scene.call("POST /paws", "device", [batch] * 20)]
    checks = other(Method.VERIFY_DEVICE, deviceDescs=[poll["params"]["deviceDesc"]] * 100)
    yield "40 checks of 100 devices", [scene.call("POST /paws", "device", [checks] * 40)]
    arrays = ((f"NEW-{n}-{m}" for m in range(MOST_CALLS)) for n in range(200))
    yield "100 registrations at once", [_registering(scene, "device", each) for each in arrays]


def _airtime(scene: Scene) -> Costly:
    fcc_id = scene.fleet.fcc_id
    report = {"fcc_id": fcc_id, "channel": 20, "duration_ms": 1}
    report["start"] = system_clock().isoformat()
    reports = [report | {"id": "1", "serial": str(n)} for n in range(MOST_REPORTS)]
    yield "5,000 airtime reports at once", [scene.call("POST /v1/airtime", "device", reports)]
    ledger = "GET /v1/airtime/{fcc_id}/{serial}"
    yield (
        "ledgers of airtime",
        [
            scene.call(ledger, "device", query={"by_slot": True}, fcc_id=fcc_id, serial=1),
            scene.call("GET /v1/airtime", "admin", query={"limit": 1000}),
        ],
    )


def _registered(scene: Scene) -> Costly:
    """One account registers some devices, and the fleet's account claims them."""
    uses = [[f"{use}-{n}" for n in range(VARIANTS)] for use in ("KEPT", "MOVED", "GONE", "LEFT")]
    for serials in uses:
        for who in ("device", "fleet"):
            scene.send(_registering(scene, who, serials))
    kept, moved, deleted, forgotten = (
        [{"fcc_id": scene.fleet.fcc_id, "serial": serial} for serial in each] for each in uses
    )
    claimant, one = {"account": ACCOUNT}, "/v1/devices/{fcc_id}/{serial}"
    yield (
        "reviewing, moving and removing devices",
        in_turn(
            [scene.call(f"GET {one}", "admin", **name) for name in kept],
            [scene.call("POST /v1/devices/reviews", "admin", name) for name in kept],
            [scene.call("POST /v1/devices/dismissals", "admin", name | claimant) for name in kept],
            [scene.call("POST /v1/devices/moves", "admin", name | claimant) for name in moved],
            [scene.call(f"DELETE {one}", "admin", **name) for name in deleted],
            [scene.call("DELETE /v1/fleet/device", "admin", query=name) for name in forgotten],
        ),
    )


def _registering(scene: Scene, who: str, serials: Iterable[str]) -> HttpCall:
    members = (Member(MemberKind.FIXED, serial, CITY, 10) for serial in serials)
    polls = [scene.poll(member, owner=CARD) for member in members]
    return scene.call("POST /paws", who, polls)
