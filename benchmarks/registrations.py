"""Fixed devices registering through PAWS, in arrays of 100 calls."""

import random
import statistics
import sys
import time
from collections.abc import Sequence
from itertools import cycle

import msgspec
import uvloop

from benchmarks.clients import client_of, cpu_seconds
from benchmarks.fleets import fixed_fleet
from benchmarks.measure import National, Running, row
from benchmarks.polling import POLLS_EACH, ROUNDS, top_rate, wandering
from wsdb.simulation.driver import HttpCall, drive, post
from wsdb.simulation.fleet import Fleet

MODES = {"serve": "in `wsdb serve`", "cluster": "on Kafka and PostgreSQL"}
DEVICES, WARM_UP, CALLS_IN_AN_ARRAY, CONNECTIONS = 10_000, 1000, 100, 4
LONGEST_S = 600


def measure(national: National) -> None:
    for mode, name in MODES.items():
        with national.imported() as wsdb:
            fleet, admin_key = fixed_fleet(wsdb, WARM_UP + DEVICES), wsdb.key("admin")
            arrays, polls = (
                _arrays(fleet),
                cycle(wandering(fleet, fleet.members * POLLS_EACH, random.Random(1))),
            )
            with wsdb.serving(mode) as server:
                target = server.service("availability") if mode == "cluster" else server
                _send(target, arrays[: WARM_UP // CALLS_IN_AN_ARRAY])
                server.wait_until_quiet()
                started, cpu_s = time.perf_counter(), cpu_seconds(server)
                _send(target, arrays[WARM_UP // CALLS_IN_AN_ARRAY :])
                rate = DEVICES / (time.perf_counter() - started)
                each_us = 1e6 * (cpu_seconds(server) - cpu_s) / DEVICES
                _check_all_registered(server, admin_key)
                server.wait_until_quiet()
                poll_rate = statistics.median(top_rate(target, polls) for _ in range(ROUNDS))
        row(
            f"Registrations in arrays of {CALLS_IN_AN_ARRAY}, {name}",
            f"{rate:,.0f} a second, at {each_us:.0f} µs of CPU each:"
            f" {rate / poll_rate:.0%} of the {poll_rate:,.0f} polls a second that they then make",
        )


def _arrays(fleet: Fleet) -> list[HttpCall]:
    """Each array has an owner of its own, as if a different installer had sent it."""
    calls = [
        msgspec.json.decode(each.request.partition(b"\r\n\r\n")[2])
        for each in fleet.registrations()
    ]
    for number, call in enumerate(calls):
        installer = number // CALLS_IN_AN_ARRAY
        card = {"fn": f"Installer {installer}", "tel": f"+1-785-462-{2000 + installer}"}
        call["params"]["deviceOwner"]["owner"] |= card
    return [
        post("", "/paws", fleet.key, calls[start : start + CALLS_IN_AN_ARRAY])
        for start in range(0, len(calls), CALLS_IN_AN_ARRAY)
    ]


def _send(server: Running, arrays: Sequence[HttpCall]) -> None:
    uvloop.run(drive(server.port, iter(arrays), LONGEST_S, connections=CONNECTIONS))


def _check_all_registered(server: Running, admin_key: str) -> None:
    """An array is answered with HTTP 200 whatever became of its calls, so the registry is asked."""
    last = {"offset": WARM_UP + DEVICES - 1, "limit": 1}
    with client_of(server, admin_key) as web:
        if not web.get("/v1/devices", params=last).raise_for_status().json():
            sys.exit(f"some registrations were refused, or not sent within {LONGEST_S} s")
