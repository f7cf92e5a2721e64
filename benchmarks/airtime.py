"""Airtime reports, from HTTP through the outbox and Kafka to a budget that can be read."""

import sys
import time
from datetime import timedelta

import httpx
import uvloop

from benchmarks.fleets import fixed_fleet
from benchmarks.measure import National, Running, row
from wsdb.simulation.driver import drive, post
from wsdb.simulation.fleet import Fleet
from wsdb_runtime.clock import system_clock

TRANSMITTERS, REPORTS_IN_A_REQUEST, BURST_MS = 10_000, 1000, 100
LAST_ONES = 30  # enough to fall on every partition


def measure(national: National) -> None:
    with national.imported() as wsdb:
        fleet = fixed_fleet(wsdb, 1)
        with wsdb.serving("cluster") as cluster:
            worker = cluster.service("dutycycle")
            _reports_per_s(worker, fleet, "warm", 1, 1)
            for together, rounds in ((10, 2), (1, 5)):
                rate = _reports_per_s(worker, fleet, f"by{together}", together, rounds)
                row(
                    f"Airtime reports, {together} from each transmitter at a time",
                    f"{rate:,.0f} a second",
                )


def _reports_per_s(worker: Running, fleet: Fleet, name: str, together: int, rounds: int) -> float:
    first = system_clock() - timedelta(minutes=30)
    reports = [
        {"id": str(burst), "fcc_id": fleet.fcc_id, "serial": f"{name}-{number}", "channel": 20}
        | {"start": first + timedelta(seconds=burst), "duration_ms": BURST_MS}
        for turn in range(rounds)
        for number in range(TRANSMITTERS)
        for burst in range(turn * together, (turn + 1) * together)
    ]
    calls = [
        post("", "/v1/airtime", fleet.key, reports[start : start + REPORTS_IN_A_REQUEST])
        for start in range(0, len(reports), REPORTS_IN_A_REQUEST)
    ]
    started = time.perf_counter()
    if uvloop.run(drive(worker.port, iter(calls), 300, connections=1)).total.failed:
        sys.exit("some reports were refused")
    headers = {"Authorization": f"Bearer {fleet.key}"}
    with httpx.Client(base_url=worker.url, headers=headers, timeout=60, trust_env=False) as client:
        for number in range(TRANSMITTERS - LAST_ONES, TRANSMITTERS):
            path = f"/v1/airtime/{fleet.fcc_id}/{name}-{number}"
            while client.get(path).json()["used_s"] < rounds * together * BURST_MS / 1000:
                if time.perf_counter() - started > 300:
                    sys.exit("some reports were never counted")
                time.sleep(0.1)
    return len(reports) / (time.perf_counter() - started)
