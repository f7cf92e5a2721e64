"""Each zip is `wsdb backup` of a small installation in the demo region, by that release."""

import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.paws import OPEN_COUNTRY, Paws, device, whole_channels
from tests.support.product import Product, eventually, powers
from tests.support.receivers import Mailbox
from tests.support.worlds import write_hgt
from wsdb_events.v1.protection_pb2 import ProtectedEntity


def row_counts(folder):
    counts = {}
    for path in folder.glob("*.sqlite"):
        with closing(sqlite3.connect(path)) as store:
            for (table,) in store.execute(
                "SELECT name FROM sqlite_master WHERE type = 'table'"
            ).fetchall():
                (count,) = store.execute(f"SELECT count(*) FROM {table}").fetchone()
                counts[path.stem, table] = count
    return counts


def stations_in(folder):
    with closing(sqlite3.connect(folder / "ingestion.sqlite")) as store:
        rows = store.execute("SELECT entity FROM entities WHERE kind = 'tv-station'").fetchall()
    return [ProtectedEntity.FromString(entity).tv_station for (entity,) in rows]


@pytest.mark.parametrize(
    "backup", sorted(Path(__file__).parent.glob("*.zip")), ids=lambda p: p.stem
)
def test_a_releases_data_opens_whole_and_its_work_goes_on(backup, tmp_path, region):
    with zipfile.ZipFile(backup) as archive:
        archive.extractall(folder := tmp_path / "data")
    before = row_counts(folder)
    with closing(Mailbox()) as mailbox:
        mail = {"smtp_host": "127.0.0.1", "smtp_port": mailbox.port, "smtp_security": "none"}
        (wsdb := Product(folder, region / "terrain", **mail, history_days=3650)).run("migrate")
        after = row_counts(folder)
        # The upgrade is one more data version, which rewrites the stations and keeps the old ones.
        added = {key: after[key] - count for key, count in before.items() if after[key] != count}
        assert added == {
            ("ingestion", "versions"): 1,
            ("ingestion", "audit"): 1,
            ("ingestion", "past_entities"): len(stations := stations_in(folder)),
        }
        assert [each.emission.peak_erp_kw for each in stations] == [e.erp_kw for e in stations]
        admin = wsdb.key("admin")
        with wsdb.serving() as server:
            spec = Paws(server, admin).spectrum(device(serialNumber="7"))
            assert whole_channels(spec) == powers(server.plan(*OPEN_COUNTRY).json())
            assert (whole_channels(spec)[21], whole_channels(spec)[23]) == (32, 42)
            eventually(lambda: mailbox.to("desk@example.com", "DEMO-T20"))  # it had been kept

            # Its last grant is in the history, and its approved claim allows a look-up.
            (claim,) = server.ok("GET", "/v1/subscriptions", admin)
            asked = {"lat": 39.39, "lon": -101.05, "radius_km": 1, "channel": 21}
            asked |= {"from": "2026-12-20T06:00Z", "to": "2026-12-20T07:00Z"}
            key = wsdb.key("broadcaster", claim["account"])
            found = eventually(lambda: server.ok("GET", "/v1/grants", key, params=asked))
            assert (found[0]["serial"], found[0]["max_eirp_dbm"]) == ("7", 32)


def test_an_upgrade_restores_the_class_a_contour_that_the_fccs_had_shrunk(tmp_path):
    """0.1.0 took two stations of 41 km, and then the FCC's contours for both, of 20 km."""
    with zipfile.ZipFile(Path(__file__).parent / "faults/0.1.0-class-a.zip") as archive:
        archive.extractall(folder := tmp_path / "data")
    write_hgt(tmp_path / "terrain", 39, -101)
    for _ in range(2):
        answer = Product(folder, tmp_path / "terrain").channels(39.8, -100.5, "--height", 3)
        assert (powers(answer)[30], powers(answer)[20], answer["data_version"]) == (None, 42, 3)
