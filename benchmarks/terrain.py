"""One-arc-second terrain against 30: a state's import and polls, and what the country needs."""

import csv
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import islice, product
from pathlib import Path

import numpy as np
import shapely

from benchmarks.answers import square_fence
from benchmarks.fine_tiles import name_of, write_fine_tiles
from benchmarks.fleets import fixed_fleet, register
from benchmarks.measure import National, Product, row
from benchmarks.polling import ROUNDS, top_rate
from wsdb.simulation.driver import HttpCall
from wsdb.simulation.fleet import Fleet
from wsdb_geo.earth import Position
from wsdb_geo.maps import bundled_map
from wsdb_geo.terrain.area_haat import highest_ground
from wsdb_geo.terrain.ground_sampler import GroundSampler
from wsdb_geo.terrain.haat import SITE_BEARINGS_DEG, SITE_RANGES_KM, ground_at, radial_points
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError

MONTANA = list(product(range(44, 50), range(-117, -103)))
DEVICES, WARMING_POLLS = 80_000, 20_000
SITES_COMPARED, WINDOWS_COMPARED = 2000, 36


def measure(national: National) -> None:
    tiles = _montana(national)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as running:
        fine = Product(Path(folder, "fine"), tiles)
        coarse = Product(Path(folder, "coarse"), national.data / "terrain/30s")
        cost = fine.run("terrain")
        row(
            f"Preparing {len(MONTANA)} tiles",
            f"{cost.seconds:.0f} s, {cost.peak_mb:.0f} MB; {_sizes(fine)}",
        )
        coarse.run("terrain")
        stations = _stations_of("MT", national.files[0], Path(folder, "stations.csv"))
        fine_s, coarse_s = (
            wsdb.run("import", stations, *national.files[1:]).seconds for wsdb in (fine, coarse)
        )
        row("Importing Montana's stations", f"{fine_s:.1f} s against {coarse_s:.1f} s")

        with fine.installation() as installation:
            _compare_radials("made 1 arc-second", installation.terrain)
            started = time.perf_counter()
            highest_ground(installation.terrain, square_fence(46.5, -113, 50))
            row("The highest HAAT in a 50 km fence", f"{time.perf_counter() - started:.1f} s")
        _compare_radials("real 3 arc-second", Terrain.from_folder(national.data / "terrain/3s"))

        fleet, loads = _fleet_on_terrain(fine), []
        for wsdb in (fine, coarse):
            register(wsdb, own := replace(fleet, key=wsdb.key("device")), fleet.members)
            polls: Iterator[HttpCall] = iter([own.poll(each) for each in fleet.members])
            top_rate(
                server := running.enter_context(wsdb.serving("serve")),
                islice(polls, WARMING_POLLS),
                120,
            )
            loads.append((server, polls))
        rounds = [[top_rate(*each) for each in loads] for _ in range(ROUNDS)]
        fine_rate, coarse_rate = map(statistics.median, zip(*rounds, strict=True))
        row(
            "Polls, each from a new place",
            f"{fine_rate:,.0f} a second against {coarse_rate:,.0f} ({fine_rate / coarse_rate:.0%})",
        )


def measure_country(national: National) -> None:
    """Every tile within reach of the lower 48. Each is one of Montana's."""
    tiles, land = _montana(national), bundled_map("us_land")
    corners = [
        (south, west)
        for south, west in product(range(24, 50), range(-126, -66))
        if land.intersects(shapely.box(west - 0.25, south - 0.15, west + 1.25, south + 1.15))
    ]
    with tempfile.TemporaryDirectory() as folder:
        (wsdb := Product(Path(folder, "data"), Path(folder, "tiles"))).terrain.mkdir()
        for south, west in corners:
            like = name_of(44 + (south - 44) % 6, -117 + (west + 117) % 14)
            (wsdb.terrain / name_of(south, west)).symlink_to(tiles.absolute() / like)
        row("Preparing them", f"{wsdb.run('terrain').seconds:.0f} s")
        row(f"{len(corners):,} tiles", _sizes(wsdb))
        cost = wsdb.run("import", *national.files)
        row("National import", f"{cost.seconds:.0f} s, {cost.peak_mb:.0f} MB")
        register(wsdb, fleet := _fleet_on_terrain(wsdb), fleet.members)
        polls = iter(list(map(fleet.poll, fleet.members)))
        with wsdb.serving("serve") as server:
            row("Start", f"{server.ready_after_s:.0f} s")
            rate = top_rate(server, polls, 300)
            row(
                f"{len(fleet.members):,} devices all over it, each polling once",
                f"{rate:,.0f} a second",
            )
            row("The server then, with its fence worker", f"{server.memory_mb():,.0f} MB")


def _fleet_on_terrain(wsdb: Product) -> Fleet:
    """Less the few that stray from their towns to where the tiles end."""
    fleet, members = fixed_fleet(wsdb, DEVICES), []
    with wsdb.installation() as installation:
        sampler = GroundSampler(installation.terrain)
        for member in fleet.members:
            with suppress(TerrainError):
                sampler.ground_at(member.place)
                members.append(member)
    return replace(fleet, members=members)


def _montana(national: National) -> Path:
    coarse = Terrain.from_folder(national.data / "terrain/30s")
    write_fine_tiles(coarse, folder := national.scratch / "montana", MONTANA)
    return folder


def _sizes(wsdb: Product) -> str:
    tiles_gb, prepared_gb = (
        sum(each.stat().st_size for each in folder.iterdir()) / 1e9
        for folder in (wsdb.terrain, wsdb.data_dir / "prepared-terrain")
    )
    return f"{tiles_gb:.1f} GB, and {prepared_gb:.1f} GB prepared"


def _stations_of(state: str, national: Path, path: Path) -> Path:
    with (national / "fcc_tv_station.csv").open() as source, path.open("w") as target:
        header, *rows = csv.reader(source)
        own = (each for each in rows if each[header.index("state")] == state)
        csv.writer(target).writerows([header, *own])
    return path


def _compare_radials(name: str, terrain: Terrain) -> None:
    """The HAAT as it is answered, less the HAAT from the tiles' every post."""
    rng, errors_m = random.Random(1), []
    while len(errors_m) < SITES_COMPARED:
        south, north, west, east = rng.choice(terrain.windows[:WINDOWS_COMPARED]).bounds
        site = Position(rng.uniform(south, north), rng.uniform(west, east))
        exact_m = terrain.elevations_m(*radial_points(site, SITE_BEARINGS_DEG, SITE_RANGES_KM))
        if not np.isnan(exact_m).any():
            errors_m.append(abs(exact_m.mean() - ground_at(terrain, site).average_terrain_m))
    row(
        f"What thinned radials change a HAAT by, on {name} tiles",
        f"mean {statistics.mean(errors_m):.2f} m, worst {max(errors_m):.2f} m of {len(errors_m):,}",
    )
