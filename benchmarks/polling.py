"""PAWS over HTTP, against an empty route in the same run."""

import math
import shutil
import statistics
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count, cycle, islice, takewhile
from pathlib import Path

import httpx
import shapely
import uvloop

from benchmarks.altered_files import write_changed
from benchmarks.answers import square_fence
from benchmarks.fleets import fixed_fleet, register
from benchmarks.measure import National, Product, Running, row, serving
from wsdb.simulation.driver import HttpCall, Results, drive

ROUNDS, ROUND_S = 7, 2
REPEATING, NEWCOMERS, WARMING_POLLS = 1000, 150_000, 50_000
OPEN_LOOP_S = 30
FENCE_SIDE_KM = 200
EMPTY_ROUTE = sys.executable, "-m", "benchmarks.empty_route"
_FENCE_NUMBERS = count()


def load(
    server: Running,
    calls: Iterator[HttpCall],
    seconds: float,
    rate: float | None = None,
    **options: int,
) -> Results:
    results = uvloop.run(drive(server.port, calls, seconds, rate, **options))
    if results.total.failed > 0.001 * len(results.total.latencies_s):
        sys.exit(f"too many requests failed: {results.reasons.most_common(3)}")
    return results


def top_rate(server: Running, calls: Iterator[HttpCall], seconds: float = ROUND_S) -> float:
    results = load(server, calls, seconds)
    return results.rate_of(results.total)


def measure(national: National) -> None:
    with national.imported() as wsdb:
        fleet = fixed_fleet(wsdb, REPEATING + NEWCOMERS)
        register(wsdb, fleet, fleet.members)
        polls = list(map(fleet.poll, fleet.members))
        shutil.copytree(wsdb.data_dir, apart := wsdb.data_dir.with_name("apart"))
        with wsdb.serving("serve") as server:
            _measure_worker("`wsdb serve`", national, wsdb, server, polls)
        with (wsdb := Product(apart, wsdb.terrain)).serving("cluster") as cluster:
            replica = cluster.service("availability")
            cluster.wait_until_quiet()
            with cluster.service("registry").paused():
                _measure_worker("A replica on Kafka", national, wsdb, replica, polls)


def _measure_worker(
    name: str,
    national: National,
    wsdb: Product,
    server: Running,
    polls: list[HttpCall],
) -> None:
    again, newcomers = cycle(polls[:REPEATING]), iter(polls[REPEATING:])
    server.wait_until_quiet()
    top_rate(server, again)
    top_rate(server, islice(newcomers, WARMING_POLLS), 120)
    with serving(EMPTY_ROUTE) as empty:
        rounds = [
            (top_rate(empty, again), top_rate(server, again), top_rate(server, newcomers))
            for _ in range(ROUNDS)
        ]
    empty_rate, again_rate, new_rate = map(statistics.median, zip(*rounds, strict=True))
    row("An empty FastAPI route", f"{empty_rate:,.0f} a second")
    for who, rate in (("devices polling again", again_rate), ("a new place each time", new_rate)):
        row(f"{name}: {who}", f"{rate:,.0f} a second ({rate / empty_rate:.0%})")

    def at_70_percent(rate: float, seconds: float) -> str:
        return _latencies(load(server, again, seconds, 0.7 * rate, connections=256))

    row(f"{name}: at 70% of the rate for polling again", at_70_percent(again_rate, OPEN_LOOP_S / 3))
    with _imports_and_fences(national, wsdb, server):
        row(f"{name}: the same, beside imports and fences", at_70_percent(again_rate, OPEN_LOOP_S))
        busy_rate = top_rate(server, again, OPEN_LOOP_S / 3)
        row(f"{name}: top rate beside them", f"{busy_rate:,.0f} a second")
        row(f"{name}: at 70% of that, beside them", at_70_percent(busy_rate, OPEN_LOOP_S))
    with serving(EMPTY_ROUTE) as empty, _imports_and_fences(national, wsdb, server):
        row(
            "The empty route beside them",
            f"{top_rate(empty, again, OPEN_LOOP_S / 3):,.0f} a second",
        )

    results = load(server, again, ROUND_S, connections=2000)
    row(
        f"{name}: 2,000 connections at once",
        f"{results.rate_of(results.total):,.0f} a second; {_latencies(results)}",
    )


@contextmanager
def _imports_and_fences(national: National, wsdb: Product, server: Running) -> Iterator[None]:
    """One after another, without a pause. Each import moves some stations, and the next others."""
    is_over = threading.Event()
    with (
        tempfile.TemporaryDirectory() as folder,
        httpx.Client(base_url=server.url, timeout=120, trust_env=False) as client,
        ThreadPoolExecutor() as threads,
    ):
        files = [write_changed(national.files[0], Path(folder, str(n)), n) for n in (100, 101)]
        chores = [
            threads.submit(_repeat, lambda n: wsdb.run("import", files[n % 2]), is_over),
            threads.submit(_repeat, lambda _: _ask_fence(client), is_over),
        ]
        try:
            yield
        finally:
            is_over.set()
    for chore in chores:
        chore.result()


def _latencies(results: Results) -> str:
    total = results.total
    percentiles = ", ".join(f"p{n} {total.percentile_ms(n):.1f} ms" for n in (50, 99))
    share_shed = total.shed / (total.shed + len(total.latencies_s))
    return f"{percentiles}, {math.ceil(100 * share_shed)}% shed"


def _repeat(chore: Callable[[int], object], is_over: threading.Event) -> None:
    for number in takewhile(lambda _: not is_over.is_set(), count()):
        chore(number)


def _ask_fence(client: httpx.Client) -> None:
    """Each is new, so none comes from a cache."""
    fence = square_fence(39 + next(_FENCE_NUMBERS) / 1000, -106.5, FENCE_SIDE_KM)
    client.post("/v1/channels?height=3", content=shapely.to_geojson(fence)).raise_for_status()
