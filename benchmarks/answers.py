"""One answer at a new place, against the reference's; a cold command; a list; and fences."""

import json
import math
import random
import runpy
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path

import shapely

from benchmarks.measure import WSDB, National, Product, row, spread
from wsdb.offline.planner import Planner
from wsdb.simulation.fleet import low_places
from wsdb_engine.compiled_evaluator import CompiledEvaluator
from wsdb_engine.query import Query
from wsdb_engine.timeline import stages
from wsdb_geo.earth import Position
from wsdb_planning.answers.question import Question
from wsdb_protection.coverage import neighbourhood
from wsdb_rules.devices import DeviceClass
from wsdb_rules.levels import powers_dbm
from wsdb_runtime.clock import system_clock

ROUNDS, PLACES_IN_A_ROUND, HEIGHT_M = 5, 400, 30
BATCH_PLACES, BATCH_REPEATS = 10_000, 3
REPEATS, WARMING_PLACES = 5, 20_000
HILLS = {
    "White Mountains, 3 arc-second terrain": (44.4, -71.5),
    "Diablo Range, 3 arc-second terrain": (37.5, -121.8),
    "Allegheny Plateau, 30 arc-second terrain": (38.3, -80.5),
}


def square_fence(lat: float, lon: float, side_km: float) -> shapely.Polygon:
    half_lat = side_km / 2 / 111.1
    half_lon = half_lat / math.cos(math.radians(lat))
    return shapely.box(lon - half_lon, lat - half_lat, lon + half_lon, lat + half_lat)


def measure(national: National) -> None:
    with national.imported() as wsdb:
        _time_points(national, wsdb)
        place = ("--lat", 44.27, "--lon", -71.4, "--height", HEIGHT_M)
        seconds = [wsdb.run("channels", *place).seconds for _ in range(REPEATS)]
        row("`wsdb channels`, cold", spread(seconds))
        _time_batch(wsdb)
        _time_fences(Product(wsdb.data_dir, national.data / "terrain"))


def _time_points(national: National, wsdb: Product) -> None:
    """Each has its shapes, its terrain and its index in memory."""
    tools = runpy.run_path(str(national.data.parent / "tools/reference.py"))
    contours = json.loads(subprocess.check_output([*WSDB, "export", "contours"], env=wsdb.env))
    reference = tools["Reference"](national.files[0], contours, national.files[1])
    terrain = tools["Terrain"](wsdb.terrain)
    with wsdb.installation() as installation:
        planner, now = Planner(installation), system_clock()
    snapshot = planner.snapshot
    evaluator = CompiledEvaluator(installation.rules, installation.terrain)
    for zone in snapshot.index.zones:
        evaluator.prepare(zone)

    def by_reference(place: Position, is_strict: bool = True) -> dict[int, float | None]:
        device = tools["Device"]("fixed", HEIGHT_M, terrain.haat(place.lon, place.lat, HEIGHT_M))
        return dict(reference.grants(place.lon, place.lat, device, is_strict)[0])

    def for_a_device(place: Position) -> dict[int, float]:
        query = Query(place, DeviceClass.FIXED, HEIGHT_M)
        (stage,) = stages(neighbourhood(snapshot, query), now)
        powers = evaluator.powers(query, stage.zones, snapshot.opened)
        return powers_dbm(installation.rules, query.device_class, powers.levels)

    def explained(place: Position) -> object:
        query = Query(place, DeviceClass.FIXED, HEIGHT_M)
        zones = neighbourhood(snapshot, query).zones
        return evaluator.explain(query, zones, snapshot.opened)

    found = (p for p in low_places(planner, random.Random(1)) if terrain.grid_at(p.lon, p.lat))
    warming, *rounds = (list(islice(found, PLACES_IN_A_ROUND)) for _ in range(ROUNDS + 1))
    for place in islice(found, WARMING_PLACES):
        for_a_device(place)
    ways = by_reference, for_a_device, explained
    _, *timed = ([_mean_ms(way, places) for way in ways] for places in (warming, *rounds))
    slow_ms, fast_ms, explained_ms = map(statistics.median, zip(*timed, strict=True))
    row("`haat` and `grants` of the reference", f"{slow_ms:.2f} ms")
    for name, ms in (("for a device", fast_ms), ("with every limit explained", explained_ms)):
        row(f"An answer at a new place, {name}", f"{ms:.3f} ms ({slow_ms / ms:.1f} times faster)")

    for place in rounds[0]:
        ours, least, most = for_a_device(place), by_reference(place), by_reference(place, False)
        if not all((least[c] or 0) <= ours.get(c, 0) <= (most[c] or 0) for c in least):
            sys.exit(f"wsdb and the reference disagree at {place}")


def _mean_ms(answer: Callable[[Position], object], places: Sequence[Position]) -> float:
    started = time.perf_counter()
    for place in places:
        answer(place)
    return 1000 * (time.perf_counter() - started) / len(places)


def _time_batch(wsdb: Product) -> None:
    """The whole command, from a cold start, for places all over the country."""
    with wsdb.installation() as installation:
        places = islice(low_places(Planner(installation), random.Random(2)), BATCH_PLACES)
        lines = [f"{place.lat:.5f},{place.lon:.5f}\n" for place in places]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "places.csv")).write_text("".join(["lat,lon\n", *lines]))
        for form in ("--json", "--csv"):
            command = "channels", "--batch", path, "--height", HEIGHT_M, form
            seconds = [wsdb.run(*command).seconds for _ in range(BATCH_REPEATS)]
            row(f"`wsdb channels --batch {form}`, {BATCH_PLACES:,} places", spread(seconds))


def _time_fences(wsdb: Product) -> None:
    """Each run has a new planner, so no terrain or shape is in memory from the last."""
    for name, centre in HILLS.items():
        question = Question(device=DeviceClass.MOBILE, height=3, fence=square_fence(*centre, 50))
        seconds = []
        for _ in range(REPEATS):
            with wsdb.installation() as installation:
                planner, started = Planner(installation), time.perf_counter()
                planner.answer(question)
                seconds.append(time.perf_counter() - started)
        row(f"A 50 km by 50 km fence: {name}", spread(seconds))
