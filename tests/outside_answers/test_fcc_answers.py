"""Against the FCC's own program and contours, a certified database, and an independent reading."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely

from tests.support.product import Product
from tests.support.worlds import GEOD, write_csv
from wsdb_geo.curves import Curve, contour_distance_km, field_dbu
from wsdb_geo.earth import Position
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_rules.channels import band_of


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def curve_arguments(row):
    band, curve = band_of(int(row["channel"])), Curve(row["curve"])
    return band, curve, float(row["erp_kw"]), float(row["haat_m"])


@pytest.mark.parametrize(
    ("file", "column", "count"),
    [
        ("fcc_program_distance_grid.csv", "distance_km", 4608),
        ("fcc_published_distance_answers.csv", "published_distance_km", 22),
    ],
)
def test_curve_distances_are_within_100_m_of_the_fcc_s(shared, file, column, count):
    errors_km = [
        abs(
            contour_distance_km(*curve_arguments(row), float(row["field_dbu"]))[0]
            - float(row[column])
        )
        for row in rows(shared / "data/curves" / file)
    ]
    print(f"{file}: worst {max(errors_km):.3f} km")
    assert len(errors_km) == count
    assert max(errors_km) < 0.1


def test_curve_fields_match_the_fcc_s(shared):
    for row in rows(shared / "data/curves/fcc_program_field_grid.csv"):
        found = field_dbu(*curve_arguments(row), float(row["distance_km"]))
        assert found == pytest.approx(float(row["field_dbu"]), abs=0.03), row


@pytest.fixture(scope="module")
def national(shared, national_import, tmp_path_factory):
    data_dir = shutil.copytree(national_import, tmp_path_factory.mktemp("national") / "data")
    return Product(data_dir, shared / "data/terrain/30s")


def test_contours_are_within_a_mean_1_5_km_of_the_fcc_s(shared, national):
    features = json.loads(national.run("export", "contours"))["features"]
    assert len(features) == 6830
    published = rows(shared / "data/answers/fcc_contours_2026.csv")
    for callsign in ("KOVR", "KQED", "KAKM"):
        theirs = [row for row in published if row["callsign"] == callsign]
        (ours,) = [f for f in features if f["properties"]["callsign"] == callsign]
        lons, lats = shapely.get_coordinates(shapely.geometry.shape(ours["geometry"])).T
        site = np.full(361, ours["properties"]["lon"]), np.full(361, ours["properties"]["lat"])
        bearings, _, metres = GEOD.inv(*site, lons, lats)
        wanted = [float(row["azimuth_deg"]) for row in theirs]
        ours_km = np.interp(wanted, bearings, metres / 1000, period=360)
        mean_km = np.abs(ours_km - [float(row["distance_km"]) for row in theirs]).mean()
        print(f"{callsign}: mean {mean_km:.2f} km")
        assert mean_km < 1.5


def test_the_independent_reference_finds_no_disagreement(shared, national):
    command = [sys.executable, shared / "tools/crosscheck.py", "--data-dir", national.data_dir]
    command += ["--points", "500", "--wsdb", Path(sys.executable).with_name("wsdb")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "no disagreement" in done.stdout


@pytest.mark.long
def test_95_percent_of_decisions_agree_with_google_in_2015(shared, tmp_path):
    wsdb = Product(tmp_path / "data", shared / "data/terrain/30s")
    stations = rows(shared / "data/national-2014/fcc_tv_station.csv")
    # No contour reaches Nebraska from outside this box, and leaving the rest out saves time.
    near = [
        r for r in stations if 36 < float(r["latitude"]) < 45 and -108 < float(r["longitude"]) < -91
    ]
    others = [p for p in (shared / "data/national-2014").iterdir() if "tv_station" not in p.name]
    wsdb.run("import", write_csv(tmp_path / "stations.csv", near), *others)

    answers = rows(shared / "data/answers/certified_databases_2015.csv")
    google = {(r["latitude"], r["longitude"]): r for r in answers if r["database"] == "google"}
    batch = write_csv(tmp_path / "places.csv", [{"lat": lat, "lon": lon} for lat, lon in google])
    lines = wsdb.run("channels", "--batch", batch, "--device", "mode2", "--json").splitlines()
    agreements = [
        (each["max_eirp_dbm"] is not None) == (str(each["channel"]) in row["channels_40mw"].split())
        for row, line in zip(google.values(), lines, strict=True)
        for each in json.loads(line)["channels"]
        if 21 <= each["channel"] <= 34
    ]
    print(f"Google: {sum(agreements)} of {len(agreements)}")
    assert len(agreements) == 51 * 14
    assert np.mean(agreements) >= 0.95


def test_real_srtm_tiles_put_mount_washington_at_its_surveyed_height(shared):
    terrain = Terrain.from_folder(shared / "data/terrain")
    assert terrain.elevation_m(Position(44.2706, -71.3033)) == pytest.approx(1917, abs=20)


@pytest.mark.long
def test_the_whole_tv_query_of_2013_imports(shared, tmp_path):
    wsdb = Product(tmp_path / "data", shared / "data/terrain/30s")
    wsdb.run("import", shared / "data/formats/tvquery/tvquery_licensed_2013.txt.gz")
    counts = json.loads(wsdb.run("status", "--json"))["counts"]
    assert counts == {"tv-station": {"tv-query": 8692}}
