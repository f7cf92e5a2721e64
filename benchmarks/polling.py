"""PAWS over HTTP, against an empty route in the same run."""

import math
import random
import shutil
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import timedelta
from functools import partial
from itertools import count, cycle, islice, takewhile
from pathlib import Path

import httpx
import shapely
import uvloop

from benchmarks.altered_files import write_changed
from benchmarks.answers import square_fence
from benchmarks.clients import client_of, cpu_seconds
from benchmarks.fleets import CONTACT, fixed_fleet, register
from benchmarks.measure import National, Product, Running, row, serving
from wsdb.simulation.driver import HttpCall, Results, drive
from wsdb.simulation.fleet import Fleet, Member, MemberKind
from wsdb_geo.earth import Position
from wsdb_runtime.clock import system_clock

ROUNDS, ROUND_S = 5, 3  # long enough to include the storing of their grants
DEVICES, POLLS_EACH, WANDER_M = 20_000, 4, 10
LATENCY_ROUNDS, OPEN_LOOP_S = 3, 12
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
        keys = wsdb.key("licensee", "theatre"), wsdb.key("admin")
        shutil.copytree(wsdb.data_dir, apart := wsdb.data_dir.with_name("apart"))
        calls = cycle(next(iter(polls.values())))
        with serving(EMPTY_ROUTE) as empty:
            with wsdb.serving("serve") as server:
                rate = _measure_rates("`wsdb serve`", server, empty, polls)
                _measure_revocations("`wsdb serve`", server, server, calls, keys[1])
                busy = partial(_busy, national, wsdb, server, fixed, keys[0])
                _measure_latency(server, calls, rate / 3, busy)
            with Product(apart, wsdb.terrain).serving("cluster") as cluster:
                replica = cluster.service("availability")
                cluster.wait_until_quiet()
                _measure_cost(cluster, replica, empty, calls, rate / 3)
                _measure_revocations("A cluster", cluster, replica, calls, keys[1])
                cluster.wait_until_quiet()
                with cluster.without("history"):
                    _measure_rates("A replica on Kafka", replica, empty, polls)


def _measure_rates(
    name: str, server: Running, empty: Running, polls: dict[str, list[HttpCall]]
) -> float:
    """Prints the top rate of each kind of poll, and returns that of the first."""
    server.wait_until_quiet()
    for calls in polls.values():
        top_rate(server, iter(calls[:DEVICES]), 60)
    streams = [cycle(calls) for calls in polls.values()]
    rounds = [
        [top_rate(empty, streams[-1]), *(top_rate(server, each) for each in streams)]
        for _ in range(ROUNDS)
    ]
    empty_rate, *rates = map(statistics.median, zip(*rounds, strict=True))
    row("An empty FastAPI route", f"{empty_rate:,.0f} a second")
    for who, rate in zip(polls, rates, strict=True):
        row(f"{name}: {who}", f"{rate:,.0f} a second ({rate / empty_rate:.0%})")
    return rates[0]


def _measure_latency(
    server: Running,
    calls: Iterator[HttpCall],
    rate: float,
    busy: Callable[[], AbstractContextManager[None]],
) -> None:
    """Prints the median round of each kind. They alternate, since the host's speed varies."""
    rounds: list[list[Results]] = [[], []]
    for _ in range(LATENCY_ROUNDS):
        for own, beside in zip(rounds, (nullcontext, busy), strict=True):
            server.wait_until_quiet()
            with beside():
                own.append(load(server, calls, OPEN_LOOP_S, rate, connections=256))
    alone, crowded = (sorted(each, key=_p99_ms)[LATENCY_ROUNDS // 2] for each in rounds)
    times = _p99_ms(crowded) / _p99_ms(alone)
    row(f"`wsdb serve`: {rate:,.0f} polls a second, alone", _latencies(alone))
    row("Beside bookings, planning and imports", f"{_latencies(crowded)}: {times:.1f} times")


def _p99_ms(results: Results) -> float:
    return results.total.percentile_ms(99)


def _measure_revocations(
    name: str, server: Running, polled: Running, calls: Iterator[HttpCall], admin_key: str
) -> None:
    def median_s(key_ids: list[str]) -> float:
        seconds = []
        for key_id in key_ids:
            time.sleep(ROUND_S / len(key_ids))
            seconds.append(web.delete(f"/v1/keys/{key_id}").raise_for_status().elapsed)
        return statistics.median(seconds).total_seconds()

    with client_of(server, admin_key) as web, ProcessPoolExecutor(1) as elsewhere:
        ids = [web.post("/v1/keys", json={"role": "device"}).json()["id"] for _ in range(40)]
        server.wait_until_quiet()
        idle_s = median_s(ids[:20])
        polls = list(islice(calls, DEVICES))
        polling = elsewhere.submit(_poll_at_top_rate, polled.port, polls, 4 * ROUND_S)
        time.sleep(ROUND_S)
        busy_s = median_s(ids[20:])
        polling.result()
    both = f"{1000 * busy_s:.1f} ms against {1000 * idle_s:.1f} ms: {busy_s / idle_s:.1f} times"
    row(f"{name}: revoking a key beside polls at the top rate, against when idle", both)


def _poll_at_top_rate(port: int, polls: list[HttpCall], seconds: float) -> None:
    uvloop.run(drive(port, cycle(polls), seconds))


def _measure_cost(
    cluster: Running, replica: Running, empty: Running, calls: Iterator[HttpCall], rate: float
) -> None:
    """Counts every process of the cluster, until it has stored the grants."""

    def each_us(whole: Running, server: Running) -> float:
        cpu_s = cpu_seconds(whole)
        polls = len(load(server, calls, OPEN_LOOP_S, rate, connections=256).total.latencies_s)
        whole.wait_until_quiet(0.5)
        return 1e6 * (cpu_seconds(whole) - cpu_s) / polls

    top_rate(replica, islice(calls, DEVICES), 60)  # so that none is new, and Kafka is compiled
    cluster.wait_until_quiet()
    cpu_s = cpu_seconds(cluster)
    time.sleep(OPEN_LOOP_S)
    idle_cores = (cpu_seconds(cluster) - cpu_s) / OPEN_LOOP_S
    own_us, empty_us = each_us(cluster, replica), each_us(empty, empty)
    both = f"{own_us:,.0f} µs against {empty_us:,.0f} µs: {own_us / empty_us:.1f} times"
    row(f"A cluster's processor time for a poll, at {rate:,.0f} a second", both)
    row(
        "With no polls it takes",
        f"{idle_cores:.2f} cores, or {1e6 * idle_cores / rate:,.0f} µs of that",
    )


@contextmanager
def _busy(
    national: National, wsdb: Product, server: Running, members: list[Member], key: str
) -> Iterator[None]:
    """A booking each second, on top of a device. Planning and imports follow without a pause."""
    is_over = threading.Event()
    with (
        tempfile.TemporaryDirectory() as folder,
        client_of(server, key) as client,
        ThreadPoolExecutor() as threads,
    ):

        def book(number: int) -> None:
            start, due = system_clock(), time.monotonic() + 1
            form = {"callsign": "WQBK123", "contact": CONTACT, "channels": [20 + number % 15]}
            form |= {"start": start.isoformat(), "end": (start + timedelta(hours=3)).isoformat()}
            form["points"] = [members[number].place._asdict()]
            client.post("/v1/microphones", json=form).raise_for_status()
            is_over.wait(due - time.monotonic())

        def plan(number: int) -> None:
            place = members[-1 - number].place._asdict()
            client.get("/v1/channels", params=place | {"height": 30}).raise_for_status()
            _ask_fence(client)

        # Each import moves some stations, and the next others.
        files = [write_changed(national.files[0], Path(folder, str(n)), n) for n in (100, 101)]
        chores = [
            threads.submit(_repeat, book, is_over),
            threads.submit(_repeat, lambda n: wsdb.run("import", files[n % 2]), is_over),
            threads.submit(_repeat, plan, is_over),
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
