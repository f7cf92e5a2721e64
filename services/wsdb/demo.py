"""An invented region on real coordinates: hills in the west, a city in the east, plains between."""

import csv
import json
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import shapely
import sqlalchemy as sa

from wsdb.importing.files import read_import_files, run_import
from wsdb.installation import Installation
from wsdb_geo.earth import Floats, Position
from wsdb_geo.places.counties import counties, county_outlines
from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.tables import population

FCC_ID = "DEMO-WS1"
OPEN_COUNTRY = Position(39.39, -101.05)
CITY = Position(39.05, -99.9)
PEAK = Position(39.6, -102.3)
SOUTH, NORTH, WEST, EAST = 38, 41, -103, -99
POSTS_PER_DEGREE = 120
CENTRES_APART_DEG = 0.1

# Latitude, longitude, height in metres, and width in degrees.
HILLS = ((*PEAK, 480, 0.06), (39.3, -102.45, 300, 0.1), (39.9, -102.2, 220, 0.12))
CITY_CHANNELS = (4, 7, 9, 11, 13, 15, 17, 19, 21, 22, 24, 26, 28, 30, 31, 33, 35)
# Channel, latitude, longitude and ERP in kW.
TRANSLATORS = ((8, 39.45, -101.495, 0.05), (23, 39.7, -100.95, 1), (27, 39.32, -101.2, 0.5),
               (32, 39.2, -100.72, 0.5), (20, 39.95, -101.9, 5))  # fmt: skip


def ensure_demo(installation: Installation) -> None:
    with installation.store("ingestion").read() as connection:
        is_loaded = Catalogue(connection).latest() is not None
        has_people = connection.scalar(sa.select(population.c.key).limit(1)) is not None
    files, people = installation.folder / "files", installation.folder / "invented_population.csv"
    missing = [files] * (not is_loaded) + [people] * (not has_people)
    if not is_loaded:
        write_region(files, installation.folder / "terrain")
    if not has_people:  # as in the demo of an earlier release
        write_population(people)
    if missing:
        run_import(installation, read_import_files(missing))


def ensure_demo_terrain(installation: Installation) -> None:
    """Writes the demo's terrain, for a service that shares no folder with whatever loaded it."""
    if not installation.terrain_folder.is_dir():
        installation.folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=installation.folder) as scratch, suppress(OSError):
            (draft := Path(scratch, "terrain")).mkdir()
            _write_terrain(draft)
            draft.rename(installation.terrain_folder)  # fails if another has been quicker


def write_region(files: Path, terrain: Path) -> None:
    for folder in (files, terrain):
        folder.mkdir(parents=True, exist_ok=True)
    _write_terrain(terrain)
    _write_stations(files / "fcc_tv_station.csv")
    _write_csv(
        files / "tv_receive_site.csv",
        "callsign receiver_latitude receiver_longitude channel_number retransmitted_callsign"
        " retransmitted_latitude retransmitted_longitude",
        [("DEMO-T23", 39.7, -100.95, 33, "DEMO-33", *CITY)],
    )
    _write_csv(
        files / "mobile_radio_base_station.csv",
        "callsign channel_number latitude longitude",
        [("DEMO-RADIO", 14, 39.0, -99.8)],
    )
    _write_csv(files / "certified_devices.csv", "fcc_id", [(FCC_ID,)])
    # Inside the terrain by more than a HAAT radial.
    region = shapely.box(WEST + 0.25, SOUTH + 0.25, EAST - 0.25, NORTH - 0.25)
    (files / "boundary.geojson").write_text(json.dumps(region.__geo_interface__), encoding="utf-8")


def write_population(path: Path) -> None:
    """Invents block groups in the region's real counties, with most of the people near the city."""
    lons, lats = np.meshgrid(
        np.arange(WEST + 0.3, EAST - 0.25, CENTRES_APART_DEG).round(2),
        np.arange(SOUTH + 0.3, NORTH - 0.25, CENTRES_APART_DEG).round(2),
    )
    from_city_deg = np.hypot(lats - CITY.lat, lons - CITY.lon)
    people = 300 + 200 * np.sin(lats * 37 + lons * 23) + 9000 * np.exp(-from_city_deg / 0.15)
    outlines, rows = county_outlines(), list[Sequence[object]]()
    for county in counties().values():
        if not (SOUTH - 1 < county.lat < NORTH + 1 and WEST - 1 < county.lon < EAST + 1):
            continue
        is_in = shapely.contains_xy(shapely.from_geojson(outlines[county.fips]), lons, lats)
        own = zip(people[is_in].astype(int), lats[is_in], lons[is_in], strict=True)
        rows += [(county.fips[:2], county.fips[2:], n, 1, *each) for n, each in enumerate(own, 1)]
    path.parent.mkdir(parents=True, exist_ok=True)
    _write_csv(path, "STATEFP COUNTYFP TRACTCE BLKGRPCE POPULATION LATITUDE LONGITUDE", rows)


def _ground_m(lats: Floats, lons: Floats) -> Floats:
    metres: Floats = 700 + 60 * (EAST - lons) + 8 * np.sin(lats * 19) * np.cos(lons * 13)
    for lat, lon, height_m, width_deg in HILLS:
        metres += height_m * np.exp(-((lats - lat) ** 2 + (lons - lon) ** 2) / width_deg**2)
    return metres


def _write_terrain(folder: Path) -> None:
    steps = np.linspace(0, 1, POSTS_PER_DEGREE + 1)
    for south in range(SOUTH, NORTH):
        for west in range(WEST, EAST):
            lons, lats = np.meshgrid(west + steps, south + 1 - steps)
            posts = _ground_m(lats, lons).round().astype(">i2")
            (folder / f"N{south}W{-west:03}.hgt").write_bytes(posts.tobytes())


def _write_stations(path: Path) -> None:
    def row(
        name: str, channel: int, lat: float, lon: float, kw: float, mast_m: int
    ) -> list[object]:
        amsl_m = round(float(_ground_m(np.array([lat]), np.array([lon]))[0]) + mast_m)
        return [
            name,
            channel,
            lat,
            lon,
            "DTV" if mast_m > 100 else "LPT",
            "USA",
            kw,
            mast_m,
            amsl_m,
        ]

    city = [
        row(
            f"DEMO-{channel}",
            channel,
            *CITY,
            20 if channel < 14 else 100 * (1 + n % 9),
            180 + 15 * n,
        )
        for n, channel in enumerate(CITY_CHANNELS)
    ]
    rural = [row(f"DEMO-T{c}", c, lat, lon, kw, 60) for c, lat, lon, kw in TRANSLATORS]
    header = "callsign channel latitude longitude service_type country_code erp_kw"
    header += " height_agl height_amsl"
    _write_csv(path, header, city + rural)


def _write_csv(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(), *rows])
