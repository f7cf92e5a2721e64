"""Airtime reports, from HTTP through the outbox and Kafka to a budget that can be read."""

import sys
import time
from datetime import timedelta
from typing import NamedTuple

import uvloop

from benchmarks.clients import client_of, cpu_seconds
from benchmarks.fleets import fixed_fleet
from benchmarks.measure import National, Running, row
from wsdb.simulation.driver import drive, post
from wsdb.simulation.fleet import Fleet
from wsdb_runtime.clock import system_clock

MODES = {"serve": "in `wsdb serve`", "cluster": "on Kafka"}
TRANSMITTERS, BURST_MS = 10_000, 100
LAST_ONES = 30  # enough to fall on every partition


class Load(NamedTuple):
    name: str
    together: int
    """How many reports each transmitter has in one request."""
    in_a_request: int
    connections: int


WARM_UP = Load("warm", 1, 1000, 1)
LOADS = (
    Load("10 from each transmitter, 1,000 to a request", 10, 1000, 1),
    Load("1 from each transmitter, 1,000 to a request", 1, 1000, 1),
    Load("1 to a request", 1, 1, 128),
)


def measure(national: National) -> None:
    for mode, name in MODES.items():
        with national.imported() as wsdb:
            fleet = fixed_fleet(wsdb, 1)
            with wsdb.serving(mode) as server:
                worker = server.service("dutycycle") if mode == "cluster" else server
                _reports_per_s(worker, fleet, "warm", WARM_UP, 1)
                server.wait_until_quiet()
                for number, load in enumerate(LOADS):
                    cpu_s = cpu_seconds(server)
                    rate = _reports_per_s(worker, fleet, f"load{number}", load, rounds := 2)
                    reports = rounds * TRANSMITTERS * load.together
                    each_us = 1e6 * (cpu_seconds(server) - cpu_s) / reports
                    row(
                        f"Airtime reports {name}, {load.name}",
                        f"{rate:,.0f} a second, at {each_us:.0f} µs of CPU each",
                    )


def _reports_per_s(worker: Running, fleet: Fleet, name: str, load: Load, rounds: int) -> float:
    first, together = system_clock() - timedelta(minutes=30), load.together
    reports = [
        {"id": str(burst), "fcc_id": fleet.fcc_id, "serial": f"{name}-{number}", "channel": 20}
        | {"start": first + timedelta(seconds=burst), "duration_ms": BURST_MS}
        for turn in range(rounds)
        for number in range(TRANSMITTERS)
        for burst in range(turn * together, (turn + 1) * together)
    ]
    calls = [
        post("", "/v1/airtime", fleet.key, reports[start : start + load.in_a_request])
        for start in range(0, len(reports), load.in_a_request)
    ]
    started = time.perf_counter()
    total = uvloop.run(drive(worker.port, iter(calls), 300, connections=load.connections)).total
    if total.failed or total.shed:
        sys.exit("some reports were refused")
    with client_of(worker, fleet.key) as client:
        for number in range(TRANSMITTERS - LAST_ONES, TRANSMITTERS):
            path = f"/v1/airtime/{fleet.fcc_id}/{name}-{number}"
            while client.get(path).json()["used_s"] < rounds * together * BURST_MS / 1000:
                if time.perf_counter() - started > 300:
                    sys.exit("some reports were never counted")
                time.sleep(0.1)
    return len(reports) / (time.perf_counter() - started)
