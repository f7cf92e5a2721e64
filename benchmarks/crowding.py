"""A polling fleet, and small new fences, beside the costliest requests that each route allows."""

import asyncio
import multiprocessing
import os
import re
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import count, cycle

import psutil
import uvloop

from benchmarks.costly_requests import costly_requests
from benchmarks.fleets import fixed_fleet, register
from benchmarks.measure import National, Running, row
from wsdb.simulation.driver import HttpCall, drive
from wsdb.simulation.fleet import Fleet, Member, MemberKind
from wsdb_geo.earth import Position

DEVICES, POLLS_PER_S, SECONDS = 5000, 500, 6
COSTLY_CONNECTIONS = 32
MOST_MEMORY_MB = 3000

_FENCE_NUMBERS = count()


def measure(national: National) -> None:
    with national.imported() as wsdb:
        fleet = fixed_fleet(wsdb, DEVICES)
        register(wsdb, fleet, fleet.members)
        polls = list(map(fleet.poll, fleet.members))
        with (
            wsdb.serving("serve") as server,
            ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as elsewhere,
        ):
            uvloop.run(drive(server.port, iter(polls), 60))
            for name, calls in costly_requests(wsdb, server, fleet):
                if re.search(os.environ.get("BESIDE", ""), name):
                    costly = elsewhere.submit(_send, server.port, calls)
                    beside = uvloop.run(_watch(server, fleet, polls))
                    row(f"Beside {name}", f"{beside}; {costly.result()}")


def _send(port: int, calls: list[HttpCall]) -> str:
    results = uvloop.run(drive(port, cycle(calls), SECONDS, connections=COSTLY_CONNECTIONS))
    total, reasons = results.total, [each[:70] for each, _ in results.reasons.most_common(1)]
    return (
        f"{len(total.latencies_s):,} answered, {total.shed:,} shed, {total.failed:,} not {reasons}"
    )


async def _watch(server: Running, fleet: Fleet, polls: list[HttpCall]) -> str:
    polling = asyncio.create_task(drive(server.port, cycle(polls), SECONDS, POLLS_PER_S))
    fences_s, peak_mb = [], 0.0
    while not polling.done():
        await asyncio.sleep(0.7)
        fences_s.append(await _small_fence_s(server, fleet))
        peak_mb = max(peak_mb, await asyncio.to_thread(_checked_memory_mb, server))
    total = (await polling).total
    return (
        f"polls p99 {total.percentile_ms(99):.0f} ms, {total.shed + total.failed} lost;"
        f" a new fence {statistics.median(fences_s):.2f} s (worst {max(fences_s):.2f} s);"
        f" {peak_mb:,.0f} MB"
    )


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
