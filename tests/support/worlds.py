"""Small worlds on level ground, imported and answered in process."""

import csv

import numpy as np
import rasterio
from pyproj import Geod
from rasterio import Affine

from wsdb.importing.files import read_import_files, run_import
from wsdb.installation import Installation
from wsdb.offline.planner import Planner
from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.importing.rollbacks import roll_back
from wsdb_ingestion.kinds import SUBJECTS
from wsdb_ingestion.registrations.registration_store import RegistrationStore
from wsdb_planning.answers.question import Question
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import system_clock
from wsdb_runtime.settings import Settings

GEOD = Geod(ellps="GRS80")
GROUND_M = 100
ADMIN = Principal("", Role.ADMIN, "admin")
CONTACT = {
    "name": "Engineering Desk",
    "address": "12 Elm St, Colby, KS 67701",
    "phone": "785-555-0100",
    "email": "desk@example.com",
}
STATION = {
    "callsign": "KAAA",
    "channel": 30,
    "latitude": 39.5,
    "longitude": -100.5,
    "service_type": "DTV",
    "country_code": "USA",
    "erp_kw": 1,
    "height_agl": 100,
    "height_aat": "",
    "height_amsl": GROUND_M + 100,
    "antenna_rotation": "",
    "antenna_pattern": "",
}


def away(lat, lon, bearing, km):
    lon, lat, _ = GEOD.fwd(lon, lat, bearing, km * 1000)
    return lat, lon


def write_hgt(folder, south, west, metres=GROUND_M, posts=121):
    folder.mkdir(exist_ok=True)
    path = folder / f"N{south:02}{'W' if west < 0 else 'E'}{abs(west):03}.hgt"
    path.write_bytes(np.broadcast_to(metres, (posts, posts)).astype(">i2").tobytes())
    return path


def write_tiff(path, metres, step=1 / 120, west=-101, north=40, crs="EPSG:4326", unit=None, **more):
    rows, columns = metres.shape
    grid = {"transform": Affine(step, 0, west, 0, -step, north), "crs": crs, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, **grid, **more) as file:
        file.write(metres.astype("float32"), 1)
        file.units = (unit,)


def write_csv(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path


class RandomRows:
    """Parts of rows to import, at random within a box of degrees."""

    def __init__(self, rng, lats, lons):
        self._rng, self._lats, self._lons = rng, lats, lons

    def place(self, prefix=""):
        return {
            f"{prefix}latitude": self._rng.uniform(*self._lats),
            f"{prefix}longitude": self._rng.uniform(*self._lons),
        }

    def land_mobile_sites(self, count):
        return [self._licence(n) | self.place() for n in range(count)]

    def links(self, count):
        return [
            self._licence(n) | self.place("receiver_") | self.place("transmitter_")
            for n in range(count)
        ]

    def _licence(self, number):
        return {"callsign": f"W{number}", "channel_number": self._rng.randint(14, 36)}


class World:
    def __init__(self, folder, around=(39.5, -100.5), reach=2, **settings):
        self.folder = folder
        south, west = (int(degrees // 1) for degrees in around)
        for lat in range(south - reach, south + reach + 1):
            for lon in range(west - reach, west + reach + 1):
                write_hgt(folder / "terrain", lat, (lon + 180) % 360 - 180)
        self.installation = Installation(
            Settings(data_dir=folder / "data", terrain=folder / "terrain", **settings)
        )
        self._planner = None

    def load(self, *paths, source=None, **options):
        self._planner = None
        self.files = read_import_files(paths, source)
        return run_import(self.installation, self.files, **options)

    def load_rows(self, rows, **options):
        return self.load(write_csv(self.folder / "rows.csv", rows), **options)

    def load_stations(self, *changes, **options):
        return self.load_rows([STATION | each for each in changes or [{}]], **options)

    def roll_back(self, version):
        self._planner, installation = None, self.installation
        store = installation.store("ingestion")
        return roll_back(store, installation.rules, lambda: installation.terrain, version)

    @property
    def registration_store(self):
        self._planner = None
        installation = self.installation
        return RegistrationStore(
            installation.store("ingestion"),
            installation.rules,
            lambda: installation.terrain,
            system_clock,
        )

    def register(self, subject, **form):
        return self.registration_store.add(ADMIN, SUBJECTS[subject](**{"contact": CONTACT} | form))

    def in_force(self, kind="tv-station"):
        with self.installation.store("ingestion").read() as connection:
            return [stored for stored in Catalogue(connection).in_force() if stored.kind == kind]

    @property
    def planner(self):
        self._planner = self._planner or Planner(self.installation)
        return self._planner

    def answer(self, lat, lon, height=8, **options):
        return self.planner.answer(Question(lat, lon, height=height, **options))

    def grant(self, channel, lat, lon, **options):
        return next(c for c in self.answer(lat, lon, **options).channels if c.channel == channel)

    def power(self, channel, lat, lon, **options):
        return self.grant(channel, lat, lon, **options).max_eirp_dbm
