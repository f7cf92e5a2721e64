"""PAWS over HTTP, against an empty route in the same run."""

import math
import os
import random
import shutil
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import timedelta
from itertools import count, cycle, takewhile
from pathlib import Path

import httpx
import psutil
import shapely
import uvloop

from benchmarks.altered_files import write_changed
from benchmarks.answers import square_fence
from benchmarks.fleets import CONTACT, fixed_fleet, register
from benchmarks.measure import National, Product, Running, row, serving
from wsdb.simulation.driver import HttpCall, Results, drive
from wsdb.simulation.fleet import Fleet, Member, MemberKind
from wsdb_geo.earth import Position
from wsdb_runtime.clock import system_clock

ROUNDS, ROUND_S = 5, 3  # long enough to include the storing of their grants
DEVICES, POLLS_EACH, WANDER_M = 20_000, 4, 10
OPEN_LOOP_S = 20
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


def wandering(fleet: Fleet, members: Iterable[Member], rng: random.Random) -> Iterator[HttpCall]:
    """Each fix is some metres from where the device registered."""
    for member in members:
        place = (round(each + rng.uniform(-1, 1) * WANDER_M / 111_000, 6) for each in member.place)
        yield fleet.poll(member._replace(place=Position(*place)))


def measure(national: National) -> None:
    with national.imported() as wsdb:
        fleet, rng = fixed_fleet(wsdb, DEVICES * POLLS_EACH), random.Random(1)
        register(wsdb, fleet, fixed := fleet.members[:DEVICES])
        portables = (
            each._replace(kind=MemberKind.PORTABLE, serial=f"P{each.serial}")
            for each in fleet.members
        )
        polls = {
            "wandering fixed devices": list(wandering(fleet, fixed * POLLS_EACH, rng)),
            "portables at new places": list(map(fleet.poll, portables)),
            "polls repeated exactly": list(map(fleet.poll, fixed[:1000])),
        }
        key = wsdb.key("licensee", "theatre")
        shutil.copytree(wsdb.data_dir, apart := wsdb.data_dir.with_name("apart"))
        with wsdb.serving("serve") as server:
            rate = _measure_rates("`wsdb serve`", server, polls)
            with _pinned(server), _busy(national, wsdb, server, server, fixed, key):
                _measure_latency("`wsdb serve`", server, polls, rate)
        with (wsdb := Product(apart, wsdb.terrain)).serving("cluster") as cluster:
            replica = cluster.service("availability")
            cluster.wait_until_quiet()
            with cluster.without("registry"):
                rate = _measure_rates("A replica on Kafka", replica, polls)
                with (
                    _pinned(replica),
                    _busy(national, wsdb, replica, cluster.service("ingestion"), fixed, key),
                ):
                    _measure_latency("A replica on Kafka", replica, polls, rate)


def _measure_rates(name: str, server: Running, polls: dict[str, list[HttpCall]]) -> float:
    """Returns that of the first kind of poll."""
    server.wait_until_quiet()
    for calls in polls.values():
        top_rate(server, iter(calls[:DEVICES]), 60)
    streams = [cycle(calls) for calls in polls.values()]
    with serving(EMPTY_ROUTE) as empty:
        rounds = [
            [top_rate(empty, streams[-1]), *(top_rate(server, each) for each in streams)]
            for _ in range(ROUNDS)
        ]
    empty_rate, *rates = map(statistics.median, zip(*rounds, strict=True))
    row("An empty FastAPI route", f"{empty_rate:,.0f} a second")
    for who, rate in zip(polls, rates, strict=True):
        row(f"{name}: {who}", f"{rate:,.0f} a second ({rate / empty_rate:.0%})")
    alone = load(server, streams[0], OPEN_LOOP_S / 4, rates[0] / 2, connections=256)
    row(f"{name}: at half of the first rate", _latencies(alone))
    return rates[0]


def _measure_latency(
    name: str, server: Running, polls: dict[str, list[HttpCall]], rate: float
) -> None:
    calls = cycle(next(iter(polls.values())))
    results = load(server, calls, OPEN_LOOP_S, rate / 2, connections=256)
    row(f"{name}: the same, beside bookings, imports and fences", _latencies(results))


@contextmanager
def _pinned(server: Running) -> Iterator[None]:
    """The server has one core. On the other, the load generator comes before all the rest."""
    first, *_, last = cores = sorted(os.sched_getaffinity(0))
    family = {psutil.Process(), *psutil.Process().children(recursive=True)}
    for process in family:
        with suppress(psutil.NoSuchProcess, ProcessLookupError):
            for thread in process.threads():
                os.sched_setaffinity(thread.id, [first if process == server.process else last])
                if process not in (server.process, psutil.Process()):
                    os.setpriority(os.PRIO_PROCESS, thread.id, 10)
    try:
        yield
    finally:
        for thread in psutil.Process().threads():
            os.sched_setaffinity(thread.id, cores)


@contextmanager
def _busy(
    national: National,
    wsdb: Product,
    server: Running,
    ingestion: Running,
    members: list[Member],
    key: str,
) -> Iterator[None]:
    """A booking each second, on top of a device. Imports and fences follow without a pause."""
    is_over, headers = threading.Event(), {"Authorization": f"Bearer {key}"}
    with (
        tempfile.TemporaryDirectory() as folder,
        httpx.Client(base_url=server.url, timeout=120, trust_env=False) as client,
        ThreadPoolExecutor() as threads,
    ):

        def book(number: int) -> None:
            start, due = system_clock(), time.monotonic() + 1
            form = {"callsign": "WQBK123", "contact": CONTACT, "channels": [20 + number % 15]}
            form |= {"start": start.isoformat(), "end": (start + timedelta(hours=3)).isoformat()}
            form["points"] = [members[number].place._asdict()]
            client.post(
                f"{ingestion.url}/v1/microphones", json=form, headers=headers
            ).raise_for_status()
            is_over.wait(due - time.monotonic())

        # Each import moves some stations, and the next others.
        files = [write_changed(national.files[0], Path(folder, str(n)), n) for n in (100, 101)]
        chores = [
            threads.submit(_repeat, book, is_over),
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
