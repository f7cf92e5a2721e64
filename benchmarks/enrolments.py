"""Enrolling a list of 50,000 radios, by REST."""

import csv
import io
import json
import sys
import time
from collections.abc import Iterator, Sequence
from itertools import pairwise

import openpyxl

from benchmarks.clients import client_of
from benchmarks.fleets import CONTACT, fixed_fleet
from benchmarks.measure import National, Running, row
from benchmarks.registrations import MODES
from wsdb.simulation.fleet import Fleet, Member

ROWS = 50_000
FOR_ALL = {"owner": "Bench"} | {f"contact_{name}": text for name, text in CONTACT.items()}


def measure(national: National) -> None:
    for mode, name in MODES.items():
        with national.imported() as wsdb:
            fleet, key = fixed_fleet(wsdb, 2 * ROWS), wsdb.key("operator")
            lists = {
                "CSV": as_csv(list_rows(fleet, fleet.members[:ROWS])),
                "a workbook": _as_workbook(list_rows(fleet, fleet.members[ROWS:])),
            }
            with wsdb.serving(mode) as server:
                for kind, body in lists.items():
                    preview_s, _ = _send(server, key, "/v1/enrolments/preview", body)
                    seconds, silence_s = _send(server, key, "/v1/enrolments", body)
                    row(
                        f"Enrolling {ROWS:,} fixed radios from {kind}, {name}",
                        f"{seconds:.0f} s, with progress at least every {silence_s:.0f} s."
                        f" Its preview takes {preview_s:.0f} s.",
                    )


def list_rows(fleet: Fleet, members: Sequence[Member]) -> Iterator[Sequence[object]]:
    yield "Serial", "FCC ID", "Lat", "Lon", "Height (m)"
    yield from ((each.serial, fleet.fcc_id, *each.place, each.height_m) for each in members)


def as_csv(rows: Iterator[Sequence[object]]) -> bytes:
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode()


def _as_workbook(rows: Iterator[Sequence[object]]) -> bytes:
    sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
    for each in rows:
        sheet.append(each)
    book.save(file := io.BytesIO())
    return file.getvalue()


def _send(server: Running, key: str, path: str, body: bytes) -> tuple[float, float]:
    """Returns the time that it took, and the longest wait for an event."""
    times, last = [time.perf_counter()], ""
    request = {"params": FOR_ALL | {"progress": "true"}, "content": body, "timeout": 600}
    with client_of(server, key) as web, web.stream("POST", path, **request) as reply:
        for line in filter(None, reply.raise_for_status().iter_lines()):
            times.append(time.perf_counter())
            last = line
    if json.loads(last.removeprefix("data: ")).get("keys", 0) < 0.99 * ROWS:
        sys.exit(f"too few were enrolled: {last[:500]}")
    return times[-1] - times[0], max(b - a for a, b in pairwise(times))
