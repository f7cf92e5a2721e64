import shutil

import pytest
import shapely

from tests.support.worlds import STATION, World, write_csv, write_hgt
from wsdb.installation import Installation
from wsdb_ingestion.kinds import tv_stations
from wsdb_ingestion.zones.station_contours import contour_of
from wsdb_runtime.errors import RefusalError

SITE = STATION["latitude"], STATION["longitude"]


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path, reach=1)
    world.load_stations()
    return world


def test_an_import_replaces_the_records_of_its_kind_and_makes_a_version(world):
    world.load_rows(
        [{"latitude": 39.5, "longitude": -100.5, "channel_number": 19, "callsign": "W1"}]
    )
    world.load_stations({"channel": 9}, is_forced=True)
    assert world.answer(*SITE).data_version == 3
    assert [world.power(channel, *SITE) for channel in (9, 19, 30)] == [None, None, 42]


def test_the_same_rows_in_another_order_change_nothing(world):
    rows = [{}, {"latitude": 39.6}, {"callsign": "KBBB"}]
    world.load_stations(*rows)
    assert world.load_stations(*reversed(rows)).version is None


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (
            {"latitude": -100.5, "longitude": 39.5},
            "line 3, latitude: -100.5 is not a latitude. Are",
        ),
        ({"latitude": -75, "longitude": 40}, "swapped"),
        ({"longitude": 100.5}, "West longitude is negative"),
        ({"latitude": "NaN"}, "not a finite number"),
        ({"channel": 99}, "not a TV channel"),
        ({"channel": 7.5}, "not a TV channel"),
        ({"erp_kw": -1}, "erp_kw"),
        ({"country_code": "FRA"}, "not USA, CAN or MEX"),
    ],
)
def test_a_bad_row_is_reported_and_a_refused_import_leaves_the_old_data(world, change, reason):
    with pytest.raises(RefusalError, match=r"1 of the 2 .* are unusable"):
        world.load_stations({"channel": 9}, {"callsign": "KBAD"} | change)
    (fault,) = world.files.faults
    assert fault.startswith("rows.csv line 3, ")
    assert reason in fault
    assert world.answer(*SITE).data_version == 1
    assert [world.power(channel, *SITE) for channel in (9, 30)] == [42, None]


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("empty.csv", "", "empty.csv is empty"),
        ("other.csv", "a,b\n1,2\n", "no format"),
        ("header.csv", "callsign,channel,service_type\n", "no column latitude"),
        ("cut.geojson", '{"type": "Polygon", "coordinates": [[[1,', "not valid GeoJSON"),
        ("swapped.geojson", shapely.to_geojson(shapely.box(38, -102, 41, -99)), "longitude first"),
        ("ids.csv", "fcc_id\n=cmd()\n", "not an FCC ID"),
    ],
)
def test_one_bad_file_in_a_folder_stops_the_others(world, tmp_path, name, content, reason):
    (folder := tmp_path / "files").mkdir()
    write_csv(folder / "a.csv", [STATION | {"channel": 9}])
    (folder / name).write_text(content)
    with pytest.raises(RefusalError, match=reason):
        world.load(folder)
    assert world.answer(*SITE).data_version == 1


def test_a_station_file_with_no_rows_is_refused(world, tmp_path):
    (path := tmp_path / "none.csv").write_text(",".join(STATION) + "\n")
    with pytest.raises(RefusalError, match="there are no tv-station"):
        world.load(path)


def test_documents_in_a_folder_are_passed_over_by_name(world, tmp_path):
    (folder := tmp_path / "files").mkdir()
    write_csv(folder / "a.csv", [STATION | {"channel": 9}])
    (folder / "README.md").write_text("About")
    world.load(folder, is_forced=True)
    assert world.files.passed_over == ["README.md"]


def test_real_data_cannot_be_imported_into_a_demo_folder(tmp_path, wsdb):
    wsdb.run("--demo", "export", "contours")
    world = World(tmp_path, reach=0)
    shutil.copytree(wsdb.data_dir / "demo", tmp_path / "copy")
    world.installation = Installation(
        world.installation.settings.model_copy(update={"data_dir": tmp_path / "copy"})
    )
    with pytest.raises(RefusalError, match="demo data and real data"):
        world.load_stations(is_forced=True)


def test_importing_again_works_out_only_the_contours_that_would_differ(world, monkeypatch):
    worked_out = []

    def counting(rules, terrain, station):
        worked_out.append(station)
        return contour_of(rules, terrain, station)

    monkeypatch.setattr(tv_stations, "contour_of", counting)
    world.load_stations({}, {"callsign": "KBBB"})
    assert len(worked_out) == 1
    assert world.load_stations({}, {"callsign": "KBBB"}).version is None
    assert len(worked_out) == 1
    world.load_stations({"erp_kw": 2}, {"callsign": "KBBB"})
    assert len(worked_out) == 2

    write_hgt(world.folder / "terrain", 39, -101, metres=10)
    world.installation = Installation(world.installation.settings)
    assert len(world.load_stations({"erp_kw": 2}, {"callsign": "KBBB"}).change.written) == 2
