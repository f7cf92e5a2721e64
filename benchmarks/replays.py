"""Questions about past data, after every station has moved."""

import time
from datetime import UTC, datetime

import httpx

from benchmarks.altered_files import write_changed
from benchmarks.measure import National, row, spread
from benchmarks.reservations import CONTACT

BOOKINGS = 30
PLACE = {"lat": 39.39, "lon": -101.05, "height": 30}


def measure(national: National) -> None:
    """The worst case: each version that is asked about shares no station with today's."""
    stations, *others = national.files
    with national.imported() as wsdb:
        headers = {"Authorization": f"Bearer {wsdb.key('admin')}"}
        with (
            wsdb.serving("serve") as server,
            httpx.Client(base_url=server.url, headers=headers, timeout=60, trust_env=False) as web,
        ):
            moments = [_book(web, number) for number in range(BOOKINGS)]
            near = [_ask(web, each) for each in moments[:-1]]
            wsdb.run("import", write_changed(stations, wsdb.data_dir.with_name("all"), 1), *others)
            server.wait_until_quiet()
            before_mb, far, memory_mb = server.memory_mb(), [], []
            for moment in moments[:10]:
                far.append(_ask(web, moment))
                memory_mb.append(server.memory_mb() - before_mb)
            again = _ask(web, moments[9])
        options = (each for name, value in PLACE.items() for each in (f"--{name}", value))
        command = wsdb.run("channels", *options, "--as-of", moments[0].isoformat())
    row("First `as_of` about a version that differs by bookings", spread(near))
    row("First `as_of` about a version in which every station differs", spread(far))
    row("The next about that version", f"{1000 * again:.0f} ms")
    row("Memory added by 5 and by 10 such versions", f"{memory_mb[4]:.0f}, {memory_mb[9]:.0f} MB")
    row("`wsdb channels --as-of` for one", f"{command.seconds:.1f} s, {command.peak_mb:.0f} MB")


def _book(web: httpx.Client, number: int) -> datetime:
    """Makes a data version, and returns a moment at which it was in force."""
    year = datetime.now(UTC).year + 1
    times = {"start": f"{year}-01-01T00:00:00Z", "end": f"{year}-01-01T01:00:00Z"}
    form = {
        "callsign": "WMIC",
        "channels": [20],
        "points": [{"lat": 39, "lon": -102 + number / 10}],
    }
    web.post("/v1/microphones", json=form | times | {"contact": CONTACT}).raise_for_status()
    return datetime.now(UTC)


def _ask(web: httpx.Client, moment: datetime) -> float:
    started = time.perf_counter()
    web.get("/v1/channels", params={**PLACE, "as_of": moment.isoformat()}).raise_for_status()
    return time.perf_counter() - started
