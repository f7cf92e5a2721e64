"""Importing: the first time, again, and ten times as much."""

import time
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import UTC, datetime, timedelta

import httpx

from benchmarks.altered_files import write_changed, write_multiplied
from benchmarks.measure import National, row, spread
from benchmarks.reservations import CONTACT

BOOKING_INTERVAL_S = 0.25


def measure(national: National) -> None:
    stations, *others = national.files
    with national.empty() as wsdb:
        cost = wsdb.run("import", *national.files)
        row("National import", f"{cost.seconds:.0f} s, {cost.peak_mb:.0f} MB")
        changed = write_changed(stations, wsdb.data_dir.with_name("changed"), every=100)
        seconds = wsdb.run("import", changed, *others).seconds
        row("Importing again with 1% of stations changed", f"{seconds:.1f} s")


def measure_growth(national: National) -> None:
    """Replaces the national data with ten times as much, beside a server that takes bookings."""
    stations, *others = national.files
    with national.imported() as wsdb:
        write_multiplied(stations, files := wsdb.data_dir.with_name("files"), 10)
        headers, seconds = {"Authorization": f"Bearer {wsdb.key('admin')}"}, []
        with (
            wsdb.serving("serve") as server,
            httpx.Client(base_url=server.url, headers=headers, timeout=60, trust_env=False) as web,
            ThreadPoolExecutor() as threads,
        ):
            _book(web)  # the first also loads code
            importing = threads.submit(wsdb.run, "import", "--force", files, *others)
            while wait([importing], BOOKING_INTERVAL_S).not_done:
                seconds.append(_book(web))
            cost = importing.result()
    row("Import of ten times the national data", f"{cost.seconds:.0f} s, {cost.peak_mb:.0f} MB")
    row(f"Each of {len(seconds)} bookings beside it", spread(seconds))


def _book(web: httpx.Client) -> float:
    now, started = datetime.now(UTC), time.perf_counter()
    times = {"start": now.isoformat(), "end": (now + timedelta(hours=1)).isoformat()}
    form = {"callsign": "WMIC", "channels": [20], "points": [{"lat": 39, "lon": -102}]}
    web.post("/v1/microphones", json=form | times | {"contact": CONTACT}).raise_for_status()
    return time.perf_counter() - started
