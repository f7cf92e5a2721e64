"""A polling fleet, and small new fences, beside the costliest requests that each route allows."""

import asyncio
import multiprocessing
import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from itertools import count, cycle
from typing import NamedTuple

import httpx
import psutil
import uvloop

from benchmarks.costly import GROUPS, heaps
from benchmarks.costly.reading import STREAM, described_operations
from benchmarks.costly.scene import LONGEST_WAIT_S, Scene
from benchmarks.fleets import ACCOUNT, fixed_fleet, register
from benchmarks.measure import National, Running, row, spread
from wsdb.simulation.driver import HttpCall, Results, drive
from wsdb.simulation.fleet import Fleet, Member, MemberKind
from wsdb_geo.earth import Position
from wsdb_runtime.concurrency.priority import yield_to_servers

DEVICES, POLLS_PER_S, SECONDS = 5000, 500, 6
COSTLY_CONNECTIONS = 32
MOST_MEMORY_MB = 3000
TARGET_P99_MS, TARGET_FENCE_S = 100, 2
QUIET_HOST_PERCENT, MOST_TRIES = 5, 3
ROLES = "admin", "device", "operator", "licensee", "broadcaster"

_FENCE_NUMBERS = count()


class _Round(NamedTuple):
    p99_ms: float
    lost: int
    fences_s: list[float]
    peak_mb: float
    stolen_percent: float

    @property
    def is_in_doubt(self) -> bool:
        """It missed a target while the host of this virtual machine took enough to explain that."""
        has_missed = self.p99_ms >= TARGET_P99_MS or max(self.fences_s) >= TARGET_FENCE_S
        return has_missed and self.stolen_percent > QUIET_HOST_PERCENT

    def __str__(self) -> str:
        return (
            f"polls p99 {self.p99_ms:.0f} ms, {self.lost} lost;"
            f" a new fence {spread(self.fences_s)};"
            f" {self.peak_mb:,.0f} MB; the host took {self.stolen_percent:.0f}%"
        )


def measure(national: National) -> None:
    chosen = os.environ.get("BESIDE", "").split() or list(GROUPS)
    if unknown := set(chosen) - set(GROUPS):
        sys.exit(f"BESIDE may name {', '.join(GROUPS)}, and not {', '.join(unknown)}")
    with _scene(national) as scene, _another_machine() as elsewhere:
        server, fleet = scene.server, scene.fleet
        polls = list(map(fleet.poll, fleet.members))
        uvloop.run(drive(server.port, iter(polls), LONGEST_WAIT_S))
        server.wait_until_quiet()
        row("Beside nothing", str(uvloop.run(_watch(server, fleet, polls))))
        # A stream's reply never ends, and there is no identity provider to sign in with.
        routes = set(described_operations(scene)) - {STREAM}
        unanswered = {each for each in routes if " /v1/session" not in each}
        for name, calls in (each for group in chosen for each in GROUPS[group](scene)):
            for number in range(MOST_TRIES):  # every try is printed
                server.wait_until_quiet(0.5)
                sending = elsewhere.submit(_send, server.port, calls)
                beside, results = uvloop.run(_watch(server, fleet, polls)), sending.result()
                title = f"Again beside {name}" if number else f"Beside {name}"
                row(title, f"{beside}; {_summary(results)}")
                unanswered -= {path for path, tally in results.tallies.items() if tally.latencies_s}
                if not beside.is_in_doubt:
                    break
            for call in reversed(calls):  # the last are the least likely to be used up
                if call.label in unanswered:  # it may only be slow; one that is refused is no load
                    scene.send(call)
                    unanswered.remove(call.label)
    if unanswered and chosen == list(GROUPS):
        sys.exit(f"no costly request was sent to {', '.join(sorted(unanswered))}")


@contextmanager
def _scene(national: National) -> Iterator[Scene]:
    with national.imported() as wsdb:
        wsdb.run("import", national.data / "population")
        fleet = fixed_fleet(wsdb, DEVICES)
        register(wsdb, fleet, fleet.members)
        keys = {role: wsdb.key(role, f"costly-{role}") for role in ROLES}
        keys |= {account: wsdb.key("licensee", account) for account in heaps.ACCOUNTS}
        keys |= {"fleet": fleet.key, "owner": wsdb.key("operator", ACCOUNT)}
        with (
            wsdb.serving("serve") as server,
            httpx.Client(base_url=server.url, timeout=LONGEST_WAIT_S, trust_env=False) as client,
        ):
            scene = Scene(national, server, client, keys, fleet)
            for who in keys:  # a key has its rank once it has been accepted
                scene.send(scene.call("GET /v1/me", who))
            yield scene


def _another_machine() -> ProcessPoolExecutor:
    """The costly caller would have cores of its own. Here it has what the others leave."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), yield_to_servers)


def _send(port: int, calls: list[HttpCall]) -> Results:
    """Hangs up on what is still unanswered, which the server then abandons."""
    options = {"connections": COSTLY_CONNECTIONS, "last_replies_s": 1}
    return uvloop.run(drive(port, cycle(calls), SECONDS, **options))


def _summary(results: Results) -> str:
    total, reasons = results.total, [each[:70] for each, _ in results.reasons.most_common(1)]
    return (
        f"{len(total.latencies_s):,} answered, {total.shed:,} shed, {total.failed:,} not {reasons}"
    )


async def _watch(server: Running, fleet: Fleet, polls: list[HttpCall]) -> _Round:
    psutil.cpu_times_percent()
    polling = asyncio.create_task(drive(server.port, cycle(polls), SECONDS, POLLS_PER_S))
    fences_s, peak_mb = [], 0.0
    while not polling.done():
        await asyncio.sleep(0.7)
        fences_s.append(await _small_fence_s(server, fleet))
        if len(fences_s) % 3 == 0:  # seldom, since it takes a tenth of a second
            peak_mb = max(peak_mb, await asyncio.to_thread(_checked_memory_mb, server))
    total, stolen = (await polling).total, getattr(psutil.cpu_times_percent(), "steal", 0)
    return _Round(total.percentile_ms(99), total.shed + total.failed, fences_s, peak_mb, stolen)


async def _small_fence_s(server: Running, fleet: Fleet) -> float:
    bus = Member(MemberKind.MOBILE, "BUS", Position(39.4 + next(_FENCE_NUMBERS) / 1e4, -101), 3)
    started = time.perf_counter()
    results = await drive(server.port, iter([fleet.poll(bus)]), 60, connections=1)
    if not results.total.latencies_s:
        sys.exit(f"a small fence was not answered: {results.reasons or 'it was shed'}")
    return time.perf_counter() - started


def _checked_memory_mb(server: Running) -> float:
    try:
        used_mb = server.memory_mb()
    except psutil.NoSuchProcess:  # a worker was ended meanwhile
        return 0
    if used_mb > MOST_MEMORY_MB:
        server.process.kill()
        sys.exit(f"the server and its workers took {used_mb:,.0f} MB")
    return used_mb
