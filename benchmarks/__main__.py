"""Prints each measure as a row of a Markdown table."""

import argparse
import math
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

import shapely

from benchmarks.growth import write_multiplied
from benchmarks.measure import Installation
from benchmarks.reservations import seconds_to_every_replica
from wsdb_availability.batch import Question
from wsdb_cli.planner import Planner
from wsdb_cli.site import Site
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.settings import Settings

REPEATS = 5
HILLS = {
    "White Mountains, 3 arc-second terrain": (44.4, -71.5),
    "Diablo Range, 3 arc-second terrain": (37.5, -121.8),
    "Allegheny Plateau, 30 arc-second terrain": (38.3, -80.5),
}


def row(measure: str, result: str) -> None:
    print(f"| {measure} | {result} |", flush=True)


def spread(seconds: list[float]) -> str:
    return f"{statistics.median(seconds):.2f} s (worst {max(seconds):.2f} s)"


def fence_of_50_km(lat: float, lon: float) -> shapely.Polygon:
    half_lat = 25 / 111.1
    half_lon = half_lat / math.cos(math.radians(lat))
    return shapely.box(lon - half_lon, lat - half_lat, lon + half_lon, lat + half_lat)


def time_fences(data_dir: Path, terrain: Path) -> None:
    """Each run has a new planner, so no terrain or shape is in memory from the last."""
    for name, centre in HILLS.items():
        question = Question(device=DeviceClass.MOBILE, height=3, fence=fence_of_50_km(*centre))
        seconds = []
        for _ in range(REPEATS):
            with closing(Site(Settings(data_dir=data_dir, terrain=terrain))) as site:
                planner, started = Planner(site), time.perf_counter()
                planner.answer(question)
                seconds.append(time.perf_counter() - started)
        row(f"A 50 km by 50 km fence: {name}", spread(seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds national/, terrain/ and us_boundary.geojson")
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as scratch:
        wsdb = Installation(Path(scratch, "data"), data / "terrain/30s")
        cost = wsdb.run("import", data / "national", data / "us_boundary.geojson")
        row("National import", f"{cost.seconds:.0f} s, {cost.peak_mb:.0f} MB")
        place = ("--lat", 44.27, "--lon", -71.4, "--height", 30)
        row(
            "`wsdb channels`, cold",
            spread([wsdb.run("channels", *place).seconds for _ in range(REPEATS)]),
        )
        time_fences(wsdb.data_dir, data / "terrain")
        row(
            "A reservation reaching both replicas of a cluster",
            spread(seconds_to_every_replica(wsdb, 20)),
        )

        write_multiplied(data / "national", files := Path(scratch, "files"), 10)
        larger = Installation(Path(scratch, "larger"), wsdb.terrain)
        ten = larger.run("import", files, data / "us_boundary.geojson")
        row(
            "Import of ten times the national data",
            f"{ten.seconds:.0f} s ({ten.seconds / cost.seconds:.1f} times),"
            f" {ten.peak_mb:.0f} MB ({ten.peak_mb / cost.peak_mb:.1f} times)",
        )


main()
