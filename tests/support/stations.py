"""Changes the demo's stations beside a server that runs in the test's own process."""

import csv

from tests.support.worlds import write_csv
from wsdb.importing.files import read_import_files, run_import
from wsdb_geo.earth import Position


class Stations:
    def __init__(self, server, region, folder):
        self._server, self._path = server, folder / "stations.csv"
        with (region / "files/fcc_tv_station.csv").open() as file:
            self.rows = {row["callsign"]: row for row in csv.DictReader(file)}

    def change(self, callsign, **figures):
        """Moves or builds one, with a mast of 100 m unless it has one. Returns the whole file."""
        row = self.rows.get(callsign) or self.rows["DEMO-T20"] | {"height_agl": 100}
        self.rows[callsign] = row = row | {"callsign": callsign} | figures
        terrain = self._server.installation.terrain
        ground_m = terrain.elevation_m(Position(float(row["latitude"]), float(row["longitude"])))
        row["height_amsl"] = ground_m + float(row["height_agl"])
        return self.file()

    def file(self):
        return write_csv(self._path, list(self.rows.values()))

    def load(self):
        files = read_import_files([self.file()])
        run_import(self._server.installation, files, is_forced=True)
        self._server.wait_until_current()
