"""Prints each measure as a row of a Markdown table."""

import argparse
import logging
import sys
import tempfile
import time
import traceback
from pathlib import Path

from benchmarks import (
    advice,
    airtime,
    answers,
    bookings,
    bound_keys,
    crowding,
    enrolments,
    history,
    imports,
    national_map,
    operators,
    polling,
    registrations,
    replays,
    replicas,
    reservations,
    shortcuts,
    studies,
    terrain,
)
from benchmarks.measure import National

PARTS = {
    "import": imports.measure,
    "crowding": crowding.measure,
    "answer": answers.measure,
    "polling": polling.measure,
    "reservation": reservations.measure,
    "registration": registrations.measure,
    "enrolment": enrolments.measure,
    "keys": bound_keys.measure,
    "booking": bookings.measure,
    "history": history.measure,
    "fleet": operators.measure,
    "airtime": airtime.measure,
    "shortcuts": shortcuts.measure,
    "replica": replicas.measure,
    "replay": replays.measure,
    "terrain": terrain.measure,
    "advice": advice.measure,
    "study": studies.measure,
    "map": national_map.measure,
}
ON_REQUEST = {"growth": imports.measure_growth, "country": terrain.measure_country}  # 30 GB of disk


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds national/, terrain/ and us_boundary.geojson")
    parser.add_argument("--only", nargs="+", choices=PARTS | ON_REQUEST, default=list(PARTS))
    parser.add_argument("--scratch", type=Path, help="keeps the national import between runs")
    logging.getLogger("aiokafka").setLevel(logging.ERROR)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        national = National(arguments.data, arguments.scratch or Path(scratch))
        failed = []
        for part in arguments.only:
            started = time.perf_counter()
            try:
                (PARTS | ON_REQUEST)[part](national)
            except (Exception, SystemExit):
                traceback.print_exc()  # the other parts still have something to say
                failed.append(part)
            print(f"{part} took {time.perf_counter() - started:.0f} s", file=sys.stderr)
    sys.exit(f"these parts failed: {', '.join(failed)}" if failed else 0)


main()
