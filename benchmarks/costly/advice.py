"""Planning answers, maps and predictions, at their largest."""

import math

from benchmarks.costly.scene import CITY, PLAINS, VARIANTS, Costly, Scene
from wsdb.simulation.driver import HttpCall
from wsdb_planning.advice.network_question import MOST_CUSTOMERS, MOST_TOWERS
from wsdb_runtime.http.middleware import MOST_BODY_BYTES

PLACES = 5000  # more than can be answered in a round


def requests(scene: Scene) -> Costly:
    yield from _planning(scene)
    yield from _maps(scene)
    yield from _predictions(scene)


def _near_the_city(scene: Scene, route: str, **query: object) -> list[HttpCall]:
    places = ({"lat": CITY.lat + n / 1e5, "lon": CITY.lon} for n in range(PLACES))
    return [scene.call(route, "operator", query=place | query) for place in places]


def _planning(scene: Scene) -> Costly:
    options = {"height": 9, "uncertainty": 100_000, "outlook": True, "noise": True}
    options["heights"] = ",".join(map(str, range(10, 30)))
    yield "planning with every option", _near_the_city(scene, "GET /v1/channels", **options)
    yield "venues' channels, ranked", _near_the_city(scene, "GET /v1/venue-channels", noise=True)
    names = "s", "Sprngfeld", "Saint Pitersburgh", "ab " * 66
    queries = ({"q": name, "limit": 50} for name in names)
    yield "misspelt places", [scene.call("GET /v1/places", "operator", query=q) for q in queries]


def _maps(scene: Scene) -> Costly:
    box = {"south": 38, "north": 43, "west": -78, "east": -71}
    yield "maps of 2,500 cells", [scene.call("GET /v1/map/cells", "operator", query=box)]
    country = {"south": -20, "north": 72, "west": -180, "east": 180}
    layers = (country | {"height": 10 + n} for n in range(VARIANTS))
    yield (
        "the whole country's channels",
        [scene.call("GET /v1/map/availability", "operator", query=layer) for layer in layers],
    )
    tiles = ({"zoom": 7, "x": x, "y": y} for x in range(18, 42) for y in range(42, 60))
    relief = "GET /v1/map/relief/{zoom}/{x}/{y}.png"
    yield "shaded relief", [scene.call(relief, **tile) for tile in tiles]
    limit = _first_limit(scene)
    outline = _near_the_city(scene, "GET /v1/map/protection", entity_id=limit["entity_id"])
    yield "contours and the area served", [outline[0], scene.call("GET /v1/map/area", "operator")]


def _predictions(scene: Scene) -> Costly:
    site = {"height": 30, "channel": 25}
    far_end = {"to_lat": CITY.lat + 2, "to_lon": CITY.lon - 2.3, "to_height": 10}
    yield "links of 290 km", _near_the_city(scene, "GET /v1/link", **site, **far_end)
    answer = scene.send(scene.call("GET /v1/channels", query=PLAINS._asdict() | {"height": 70}))
    channel = next(each["channel"] for each in answer["channels"] if each["max_eirp_dbm"])
    towers = [PLAINS._asdict() | {"height": 30 + n} for n in range(VARIANTS)]
    widest = (tower | {"channel": channel, "radius_km": 100} for tower in towers)
    yield (
        "coverage of 100 km",
        [scene.call("GET /v1/coverage", "operator", query=q) for q in widest],
    )
    station = scene.send(scene.call("GET /v1/stations", "admin", query={"callsign": "WPVI-TV"}))[0]
    site |= {"eirp": 36, "callsign": station["callsign"]}
    site["channel"] = site["station_channel"] = station["channel"]
    yield "signals at a contour", _near_the_city(scene, "GET /v1/contour-signal", **site)

    customers = [
        {"lat": PLAINS.lat + 2 * math.sin(n), "lon": PLAINS.lon + 2 * math.cos(n), "height": 10}
        for n in range(MOST_CUSTOMERS)
    ]
    others = [each | {"height": 30, "is_tower": True} for each in customers[: MOST_TOWERS - 1]]
    networks = ({"sites": [own | {"is_tower": True}, *others, *customers]} for own in towers)
    yield (
        "20 towers with 2,000 distant customers",
        [scene.call("POST /v1/networks", "operator", network) for network in networks],
    )
    rows = "\n".join(f"{'x' * 100},{c['lat']},{c['lon']},10" for c in customers)
    listed = f"name,lat,lon,height\n{rows}\n".encode().ljust(MOST_BODY_BYTES, b"\n")
    yield "lists of sites, of 1 MB", [scene.call("POST /v1/networks/sites", "operator", listed)]


def _first_limit(scene: Scene) -> dict[str, str]:
    answer = scene.send(_near_the_city(scene, "GET /v1/channels", height=9)[0])
    limits = (limit for channel in answer["channels"] for limit in channel["limited_by"])
    return next(limit for limit in limits if limit.get("entity_id"))
