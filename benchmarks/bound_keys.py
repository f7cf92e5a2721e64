"""What a million bound keys cost a replica, against a second that runs beside it with none."""

import random
import shutil
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle

from benchmarks.fleets import ACCOUNT, AT_ONCE, fixed_fleet, register
from benchmarks.measure import National, Product, Running, row
from benchmarks.polling import DEVICES, load, wandering
from benchmarks.replicas import MANY
from wsdb.simulation.driver import HttpCall
from wsdb.simulation.fleet import Member
from wsdb_registry.accounts.keys import Keys
from wsdb_runtime.access.roles import Radio

# The machine's speed drifts by more than the 5% that is asked about, so the turns are short.
ROUNDS, TURN_S, WARMING_S = 60, 0.5, 15


def measure(national: National) -> None:
    with national.imported() as plain:
        fleet = fixed_fleet(plain, DEVICES)
        register(plain, fleet, fleet.members)
        bound = replace(plain, data_dir=plain.data_dir.with_name("bound"))
        shutil.copytree(plain.data_dir, bound.data_dir)
        keys = _make_keys(bound, fleet.fcc_id, fleet.members)

        def polls(own_keys: Sequence[str]) -> Iterator[HttpCall]:
            rng, pairs = random.Random(1), zip(fleet.members, own_keys, strict=True)
            return cycle([next(wandering(replace(fleet, key=k), [m], rng)) for m, k in pairs])

        with (
            plain.serving("serve", "--workers", 1) as without,
            bound.serving("serve", "--workers", 1) as holding,
        ):
            sides = (without, polls([fleet.key] * DEVICES)), (holding, polls(keys))
            for side in sides:
                load(*side, WARMING_S)
            rounds = [[_rates(*side) for side in sides] for _ in range(ROUNDS)]
            few_mb, many_mb = (each.process.memory_info().rss / 1e6 for each, _ in sides)
    row("A million bound keys: a replica's memory", f"{many_mb:,.0f} MB against {few_mb:,.0f} MB")
    by_clock, by_cpu = ([many[n] / few[n] for few, many in rounds] for n in range(2))
    row("Its rate, against one key's", _spread(by_clock))
    row("Its polls for a second of processor time", _spread(by_cpu))


def _make_keys(wsdb: Product, fcc_id: str, members: Sequence[Member]) -> list[str]:
    """Makes the million, and returns those of the members, who are all that poll."""
    serials = [each.serial for each in members] + [f"IDLE-{n:09}" for n in range(MANY - DEVICES)]
    made: list[str] = []
    with wsdb.installation() as installation:
        keys = Keys(installation.store("registry"))
        for start in range(0, MANY, AT_ONCE):
            radios = [Radio(fcc_id, serial) for serial in serials[start : start + AT_ONCE]]
            with keys.store.write() as connection:
                made += [each.key for each in keys.add_bound(connection, ACCOUNT, radios)]
    return made[:DEVICES]


def _rates(server: Running, polls: Iterator[HttpCall]) -> tuple[float, float]:
    """Returns polls a second by the clock, and by the processor time of the replica alone."""
    server.wait_until_quiet(0.2)
    cpu_s = sum(server.process.cpu_times()[:2])
    total = (results := load(server, polls, TURN_S)).total
    cpu_s = sum(server.process.cpu_times()[:2]) - cpu_s
    return results.rate_of(total), len(total.latencies_s) / cpu_s


def _spread(shares: Sequence[float]) -> str:
    low, median, high = statistics.quantiles(shares)
    return f"{median:.0%} (quartiles {low:.0%} and {high:.0%})"
