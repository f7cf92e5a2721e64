"""Predictions through a server: a link, a channel's noise, networks, and a tower's coverage."""

import random
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import httpx

from benchmarks.measure import National, Running, row, spread
from wsdb_geo.earth import Position, travel
from wsdb_planning.advice.network_question import MOST_CUSTOMERS, MOST_TOWERS
from wsdb_runtime.files.sheets import csv_text

TOWERS = {
    "Kansas": Position(39.39, -101.05),
    "West Virginia": Position(38.8, -80.35),
    "Utah, among 900 translators": Position(38.97, -112.33),
}
REPEATS, CUSTOMERS, MANY_CUSTOMERS, REACH_KM = 3, 20, 500, 15
TOWER_SPACING_KM = 9

rng = random.Random(18)


def measure(national: National) -> None:
    with national.imported() as wsdb:
        headers = {"Authorization": f"Bearer {wsdb.key('operator')}"}
        with (
            wsdb.serving("serve") as server,
            httpx.Client(
                base_url=server.url, headers=headers, timeout=300, trust_env=False
            ) as http,
        ):
            _time_routes(server, http)
        with tempfile.TemporaryDirectory() as folder:
            sites = _network(TOWERS["Kansas"], CUSTOMERS)
            (path := Path(folder, "sites.csv")).write_text(csv_text(list(sites[0]), sites))
            seconds = [wsdb.run("network", path).seconds for _ in range(REPEATS)]
        row(f"`wsdb network`, {CUSTOMERS} customers, cold", spread(seconds))


def _time_routes(server: Running, http: httpx.Client) -> None:
    def plan(tower: Position, customers: int) -> httpx.Response:
        return http.post("/v1/networks", json={"sites": _network(tower, customers)})

    def assign(centre: Position, towers: int, customers: int) -> httpx.Response:
        """Asks for progress, as the console does."""
        body = {"sites": _cells(centre, towers, customers)}
        response = http.post("/v1/networks", params={"progress": True}, json=body)
        assert "event: answer" in response.text, response.text[-500:]
        return response

    def ask(path: str, tower: Position, **options: object) -> httpx.Response:
        return http.get(path, params=_network(tower, 0)[0] | options)

    kansas = TOWERS["Kansas"]
    for name, tower in TOWERS.items():
        _time(
            f"A tower with {CUSTOMERS} customers: {name}", server, partial(plan, tower, CUSTOMERS)
        )
    for name, tower in TOWERS.items():
        _time(f"5 towers with 200 customers: {name}", server, partial(assign, tower, 5, 200))
    for name, tower in list(TOWERS.items())[:2]:
        channel = plan(tower, 0).json()["channels"][0]["channel"]
        coverage = partial(ask, "/v1/coverage", tower, channel=channel, radius_km=30)
        _time(f"30 km of coverage: {name}", server, coverage, repeats=2)
    end = {"to_lat": 39.6, "to_lon": -101.2, "to_height": 6, "channel": 25}
    _time("A link of 27 km", server, partial(ask, "/v1/link", kansas, **end))
    _time("A planning answer with noise", server, partial(ask, "/v1/channels", kansas, noise=True))
    large = partial(plan, kansas, MANY_CUSTOMERS)
    _time(f"A tower with {MANY_CUSTOMERS} customers: Kansas", server, large, repeats=1)
    largest = partial(assign, kansas, MOST_TOWERS, MOST_CUSTOMERS)
    _time(f"{MOST_TOWERS} towers with {MOST_CUSTOMERS:,} customers: Kansas", server, largest, 1)


def _network(near: Position, customers: int) -> list[dict[str, object]]:
    """Each is new, so that no site's prediction is remembered from another."""

    def site(around: Position, km: float, height_m: int) -> dict[str, object]:
        lat, lon = travel(around, rng.uniform(0, 360), km * rng.random() ** 0.5)
        return {"lat": lat.item(), "lon": lon.item(), "height": height_m}

    return [site(near, 0.02, 30), *(site(near, REACH_KM, 6) for _ in range(customers))]


def _cells(centre: Position, towers: int, customers: int) -> list[dict[str, object]]:
    """Towers on a spiral that keeps neighbours about evenly apart, each amid its customers."""
    sites = []
    for number in range(towers):
        lat, lon = travel(centre, 137.5 * number, 0.6 * TOWER_SPACING_KM * (number + 0.5) ** 0.5)
        tower, *own = _network(Position(lat.item(), lon.item()), customers // towers)
        sites += [tower | {"is_tower": True}, *own]
    return sites


def _time(
    measure: str, server: Running, send: Callable[[], httpx.Response], repeats: int = REPEATS
) -> None:
    seconds, used_s = [], _processor_s(server)
    for _ in range(repeats):
        started = time.perf_counter()
        send().raise_for_status()
        seconds.append(time.perf_counter() - started)
    each_s = (_processor_s(server) - used_s) / repeats
    row(measure, f"{spread(seconds)}, {each_s:.2f} s of processor time")


def _processor_s(server: Running) -> float:
    """With that of its workers, including those that have ended."""
    family = [server.process, *server.process.children(recursive=True)]
    return sum(sum(each.cpu_times()[:4]) for each in family)
