"""Every kind of registered protection, at its largest."""

from datetime import timedelta

from shapely.geometry import mapping

from benchmarks.costly.scene import CENTRE, CITY, PLAINS, VARIANTS, Costly, Scene, in_turn
from benchmarks.fleets import CONTACT
from tests.support import fences
from wsdb.simulation.driver import HttpCall
from wsdb_runtime.clock import system_clock

SPARE = 3

Form = dict[str, object]


def requests(scene: Scene) -> Costly:
    yield from _bookings(scene)
    daily = _times(0, "FREQ=DAILY") | {"channel": 20}
    link = daily | {"transmitter": PLAINS._asdict(), "receiver": CITY._asdict()}
    yield "daily links of 2,000 km", _life_of(scene, "temporary-links", [link])
    facility = {"name": "County", "address": "1 Main", "contact": CONTACT}
    facility["perimeter"] = mapping(fences.star(*CENTRE, 0.5, 1100))
    yield "star-shaped hospitals", _life_of(scene, "telemetry-facilities", [facility])
    licence = {"callsign": "WQBK123", "licensee": "Bench", "contact": CONTACT}
    licence |= {"area": mapping(fences.star(*CENTRE, 500, 120)), "blocks": list("ABCDEFG")}
    licence["commencement"] = "2020-01-01"
    yield "600 MHz areas 1,000 km across", _life_of(scene, "600mhz-areas", [licence])
    yield "receive sites", _life_of(scene, "receive-sites", [_headend(scene)])


def _bookings(scene: Scene) -> Costly:
    lat, lon = scene.fleet.members[0].place

    def booking(number: int, rule: str, points: int) -> Form:
        """On top of one device, each at other times, so that its polls meet them all."""
        sites = [{"lat": lat + n / 1e4, "lon": lon} for n in range(points)]
        return _times(number, rule) | {"channels": "all", "points": sites}

    positions = ",".join(map(str, range(2, 140)))
    never = (booking(n, f"FREQ=DAILY;BYSETPOS={positions}", 1) for n in range(VARIANTS))
    filings = [scene.call("POST /v1/microphones", "licensee", form) for form in never]
    yield "bookings that never recur", filings
    daily = [booking(n, "FREQ=DAILY", 50) for n in range(VARIANTS)]
    yield "bookings of 50 points, daily", _life_of(scene, "microphones", daily, "licensee")
    beneath = scene.poll(scene.fleet.members[0])
    yield "polls under those bookings", [scene.call("POST /paws", "fleet", beneath)]

    flagged = scene.send(scene.call("GET /v1/registrations", "admin", query={"flagged": True}))
    one, ids = "/v1/registrations/{registration_id}", [each["id"] for each in flagged]
    suspension = {"account": "costly-licensee", "reason": "A benchmark"}
    yield (
        "reviewing them, and suspending their account",
        in_turn(
            [scene.call(f"GET {one}/cut-offs", "admin", registration_id=each) for each in ids],
            [scene.call(f"POST {one}/review", "admin", registration_id=each) for each in ids],
            [scene.call("POST /v1/suspensions", "admin", suspension)],
            [scene.call("DELETE /v1/suspensions/{account}", "admin", account="costly-licensee")],
        ),
    )


def _times(number: int, rule: str) -> Form:
    start = system_clock() + timedelta(minutes=7 * number)
    times = {"start": start.isoformat(), "end": (start + timedelta(minutes=3)).isoformat()}
    return times | {"rrule": rule, "callsign": "NOSUCHCALL", "contact": CONTACT}


def _headend(scene: Scene) -> Form:
    """It is some 130 km from a Philadelphia station, and so just outside its contour."""
    station = scene.send(scene.call("GET /v1/stations", "admin", query={"callsign": "WPVI-TV"}))[0]
    form = {"type": "headend", "name": "Cable", "contact": CONTACT}
    form |= {"received_callsign": station["callsign"], "channel": station["channel"]}
    return form | {"site": {"lat": 40.3, "lon": -77.0}}


def _life_of(scene: Scene, subject: str, forms: list[Form], who: str = "admin") -> list[HttpCall]:
    """Filing, changing, reading and cancelling. An administrator has the fewest limits."""
    filings = [scene.call(f"POST /v1/{subject}", who, form) for form in forms]
    kept, *spare = scene.new_ids(filings[0], 1 + SPARE)
    one = f"/v1/{subject}/{{registration_id}}"
    return in_turn(
        filings,
        [scene.call(f"PUT {one}", who, form, registration_id=kept) for form in forms],
        [scene.call(f"GET {one}", who, registration_id=kept)],
        [scene.call(f"DELETE {one}", who, registration_id=each) for each in spare],
    )
