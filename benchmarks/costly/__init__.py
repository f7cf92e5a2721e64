"""The costliest requests that the limits allow, by route."""

import json
from collections.abc import Iterator
from datetime import timedelta

import httpx
import shapely

from benchmarks.fleets import CONTACT
from benchmarks.measure import Product, Running
from tests.support import fences
from wsdb.simulation.driver import HttpCall
from wsdb.simulation.fleet import Fleet, Member, MemberKind
from wsdb_geo.earth import Position
from wsdb_runtime.clock import system_clock

CENTRE, CITY = Position(38.5, -85), Position(40.75, -74)
VARIANTS = 40  # each a little different, so that none is answered from a cache

Costly = Iterator[tuple[str, list[HttpCall]]]


def request(method: str, path: str, key: str = "", body: object = "") -> HttpCall:
    text = body if isinstance(body, str) else json.dumps(body, separators=(",", ":"))
    head = f"{method} {path} HTTP/1.1\r\nHost: here\r\nContent-Type: application/json\r\n"
    head += f"Authorization: Bearer {key}\r\n" * bool(key)
    return HttpCall(path, f"{head}Content-Length: {len(text)}\r\n\r\n{text}".encode())


def costly_requests(wsdb: Product, server: Running, fleet: Fleet) -> Costly:
    roles = "admin", "device", "operator", "licensee", "broadcaster"
    keys = {role: wsdb.key(role, f"costly-{role}") for role in roles}
    with httpx.Client(base_url=server.url, timeout=120, trust_env=False) as client:
        for key in keys.values():
            client.get("/v1/me", headers={"Authorization": f"Bearer {key}"}).raise_for_status()
        yield "nothing", []
        yield from _fences(client, keys, fleet)
        yield from _points(keys, fleet)
        yield from _writes(keys, fleet)
        yield from _reads(client, keys)


def _fences(client: httpx.Client, keys: dict[str, str], fleet: Fleet) -> Costly:
    star, circle = (
        shapely.to_geojson(each)
        for each in (fences.star(*CENTRE, 170), fences.circle(*CENTRE, 120))
    )
    zigzag = shapely.to_geojson(shapely.LineString(fences.star(*CENTRE, 0.25).exterior.coords[:-1]))
    paths = [f"/v1/channels?height={3 + n / 100}&outlook=true" for n in range(VARIANTS)]
    yield "a star of 20,000 vertices, with no key", [request("POST", p, "", star) for p in paths]
    for name, body in (("a circle of 20,000 vertices", circle), ("a zigzag route", zigzag)):
        yield name, [request("POST", path, keys["operator"], body) for path in paths]
    headers = {"Authorization": f"Bearer {keys['device']}"}
    stored = client.post("/v1/fences", content=star, headers=headers).raise_for_status().json()
    yield "storing that star", [request("POST", "/v1/fences", keys["device"], star)]

    def poll(height_m: float, **more: object) -> dict[str, object]:
        call = _body(fleet.poll(Member(MemberKind.MOBILE, "COSTLY", CENTRE, height_m)))
        return call | {"params": call["params"] | more}

    point = {"point": {"center": {"latitude": CENTRE.lat, "longitude": CENTRE.lon}}}
    polls = [poll(3 + n / 100, location=point, wsdbFenceId=stored["id"]) for n in range(VARIANTS)]
    yield "polls in that star", [request("POST", "/paws", keys["device"], each) for each in polls]
    yield "100 such polls at once", [request("POST", "/paws", keys["device"], polls[:1] * 100)]
    corners = fences.star(*CENTRE, 170, 4998).exterior.coords
    region = {"region": {"exterior": [{"latitude": y, "longitude": x} for x, y in corners]}}
    polls = [poll(3 + n / 100, location=region) for n in range(VARIANTS)]
    yield (
        "PAWS regions of 5,000 vertices",
        [request("POST", "/paws", keys["device"], p) for p in polls],
    )


def _points(keys: dict[str, str], fleet: Fleet) -> Costly:
    call = _body(fleet.poll(Member(MemberKind.PORTABLE, "COSTLY", CITY, 1)))
    places = [
        {"point": {"center": {"latitude": CITY.lat + n / 50, "longitude": CITY.lon - n / 50}}}
        for n in range(100)
    ]
    params = {"type": "AVAIL_SPECTRUM_BATCH_REQ", "version": "1.0", "locations": places}
    batch = call | {"method": "spectrum.paws.getSpectrumBatch"}
    batch["params"] = params | {"deviceDesc": call["params"]["deviceDesc"]}
    yield "20 batches of 100 places", [request("POST", "/paws", keys["device"], [batch] * 20)]
    options = f"uncertainty=100000&outlook=true&heights={','.join(map(str, range(10, 30)))}"
    paths = (f"/v1/channels?lat={CITY.lat + n / 1e4}&lon={CITY.lon}&height=9" for n in range(5000))
    yield (
        "planning with every option",
        [request("GET", f"{p}&{options}", keys["operator"]) for p in paths],
    )
    cells = "/v1/map/cells?south=38&north=43&west=-78&east=-71"
    yield "maps of 2,500 cells", [request("GET", cells, keys["operator"])]


def _writes(keys: dict[str, str], fleet: Fleet) -> Costly:
    now = system_clock()

    def booking(number: int, rule: str, points: int) -> HttpCall:
        """On top of one device, each at other times, so that its polls meet them all."""
        lat, lon = fleet.members[0].place
        start = now + timedelta(minutes=7 * number)
        form = {"callsign": "NOSUCHCALL", "contact": CONTACT, "channels": "all", "rrule": rule}
        form |= {"start": start.isoformat(), "end": (start + timedelta(minutes=3)).isoformat()}
        form["points"] = [{"lat": lat + n / 1e4, "lon": lon} for n in range(points)]
        return request("POST", "/v1/microphones", keys["licensee"], form)

    positions = ",".join(map(str, range(2, 140)))
    never = [booking(n, f"FREQ=DAILY;BYSETPOS={positions}", 1) for n in range(VARIANTS)]
    yield "bookings that never recur", never
    yield "bookings of 50 points, daily", [booking(n, "FREQ=DAILY", 50) for n in range(VARIANTS)]
    yield "polls under those bookings", [fleet.poll(fleet.members[0])]
    outline = shapely.geometry.mapping(fences.star(*CENTRE, 0.5, 1100))
    facility = {"name": "County", "address": "1 Main", "contact": CONTACT, "perimeter": outline}
    yield (
        "star-shaped hospitals",
        [request("POST", "/v1/telemetry-facilities", keys["admin"], facility)],
    )
    report = {"id": "1", "fcc_id": fleet.fcc_id, "channel": 20, "duration_ms": 1}
    reports = [report | {"serial": str(n), "start": now.isoformat()} for n in range(5000)]
    yield "5,000 airtime reports at once", [request("POST", "/v1/airtime", keys["device"], reports)]
    fixed = _body(fleet.poll(Member(MemberKind.FIXED, "", CITY, 10)))
    card = {"fn": "Bench", "adr": "None", "tel": "202-555-0100", "email": "a@example.com"}

    def registration(serial: int) -> dict[str, object]:
        descriptor = fixed["params"]["deviceDesc"] | {"serialNumber": f"NEW-{serial}"}
        return fixed | {"params": fixed["params"] | {"deviceDesc": descriptor, "owner": card}}

    arrays = ([registration(100 * n + m) for m in range(100)] for n in range(200))
    yield "100 registrations at once", [request("POST", "/paws", keys["device"], e) for e in arrays]
    claims = [{"callsign": f"W{n:03}"} for n in range(VARIANTS)]
    yield (
        "subscriptions",
        [request("POST", "/v1/subscriptions", keys["broadcaster"], e) for e in claims],
    )


def _reads(client: httpx.Client, keys: dict[str, str]) -> Costly:
    yield "the public export, with no key", [request("GET", "/v1/export/fcc_tv_station.csv")]
    yield "the export of devices", [request("GET", "/v1/export/fixed_white_space_device.csv")]
    yield "the whole feed of changes", [request("GET", "/v1/changes", keys["admin"])]
    paths = client.get("/openapi.json").json()["paths"]
    others = [
        path
        for path, methods in paths.items()
        if "get" in methods and "{" not in path and not path.startswith(_MEASURED_APART)
    ]
    yield (
        "every other list, 1,000 rows at a time",
        [request("GET", f"{path}?limit=1000", keys["admin"]) for path in others],
    )
    yield "the API page and metrics", [request("GET", p) for p in ("/openapi.json", "/metrics")]


_MEASURED_APART = "/v1/channels", "/v1/map/", "/v1/export", "/v1/changes", "/v1/events", "/v1/in-"


def _body(call: HttpCall) -> dict:
    return json.loads(call.request.partition(b"\r\n\r\n")[2])
