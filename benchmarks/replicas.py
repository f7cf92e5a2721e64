"""A replica's start, and its memory and rate with a million devices."""

import asyncio
import random
import statistics
import time
from collections.abc import Iterator
from contextlib import aclosing
from itertools import cycle

from benchmarks.fleets import device_events, fixed_fleet, register
from benchmarks.measure import WSDB, National, Running, row, serving, spread
from benchmarks.polling import EMPTY_ROUTE, ROUNDS, top_rate, wandering
from wsdb.simulation.driver import HttpCall
from wsdb.simulation.fleet import Fleet
from wsdb_runtime.messaging.kafka.bus import KafkaBus
from wsdb_runtime.settings import Settings

FEW, MANY = 1000, 1_000_000
STARTS, POLLS, WARMING_S = 3, 100_000, 6


def measure(national: National) -> None:
    with national.imported() as wsdb:
        fleet = fixed_fleet(wsdb, MANY)
        register(wsdb, fleet, fleet.members[:FEW])
        row("Start of `wsdb serve`", _start_times([*WSDB, "serve", "--port", 0], wsdb.env))
        with wsdb.serving("serve") as server:
            time.sleep(WARMING_S)  # its pools start their workers after it is ready
            server.wait_until_quiet()
            row("Its memory", f"{server.memory_mb():,.0f} MB")
        uncompiled = wsdb.env | {"NUMBA_CACHE_DIR": str(wsdb.data_dir.with_name("numba"))}
        with serving([*WSDB, "serve", "--port", 0], uncompiled) as server:
            row("The first start, which compiles", f"{server.ready_after_s:.2f} s")

        with wsdb.serving("cluster") as cluster, cluster.without("history"):
            replica = cluster.service("availability")
            command = [*WSDB, "service", "availability", "--alone", "--port", 0]
            env = replica.process.environ()
            row("Start of a replica from Kafka", _start_times(command, env))
            rng = random.Random(1)
            few = list(wandering(fleet, rng.choices(fleet.members[:FEW], k=POLLS), rng))
            many = list(wandering(fleet, rng.sample(fleet.members, POLLS), rng))
            few_share = _share_of_empty(replica, cycle(few))
            row("A replica with 1,000 devices", f"{replica.memory_mb():,.0f} MB")

            asyncio.run(_announce(fleet, env))
            with serving(command, env) as newcomer:
                row("Start from Kafka with a million devices", f"{newcomer.ready_after_s:.0f} s")
            share = _share_of_empty(replica, cycle(many))
            row(
                "A replica with a million",
                f"{replica.memory_mb():,.0f} MB; {share / few_share:.0%} of the rate with 1,000",
            )


def _start_times(command: list[object], env: dict[str, str]) -> str:
    seconds = []
    for _ in range(STARTS):
        with serving(command, env) as server:
            seconds.append(server.ready_after_s)
    return spread(seconds)


def _share_of_empty(replica: Running, polls: Iterator[HttpCall]) -> float:
    """The machine's speed drifts over the minutes between the two fleets, and this cancels it."""
    replica.wait_until_quiet()
    top_rate(replica, polls, WARMING_S)
    with serving(EMPTY_ROUTE) as empty:
        return statistics.median(
            top_rate(replica, polls) / top_rate(empty, polls) for _ in range(ROUNDS)
        )


async def _announce(fleet: Fleet, env: dict[str, str]) -> None:
    names = (name for name in env if name.startswith("WSDB_KAFKA"))
    settings = Settings(**{name.removeprefix("WSDB_").lower(): env[name] for name in names})
    async with aclosing(KafkaBus(settings)) as bus:
        for records in device_events(fleet, fleet.members[FEW:]):
            await bus.send(records)
