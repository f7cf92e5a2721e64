"""High-site plans, and the subscriptions and inquiries that follow from their notices."""

from benchmarks.costly.fences import STAR
from benchmarks.costly.scene import LONGEST_TEXT, PLAINS, VARIANTS, Costly, Scene, in_turn
from benchmarks.fleets import CONTACT
from wsdb.processes import free_port
from wsdb.simulation.driver import HttpCall
from wsdb_runtime.clock import system_clock

ONE = "/v1/plans/{plan_id}"
TERMS = {"height_m": 400, "max_eirp_dbm": 36, "channels": list(range(2, 36)), "contact": CONTACT}
STARS = 10  # about as many as one plan may hold
MAST = TERMS | PLAINS._asdict()


def requests(scene: Scene) -> Costly:
    fence = scene.send(scene.call("POST /v1/fences", "operator", STAR))
    mobile = TERMS | {"fence_id": fence["id"]}
    masts = [scene.send(_filing(scene, f"MAST-{n}", MAST))["id"] for n in range(VARIANTS)]
    yield from _notices(scene, masts[0])
    changed, *spare = masts[1:]
    moves = (MAST | {"lat": PLAINS.lat + n / 100} for n in range(VARIANTS))
    yield (
        "changing, reading and withdrawing plans",
        in_turn(
            [scene.call(f"PUT {ONE}", "operator", terms, plan_id=changed) for terms in moves],
            [scene.call(f"GET {ONE}", "operator", plan_id=changed)],
            [scene.call(f"GET {ONE}/record", "operator", plan_id=changed)],
            [scene.call(f"DELETE {ONE}", "operator", plan_id=each) for each in spare],
        ),
    )
    asked = ({"device": "mobile", "fence": fence["id"], "height": n} for n in range(VARIANTS))
    previews = [scene.call("GET /v1/channels/plan-preview", "operator", query=e) for e in asked]
    yield "previews of a plan for a star", previews
    first, *others = (_filing(scene, f"BUS-{n}", mobile) for n in range(3))
    bus = scene.send(first)["id"]
    for n in range(1, STARS):
        scene.send(scene.call(f"PUT {ONE}", "operator", mobile | {"height_m": n}, plan_id=bus))
    record = scene.call(f"GET {ONE}/record", "operator", plan_id=bus)
    yield "plans for a star, and a record of ten", in_turn(others, [record])
    yield from _subscriptions(scene)


def _filing(scene: Scene, serial: str, terms: dict[str, object]) -> HttpCall:
    device = {"fcc_id": scene.fleet.fcc_id, "serial": serial}
    return scene.call("POST /v1/plans", "operator", terms | device)


def _notices(scene: Scene, plan_id: str) -> Costly:
    showing = scene.call(f"GET {ONE}", "operator", plan_id=plan_id)
    notices = scene.wait_for(showing, lambda plan: plan["notices"])
    scene.server.wait_until_quiet()
    given = {"given_to": "The chief engineer", "given_at": system_clock().isoformat()}
    own = (given | {"callsign": each["callsign"]} for each in notices)
    questions = ({"notice_id": each["id"], "question": LONGEST_TEXT} for each in notices)
    asking = [scene.call("POST /v1/inquiries", "admin", each) for each in questions]
    answer, answering = {"answer": LONGEST_TEXT}, "POST /v1/inquiries/{inquiry_id}/answer"
    asked = scene.new_ids(asking[0], 5)
    yield (
        "notices, inquiries and their answers",
        in_turn(
            [scene.call(f"POST {ONE}/notices", "operator", e, plan_id=plan_id) for e in own],
            asking,
            [scene.call(answering, "operator", answer, inquiry_id=each) for each in asked],
        ),
    )


def _subscriptions(scene: Scene) -> Costly:
    claims = ({"callsign": f"W{n:03}"} for n in range(VARIANTS))
    claiming = [scene.call("POST /v1/subscriptions", "broadcaster", each) for each in claims]
    kept, *spare = scene.new_ids(claiming[0])
    one = "/v1/subscriptions/{subscription_id}"
    yield (
        "claims to stations, and decisions on them",
        in_turn(
            claiming,
            [scene.call(f"POST {one}/approval", "admin", subscription_id=kept)],
            [scene.call(f"POST {one}/rejection", "admin", {"reason": "No"}, subscription_id=kept)],
            [scene.call(f"DELETE {one}", "broadcaster", subscription_id=each) for each in spare],
        ),
    )
    # The guard refuses this webhook as it is dialled.
    hooked = {"callsign": "KAAA", "webhook_url": f"http://localhost:{free_port()}/"}
    group = scene.send(scene.call("POST /v1/subscriptions", "admin", hooked))["id"]
    edits = (
        {**hooked, "callsign": None, "callsigns": [f"{first}{n:03}" for n in range(1000)]}
        for first in "KW"
    )
    yield (
        "edits of a subscription to 1,000 stations",
        in_turn(
            [scene.call(f"PUT {one}", "admin", each, subscription_id=group) for each in edits],
            [scene.call(f"POST {one}/test", "admin", subscription_id=group)],
            [scene.call(f"POST {one}/secret", "admin", subscription_id=group)],
        ),
    )
