"""What each second way of doing a thing saves, in processor time. One must save 5% to be kept."""

import asyncio
import time
import timeit
from collections.abc import Callable
from dataclasses import replace
from unittest import mock

import httpx

from benchmarks.measure import National, Product, row
from wsdb.routing import ServiceName
from wsdb.wiring import service_of
from wsdb_dutycycle import small_ledgers
from wsdb_dutycycle.ledger import budget_of, enter
from wsdb_events.v1.airtime_pb2 import AirtimeReport, Ledger
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.clock import system_clock
from wsdb_runtime.http.app import create_app
from wsdb_runtime.messaging.events import seal, unseal
from wsdb_runtime.messaging.topics import AIRTIME
from wsdb_runtime.service import Service, Surroundings

CALLS, ROUNDS = 1000, 7


def measure(national: National) -> None:
    with national.imported() as wsdb:
        row("Saved by the direct route, for an airtime request", f"{_direct_route_us(wsdb):.0f} µs")
        row("Saved by small ledgers, for an airtime report", f"{_small_ledgers_us():.0f} µs")


def _each_us(work: Callable[[], object], calls: int = CALLS) -> float:
    return (
        1e6 * min(timeit.repeat(work, timer=time.process_time, number=calls, repeat=ROUNDS)) / calls
    )


def _direct_route_us(wsdb: Product) -> float:
    """Sends requests with no key, so that both ways do nothing but find the route and refuse."""
    with wsdb.installation() as installation, asyncio.Runner() as runner:
        surroundings = Surroundings(installation.settings, installation.new_bus(), system_clock)
        direct = service_of(installation, surroundings, ServiceName.DUTYCYCLE, [])

        def each_us(service: Service) -> float:
            transport = httpx.ASGITransport(create_app([service], surroundings.bus))
            request = httpx.Request("POST", "http://here/v1/airtime", json=[])
            return _each_us(lambda: runner.run(transport.handle_async_request(request)))

        return each_us(replace(direct, shortcuts={})) - each_us(direct)


def _small_ledgers_us() -> float:
    rules, now = rule_set("current").narrowband, system_clock()
    on_air = {"steps_ms": [int(1000 * now.timestamp()) - 1000, 100]}
    band = {"start_hz": 506_000_000, "stop_hz": 512_000_000, "on_air": on_air}
    event = unseal(AIRTIME, seal(AIRTIME, "", AirtimeReport(on_air=on_air, bands=[band]), now))

    def account() -> None:
        enter(rules, ledger := Ledger(), event)
        budget_of(rules, ledger, event)

    with mock.patch.object(small_ledgers, "MOST_STEPS", 0):
        without_us = _each_us(account)
    return without_us - _each_us(account)
