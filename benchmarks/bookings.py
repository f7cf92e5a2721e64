"""The work that one booking causes, and how soon an operator hears, with few grants and many."""

import random
import statistics
import sys
import time
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice

import httpx
import sqlalchemy as sa
import uvloop

from benchmarks.clients import client_of, cpu_seconds
from benchmarks.fleets import ACCOUNT, TOWN_RADIUS_DEG, fixed_fleet, register
from benchmarks.measure import National, Product, Running, row
from benchmarks.reservations import CONTACT
from wsdb.simulation.driver import drive
from wsdb.simulation.fleet import Fleet, Member
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_history import tables
from wsdb_history.grants import current
from wsdb_history.grants.cells import cell_of
from wsdb_notification.tables import feed
from wsdb_runtime.clock import system_clock

SIZES, TOWNS, BOOKINGS = (10_000, 1_000_000), 10_000, 8
ROWS_AT_ONCE, WINDOW_S, LONGEST_WAIT_S = 50_000, 1.0, 120


def measure(national: National) -> None:
    """Each booking is on top of a device that has polled. The other grants are copies of theirs."""
    with national.imported() as wsdb:
        fleet = fixed_fleet(wsdb, TOWNS)
        keys = wsdb.key("licensee", "theatre"), wsdb.key("operator", ACCOUNT)
        register(wsdb, fleet, victims := fleet.members[: 3 * len(SIZES) * (BOOKINGS + 1)])
        with (
            wsdb.serving("serve") as server,
            client_of(server, keys[0]) as licensee,
            client_of(server, keys[1]) as operator,
        ):
            operator.post("/v1/subscriptions", json={}).raise_for_status()
            uvloop.run(drive(server.port, map(fleet.poll, victims), 60, connections=1))
            grants = _stored_grants(wsdb, len(victims))
            polled = ((each, Grant.FromString(grants[each.serial].message)) for each in victims)
            targets = ((each, grant) for each, grant in polled if _bookable_channels(grant))
            others, stored = _copies(fleet, grants[victims[0].serial]), len(victims)
            for size in SIZES:
                _store(wsdb, islice(others, size - stored))
                stored = size
                server.wait_until_quiet()
                costs = [
                    _book(wsdb, server, licensee, *each) for each in islice(targets, BOOKINGS + 1)
                ]
                cpus_s, waits_s = zip(*costs[1:], strict=True)  # the first warms the server
                row(
                    f"One booking among {size:,} grants",
                    f"{1000 * statistics.median(cpus_s):.0f} ms of CPU in its first {WINDOW_S:g} s;"
                    f" operator told in {statistics.median(waits_s):.2f} s"
                    f" (worst {max(waits_s):.2f} s)",
                )


def _stored_grants(wsdb: Product, count: int) -> dict[str, current.GrantRow]:
    """Waits until the history has this many, and returns them by serial number."""
    with wsdb.installation() as installation:
        for _ in range(10 * LONGEST_WAIT_S):
            with installation.store("history").read() as connection:
                rows = connection.execute(sa.select(tables.current_grants)).all()
            if len(rows) == count:
                return {each.key.rpartition("/")[2]: current.GrantRow(*each) for each in rows}
            time.sleep(0.1)
    sys.exit("some grants never reached the history")


def _copies(fleet: Fleet, original: current.GrantRow) -> Iterator[current.GrantRow]:
    """They stand in the same towns, and belong to an account that has no subscription."""
    rng, grant = random.Random(2), Grant.FromString(original.message)
    grant.account = "others"
    for number in range(max(SIZES)):
        town = fleet.members[number % TOWNS].place
        lat, lon = (each + rng.uniform(-1, 1) * TOWN_RADIUS_DEG for each in town)
        grant.serial, grant.site.lat, grant.site.lon = f"{number:09}", lat, lon
        key, cell = f"others/{fleet.fcc_id}/{grant.serial}", cell_of(lat, lon, 0)
        place = {"cell": cell, "lat": lat, "lon": lon, "device": number}
        yield original._replace(key=key, message=grant.SerializeToString(), **place)


def _store(wsdb: Product, rows: Iterator[current.GrantRow]) -> None:
    with wsdb.installation() as installation:
        while some := list(islice(rows, ROWS_AT_ONCE)):
            with installation.store("history").write() as connection:
                current.save(connection, some)


def _bookable_channels(grant: Grant) -> list[int]:
    return sorted(each for each in grant.powers_dbm if each <= 35)


def _book(
    wsdb: Product, server: Running, licensee: httpx.Client, victim: Member, grant: Grant
) -> tuple[float, float]:
    """Returns the server's processor time, and the wait for the operator's message, in seconds."""
    now, channels = system_clock(), _bookable_channels(grant)[-1:]
    form = {"callsign": "WMIC", "contact": CONTACT, "points": [victim.place._asdict()]}
    times = {"start": now.isoformat(), "end": (now + timedelta(hours=1)).isoformat()}
    with wsdb.installation() as installation:
        store = installation.store("notification")

        def messages() -> int | None:
            with store.read() as connection:
                return connection.scalar(sa.select(sa.func.count()).select_from(feed))

        before, cpu_s, started = messages(), cpu_seconds(server), time.perf_counter()
        booking = form | times | {"channels": channels}
        licensee.post("/v1/microphones", json=booking).raise_for_status()
        while messages() == before:
            if time.perf_counter() - started > LONGEST_WAIT_S:
                sys.exit("an operator was never told of a booking")
            time.sleep(0.02)
        wait_s = time.perf_counter() - started
    time.sleep(max(0, WINDOW_S - wait_s))
    return cpu_seconds(server) - cpu_s, wait_s
