"""Look-ups in the history of a million devices over 30 days, and the room that it takes.

Hourly polls would take days to send, so the history is written in bulk. A real device's grant at
each town is the pattern. Every device loses or regains a channel every few days, and its
intervals are added in order of time and in no order of place, as they would be.
"""

import random
import statistics
import sys
import time
from collections.abc import Iterator
from itertools import islice

import msgspec
import sqlalchemy as sa
import uvloop

from benchmarks.clients import client_of
from benchmarks.fleets import ACCOUNT, TOWN_RADIUS_DEG, fixed_fleet, register
from benchmarks.measure import National, Product, row, spread
from wsdb.simulation.driver import drive
from wsdb_history import tables
from wsdb_history.grants import current
from wsdb_history.grants.cells import cell_of
from wsdb_history.grants.interval_store import decode_intervals, encode_intervals
from wsdb_history.grants.intervals import GrantInterval, device_id
from wsdb_history.grants.spans import DAY_S, time_of
from wsdb_runtime.storage.store import Store, execute_with_rows

DEVICES, TOWNS, DAYS, DAYS_BETWEEN_CHANGES = 1_000_000, 5_000, 30, 5
RADIUS_KM, LOOK_UPS, ROWS_AT_ONCE = 50, 20, 50_000

_FIELDS = GrantInterval.__struct_fields__
_COLUMNS = ", ".join(("cell", "device", "checksum", *_FIELDS))
_ONE_FEWER = "coalesce(substr(channel_powers, 4), x'')"


def measure(national: National) -> None:
    with national.imported() as wsdb:
        fleet, key = fixed_fleet(wsdb, TOWNS), wsdb.key("admin")
        register(wsdb, fleet, fleet.members)
        with wsdb.serving("serve") as server:
            uvloop.run(drive(server.port, map(fleet.poll, fleet.members), 120))
            patterns = _recorded(wsdb)
        with wsdb.installation() as installation:
            current_bytes, past_bytes, intervals = _fill(installation.store("history"), patterns)
        row("A device's current grant", f"{current_bytes / DEVICES:,.0f} bytes")
        each_bytes, daily_bytes = past_bytes / intervals, past_bytes / DEVICES / DAYS
        row(
            f"{intervals:,} past intervals, with a change every {DAYS_BETWEEN_CHANGES} days",
            f"{each_bytes:.0f} bytes each; {daily_bytes:.0f} a device-day",
        )

        since = time_of(patterns[0].granted_at_s - DAYS * DAY_S).isoformat()
        with wsdb.serving("serve") as server, client_of(server, key) as client:
            server.wait_until_quiet()
            seconds, devices = [], []
            for town in random.Random(3).sample(patterns, LOOK_UPS + 1):
                channels = decode_intervals(town.intervals)[0].channel_powers[::3] or [21]
                question = {"lat": town.lat, "lon": town.lon, "radius_km": RADIUS_KM, "from": since}
                question["channel"] = channels[len(channels) // 2]
                started = time.perf_counter()
                reply = client.get("/v1/grants", params=question).raise_for_status()
                seconds.append(time.perf_counter() - started)
                devices.append(len({each["serial"] for each in reply.json()}))
        (first_s, *seconds), usual = seconds, statistics.median(devices)
        row(
            f"A {RADIUS_KM} km look-up over {DAYS} days, among {DEVICES:,} devices",
            f"{spread(seconds)}; first {first_s:.2f} s; {usual:,} found (most {max(devices):,})",
        )


def _recorded(wsdb: Product) -> list[current.GrantRow]:
    with wsdb.installation() as installation:
        for _ in range(600):
            with installation.store("history").read() as connection:
                rows = connection.execute(sa.select(tables.current_grants)).all()
            if len(rows) >= 0.99 * TOWNS:
                return [current.GrantRow(*each) for each in rows]
            time.sleep(0.1)
    sys.exit("some grants never reached the history")


def _fill(store: Store, patterns: list[current.GrantRow]) -> tuple[int, int, int]:
    """Returns the bytes of the current grants and of the past ones, and how many are past."""
    with store.write() as connection:
        sizes = [_stored_bytes(connection)]
        connection.exec_driver_sql("PRAGMA cache_size = -2000000")
        connection.exec_driver_sql(f"CREATE TEMP TABLE pattern ({_COLUMNS})")
        devices = _devices(patterns)
        while some := list(islice(devices, ROWS_AT_ONCE)):
            current.save(connection, [grant for grant, _ in some])
            rows = [(g.cell, g.device, 0, *msgspec.structs.astuple(each)) for g, each in some]
            execute_with_rows(connection, "INSERT INTO pattern {rows}", rows)
        sizes.append(_stored_bytes(connection))
        length_s = DAYS_BETWEEN_CHANGES * DAY_S
        for changes in range(DAYS // DAYS_BETWEEN_CHANGES, 0, -1):
            earlier = {
                "from_s": f"from_s - {changes * length_s}",
                **dict.fromkeys(("to_s", "last_poll_s"), f"from_s - {(changes - 1) * length_s}"),
                "checksum": "abs(random() % 2147483647)",
                "channel_powers": _ONE_FEWER if changes % 2 else "channel_powers",
            }
            values = ", ".join(earlier.get(name, name) for name in _COLUMNS.split(", "))
            connection.exec_driver_sql(
                f"INSERT INTO past_grants ({_COLUMNS}) SELECT {values} FROM pattern"
            )
        sizes.append(_stored_bytes(connection))
        count = connection.scalar(sa.select(sa.func.count()).select_from(tables.past_grants))
    return sizes[1] - sizes[0], sizes[2] - sizes[1], count


def _devices(patterns: list[current.GrantRow]) -> Iterator[tuple[current.GrantRow, GrantInterval]]:
    rng = random.Random(2)
    for number in range(DEVICES):
        town = rng.choice(patterns)
        held = decode_intervals(town.intervals)[0]
        held.serial = f"COPY-{number:07}"
        held.lat, held.lon = (
            x + rng.uniform(-1, 1) * TOWN_RADIUS_DEG for x in (town.lat, town.lon)
        )
        held.from_s -= rng.randrange(DAY_S)
        grant = town._replace(
            key=f"{ACCOUNT}/{held.fcc_id}/{held.serial}",
            cell=cell_of(held.lat, held.lon, 0),
            lat=held.lat,
            lon=held.lon,
            device=device_id(held.fcc_id, held.serial),
            intervals=encode_intervals([held]),
        )
        yield grant, held


def _stored_bytes(connection: sa.Connection) -> int:
    pages, size = (
        connection.exec_driver_sql(f"PRAGMA page_{n}").scalar_one() for n in ("count", "size")
    )
    return pages * size
