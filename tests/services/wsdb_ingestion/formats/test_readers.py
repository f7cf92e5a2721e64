"""Each format that `wsdb import` reads. The samples are real, and ../shared/data describes them."""

import csv
import json
import shutil
from pathlib import Path

import pytest
import shapely

from tests.services.wsdb_ingestion.registrations.test_protections import licensee_area
from tests.services.wsdb_ingestion.zones.test_zones import KNOWN_KM, KNOWN_STATION, SITE, contour_km
from tests.support.worlds import GEOD, World, away
from wsdb.importing.files import read_import_files
from wsdb_ingestion.sharing.export import FILE_NAMES, public_file
from wsdb_runtime.errors import RefusalError

KREM_APPLICATION = "25076f9190a2e2810190b80220660e8e"
KREM_SITE = (47 + 35 / 60 + 41 / 3600, -(117 + 17 / 60 + 57 / 3600))


@pytest.fixture
def world(tmp_path):
    return World(tmp_path, reach=1)


@pytest.fixture
def samples(shared):
    return shared / "data/formats"


@pytest.fixture
def dump(samples, tmp_path):
    (folder := tmp_path / "lms").mkdir()
    for table in (samples / "lms").iterdir():
        shutil.copyfile(table, folder / table.name)
    return folder


def test_every_file_of_the_wavedb_export(world, samples):
    outcome = world.load(samples / "wavedb")
    assert not world.files.faults
    listings = world.files.records.listings
    assert {kind: len(each.records) for (_, kind), each in listings.items()} == {
        "tv-station": 13,
        "microphone": 4,
        "telemetry": 0,
        "land-mobile": 5,
        "headend": 5,
        "bas-link": 4,
        "temporary-link": 2,
        "receive-site": 5,
    }
    assert len(world.files.devices) == 5
    assert any("active_600Mhz_user.csv" in w and "no geometry" in w for w in outcome.warnings)
    assert world.load(samples / "wavedb").version is None


def test_our_export_reads_back_as_the_same_protections(world, samples, tmp_path):
    world.load(samples / "wavedb")
    (folder := tmp_path / "export").mkdir()
    for name in FILE_NAMES:
        if text := public_file(world.installation.store("ingestion"), name):
            (folder / name).write_text(text)
    assert world.load(folder).version is None
    for name in ("fcc_tv_station.csv", "active_600Mhz_user.csv", "mvpd_receive_site.csv"):
        ours, theirs = ((each / name).read_text() for each in (folder, samples / "wavedb"))
        assert ours.splitlines()[0] == theirs.splitlines()[0]


def test_the_lms_dump_as_a_folder_or_a_zip(world, dump):
    world.load(dump)
    (krem,) = world.in_force()
    site = krem.entity.tv_station.site
    assert (krem.entity.name, krem.entity.channel) == ("KREM", 20)
    assert (site.lat, site.lon) == pytest.approx(KREM_SITE, abs=1e-6)
    assert world.load(Path(shutil.make_archive(dump, "zip", dump))).version is None
    (dump / "app_antenna.dat").unlink()
    with pytest.raises(RefusalError, match=r"no app_antenna\.dat"):
        world.load(dump)


def test_the_fcc_s_contour_outranks_ours(world, dump, tmp_path):
    world.load(dump)
    assert contour_km(world, 0, "KREM") > 90
    points = ("{:.6f} ,{:.6f}".format(*away(*KREM_SITE, bearing, 50)) for bearing in range(360))
    header = "application_id|service|lms_application_id|dts_site_number|transmitter_site"
    (contours := tmp_path / "TV_service_contour_current.txt").write_text(
        f"{header}|{'|'.join(map(str, range(360)))}|^|\n"
        f"0|DTV|{KREM_APPLICATION}|01|47.59472 ,-117.29917|{'|'.join(points)}|^|\n"
    )
    for files in (contours, dump):
        world.load(files)
        assert contour_km(world, 0, "KREM") == pytest.approx(50, abs=0.001)

    stronger = {"callsign": "KREM", "channel": 20, "erp_kw": 5000}
    world.load_stations(stronger | dict(zip(("latitude", "longitude"), KREM_SITE, strict=True)))
    is_official = {h.source: bool(h.entity.tv_station.computed_contour) for h in world.in_force()}
    assert is_official == {"lms": True, "wavedb": False}


@pytest.mark.parametrize("table", ["facility.dat", "app_antenna.dat"])
def test_an_lms_row_with_a_stray_delimiter_is_reported_and_its_station_kept(world, dump, table):
    world.load(dump)
    header, row = (dump / table).read_text().splitlines()
    (dump / table).write_text(f"{header}\nx|{row}\n")
    world.load(dump, is_forced=True)
    assert world.files.faults[-1].startswith(f"{table} line 2")
    assert any(stored.rows[0]["erp_kw"] for stored in world.in_force())


def test_every_line_of_the_2013_tv_query_is_read_and_moved_off_nad27(samples):
    path = samples / "tvquery/tvquery_licensed_2013.txt.gz"
    files = read_import_files([path])
    (listing,) = files.records.listings.values()
    assert (len(listing.records), files.faults) == (8692, [])

    # KQED had not moved by 2017, when the FCC gave its mast in NAD83.
    kqed = [each.fields for each in listing.records if each.fields["callsign"] == "KQED"]
    with (samples.parent / "national/fcc_tv_station.csv").open() as file:
        (later,) = (row for row in csv.DictReader(file) if row["callsign"] == "KQED")
    apart_m = (
        GEOD.inv(each["longitude"], each["latitude"], later["longitude"], later["latitude"])[2]
        for each in kqed
    )
    assert min(apart_m) < 30  # the datums are 95 m apart there


def test_a_directional_station_with_no_pattern_is_protected_all_round(world, samples):
    (warning, *_) = world.load(samples / "tvquery/tvquery_2026-09-16_one_line.txt").warnings
    assert "protected at full power all round" in warning
    radii_km = [contour_km(world, bearing, "W02CY-D") for bearing in range(0, 360, 45)]
    assert radii_km == pytest.approx([max(radii_km)] * 8, abs=0.001)


def test_geojson_contours(world, tmp_path):
    outline = shapely.box(-100.6, 39.2, -100.4, 39.4).__geo_interface__
    feature = {
        "type": "Feature",
        "properties": {"CallSign": "KGEO", "Channel": 21},
        "geometry": outline,
    }
    (path := tmp_path / "contours.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    world.load(path)
    assert [world.power(21, *away(39.4, -100.5, 0, km)) for km in (7.28, 7.32)] == [32, 36]


def test_text_in_the_export_cannot_run_as_a_formula(world):
    world.load_stations(KNOWN_STATION)
    site = dict(zip(("lat", "lon"), away(*SITE, 270, KNOWN_KM + 5), strict=True))
    form = {"type": "headend", "received_callsign": "KAAA", "channel": 25, "site": site}
    world.register("receive-sites", name="=SUM(A1:A9)", **form)
    text = public_file(world.installation.store("ingestion"), "mvpd_receive_site.csv")
    (row,) = csv.DictReader(text.splitlines())
    assert row["cable_company_name"] == "'=SUM(A1:A9)"
    assert float(row["receiver_longitude"]) == site["lon"]


def test_the_export_keeps_a_600_mhz_area_and_its_date_secret(world):
    licensee_area(world, "2021-07-19")
    everything = "".join(
        public_file(world.installation.store("ingestion"), name) for name in FILE_NAMES
    )
    assert "627000000-632000000" in everything
    assert not [secret for secret in ("2021", "39.4", "101.8") if secret in everything]


def test_a_tv_query_may_change_its_delimiter_but_not_lose_a_status_or_its_end(samples, tmp_path):
    line = (samples / "tvquery/tvquery_2026-09-16_one_line.txt").read_text().strip()

    def read(text):
        (path := tmp_path / "query.txt").write_text(text)
        (listing,) = read_import_files([path]).records.listings.values()
        return listing

    assert read(f"Stations\n{line}\n".replace("|", "\t")) == read(line)
    (unusable,) = read(line.replace("|LIC", "|")).unusable
    assert unusable.fault.startswith("query.txt line 1, status")
    assert len(read(f"{line}\n{line[1:]}\n").unusable) == 1
    with pytest.raises(RefusalError, match="cut short"):
        read(f"{line}\n{line[:80]}")
