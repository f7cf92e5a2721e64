"""A replica's start, and its memory and rate with a million devices."""

import asyncio
import statistics
import time
from contextlib import aclosing
from itertools import cycle

from benchmarks.fleets import device_events, fixed_fleet, register
from benchmarks.measure import WSDB, National, Running, row, serving, spread
from benchmarks.polling import ROUNDS, WARMING_S, top_rate
from wsdb_cli.simulation.fleet import Fleet
from wsdb_runtime.kafka.bus import KafkaBus
from wsdb_runtime.settings import Settings

FEW, MANY, POLLING = 1000, 1_000_000, 200_000
STARTS = 3


def measure(national: National) -> None:
    with national.imported() as wsdb:
        fleet = fixed_fleet(wsdb, MANY)
        register(wsdb, fleet, fleet.members[:FEW])
        row("Start of `wsdb serve`", _start_times([*WSDB, "serve", "--port", 0], wsdb.env))
        uncompiled = wsdb.env | {"NUMBA_CACHE_DIR": str(wsdb.data_dir.with_name("numba"))}
        with serving([*WSDB, "serve", "--port", 0], uncompiled) as server:
            row("The first start, which compiles", f"{server.ready_after_s:.2f} s")

        with wsdb.serving("cluster") as cluster:
            replica = cluster.service("availability")
            command = [*WSDB, "service", "availability", "--port", 0]
            env = replica.process.environ()
            row("Start of a replica from Kafka", _start_times(command, env))
            few_rate = _rate(replica, fleet, FEW)
            row(
                "A replica with 1,000 devices",
                f"{replica.memory_mb():,.0f} MB, {few_rate:,.0f} polls a second",
            )
            asyncio.run(_announce(fleet, env))
            with serving(command, env) as replica:
                rate = _rate(replica, fleet, POLLING)
                row(
                    "A replica with a million, none of which polls twice",
                    f"{replica.memory_mb():,.0f} MB, {rate:,.0f} polls a second"
                    f" ({rate / few_rate:.0%}); ready in {replica.ready_after_s:.0f} s",
                )


def _start_times(command: list[object], env: dict[str, str]) -> str:
    seconds = []
    for _ in range(STARTS):
        with serving(command, env) as server:
            seconds.append(server.ready_after_s)
    return spread(seconds)


def _rate(replica: Running, fleet: Fleet, devices: int) -> float:
    polls = cycle(list(map(fleet.poll, fleet.members[:devices])))
    time.sleep(WARMING_S)
    top_rate(replica, polls)
    return statistics.median(top_rate(replica, polls) for _ in range(ROUNDS))


async def _announce(fleet: Fleet, env: dict[str, str]) -> None:
    names = (name for name in env if name.startswith("WSDB_KAFKA"))
    settings = Settings(**{name.removeprefix("WSDB_").lower(): env[name] for name in names})
    async with aclosing(KafkaBus(settings)) as bus:
        for records in device_events(fleet, fleet.members[FEW:]):
            await bus.send(records)
