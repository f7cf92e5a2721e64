"""An invented daily export in WaveDB's layout, with a list of FCC IDs, on a server of our own."""

import csv
import io
import json
import random
from datetime import timedelta

from tests.support.file_server import FileServer
from tests.support.worlds import STATION
from wsdb.importing.refresh_sources import download_sources, source_files
from wsdb.importing.refreshing import Refresh
from wsdb_runtime.clock import system_clock

STATIONS, BOOKINGS = "/fcc_tv_station.csv", "/licensed_low_power_auxiliary_station.csv"
LAND_MOBILE, DEVICES = "/mobile_radio_base_station.csv", "/fixed_white_space_device.csv"
FCC_IDS = "/fcc-ids"
ERROR_PAGE = b"<!DOCTYPE html>\n<html><body><h1>Down for maintenance</h1></body></html>\n"
COLUMNS = {
    STATIONS: list(STATION),
    BOOKINGS: ["callsign", "channel_numbers", "latitude", "longitude", "icalendar"],
    LAND_MOBILE: ["latitude", "longitude", "channel_number", "callsign"],
    DEVICES: ["fcc_id", "serial", "latitude", "longitude", "owner_name"],
}


class DailyExport(FileServer):
    """Its places lie between 39 and 40 N, and 100 and 101 W. `rows` is what the source holds."""

    def __init__(self, seed=1, stations=100):
        super().__init__()
        self.rng, self._count = random.Random(seed), 0
        self.rows = {
            STATIONS: [self.new_station() for _ in range(stations)],
            BOOKINGS: [self.new_booking(system_clock(), days=60)],
            LAND_MOBILE: [self.new_land_mobile_site() for _ in range(20)],
            DEVICES: [
                {"fcc_id": "AAA-1", "serial": n, "owner_name": "A school"} | self.place()
                for n in range(3)
            ],
        }
        self.fcc_ids = [f"AAA-{n}" for n in range(10)]
        self.settings = {"stations_url": self.url, "certified_url": self.url + FCC_IDS}
        self.publish()

    def place(self):
        lat, lon = self.rng.uniform(39.2, 39.8), self.rng.uniform(-100.8, -100.2)
        return {"latitude": round(lat, 5), "longitude": round(lon, 5)}

    def new_station(self):
        small = {"erp_kw": 0.001, "height_agl": 30, "height_amsl": 130}
        return STATION | small | self._callsign("K") | self.place() | {"channel": self._channel()}

    def new_booking(self, start, days):
        times = f"DTSTART:{start - timedelta(hours=1):%Y%m%dT%H%M%SZ}"
        times += f"\\nDTEND:{start + timedelta(days=days):%Y%m%dT%H%M%SZ}"
        calendar = f"BEGIN:VCALENDAR\\nBEGIN:VEVENT\\n{times}\\nEND:VEVENT\\nEND:VCALENDAR\\n"
        booked = {"channel_numbers": str(self._channel()), "icalendar": calendar}
        return self._callsign("WM") | self.place() | booked

    def new_land_mobile_site(self):
        return self._callsign("WL") | self.place() | {"channel_number": self.rng.randint(14, 15)}

    def publish(self):
        for path, rows in self.rows.items():
            writer = csv.DictWriter(text := io.StringIO(), COLUMNS[path], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
            self.files[path] = text.getvalue().encode()
        grant = {
            "applicationPurpose": "Original Equipment",
            "equipmentClass": "WGF",
            "status": "GI",
        }
        self.files[FCC_IDS] = json.dumps([grant | {"fccid": n} for n in self.fcc_ids]).encode()

    def _channel(self):
        return self.rng.randint(18, 36)

    def _callsign(self, prefix):
        self._count += 1
        return {"callsign": f"{prefix}{self._count:04}"}


def refresh(installation, is_forced=False):
    """Does in this process what `wsdb fetch` does."""
    sources = source_files(installation.settings, system_clock())
    downloads = download_sources(sources, installation.folder / "downloads")
    return Refresh(installation, downloads, is_forced).run()
