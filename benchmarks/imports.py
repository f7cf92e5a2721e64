"""Importing: the first time, again, and ten times as much."""

from benchmarks.altered_files import write_changed, write_multiplied
from benchmarks.measure import National, row


def measure(national: National) -> None:
    stations, *others = national.files
    with national.empty() as wsdb:
        cost = wsdb.run("import", *national.files)
        row("National import", f"{cost.seconds:.0f} s, {cost.peak_mb:.0f} MB")
        changed = write_changed(stations, wsdb.data_dir.with_name("changed"), every=100)
        seconds = wsdb.run("import", changed, *others).seconds
        row("Importing again with 1% of stations changed", f"{seconds:.1f} s")


def measure_growth(national: National) -> None:
    stations, *others = national.files
    with national.empty() as wsdb:
        write_multiplied(stations, files := wsdb.data_dir.with_name("files"), 10)
        cost = wsdb.run("import", files, *others)
    row("Import of ten times the national data", f"{cost.seconds:.0f} s, {cost.peak_mb:.0f} MB")
