"""Reports of errors in a station's record, and how they are settled."""

from types import SimpleNamespace

import pytest
from fastapi.exceptions import RequestValidationError

from tests.support.worlds import ADMIN, World
from wsdb_ingestion.error_reports import Complaint, Resolution, error_report_routes
from wsdb_ingestion.kinds.tv_stations import STATION_LAYOUT
from wsdb_ingestion.record_changes import read_changes
from wsdb_runtime.errors import ConflictError
from wsdb_runtime.http.paging import Paging

CHANGES = {"latitude": 39.75, "channel": 22, "callsign": "KBBB", "longitude": -100.25}


@pytest.fixture
def desk(tmp_path):
    world = World(tmp_path, reach=1)
    world.load_stations({}, {"latitude": 39.6})  # two transmitters of one name and channel
    routes = error_report_routes(world.registration_store, keys=None).routes
    call = {route.name: route.endpoint for route in routes}
    (disputed,) = (each for each in world.in_force() if each.rows[0]["latitude"] == 39.5)

    def report(**changes):
        complaint = Complaint(entity_id=disputed.id, description="As licensed", changes=changes)
        return call["report_error"](complaint, ADMIN)

    def settle(report, **resolution):
        return call["resolve_error_report"](report.id, Resolution(outcome="Seen", **resolution))

    def records(*columns):
        return {tuple(each.rows[0][name] for name in columns) for each in world.in_force()}

    def listed():
        return {each.id: each for each in call["list_error_reports"](ADMIN, Paging())}

    return SimpleNamespace(**locals())


def test_one_report_corrects_several_fields_at_once(desk):
    report = desk.report(Lat="39 45 00 N", long="100 15 W", ERP="250 W")
    assert report.changes == {"latitude": 39.75, "longitude": -100.25, "erp_kw": 0.25}
    assert desk.listed()[report.id] == report
    desk.settle(report, changes=report.changes)
    assert desk.records(*report.changes) == {(39.75, -100.25, 0.25), (39.6, -100.5, 1)}


def test_correcting_one_report_leaves_the_others_correctable_and_all_outlast_an_import(desk):
    reports = [desk.report(**{name: value}) for name, value in CHANGES.items()]
    again = desk.report(latitude=39.75)
    for report in (*reports, again):
        assert desk.settle(report, changes=report.changes).decision == "corrected"
    expected = {tuple(CHANGES.values()), (39.6, 30, "KAAA", -100.5)}
    assert desk.records(*CHANGES) == expected
    assert desk.world.load_stations({}, {"latitude": 39.6}).version is None


def test_a_report_says_how_it_was_settled(desk):
    rejected, removed, late = (desk.report(erp=2) for _ in range(3))
    desk.settle(rejected)
    desk.settle(removed, remove=True)
    with pytest.raises(ConflictError, match="struck out"):
        desk.settle(late, changes=late.changes)
    decisions = [desk.listed()[each.id].decision for each in (rejected, removed, late)]
    assert decisions == ["rejected", "removed", None]
    assert desk.records("latitude", "erp_kw") == {(39.6, 1)}


@pytest.mark.parametrize(
    ("name", "written", "column", "value"),
    [
        ("erp_kw", 625, "erp_kw", 625),
        ("ERP", "1,000 kW", "erp_kw", 1000),
        ("Effective radiated power", "1.2MW", "erp_kw", 1200),
        ("ERP (W)", 300, "erp_kw", 0.3),
        ("erp_w", "15 kw", "erp_kw", 15),
        ("power", "20 dBk", "erp_kw", 100),
        ("ERP", "60 dBm", "erp_kw", 1),
        ("HAAT", "1,250 ft", "height_aat", 381),
        ("Height above ground (ft)", 1000, "height_agl", 304.8),
        ("height above sea level in feet", "500 m", "height_amsl", 500),
        ("Longitude", "101° 3' 36\" W", "longitude", -101.06),
        ("RF channel", "17", "channel", 17),
        ("Call sign", "klby", "callsign", "KLBY"),
        ("Facility ID", 65523, "facility_id", "65523"),
        ("Pattern rotation", "45°", "antenna_rotation", 45),
        ("Antenna pattern", "none", "antenna_pattern", None),
    ],
)
def test_a_field_is_read_by_its_plain_name_and_in_any_unit(name, written, column, value):
    assert read_changes(STATION_LAYOUT, {name: written}) == {column: value}


@pytest.mark.parametrize(
    ("name", "written", "reason"),
    [
        ("ERP", "5 mw", "is not W, kW, MW"),  # a thousandth, or a million
        ("ERP", "lots", "not a finite number"),
        ("ERP", "9999 dBk", "outside"),
        ("HAAT", "30 kW", "not in metres or feet"),
        ("longitude", 101.06, "West longitude is negative"),
        ("channel", "none", "a value is needed"),
        ("height", 30, "no such field. It has .*height_agl"),
        ("channel (ft)", 30, "no such field"),
        ("eirp_dbm", 80, "worked out from the ERP"),
        ("Lat", 40, "latitude a second time"),
    ],
)
def test_a_value_that_cannot_be_read_is_refused_under_its_own_name(name, written, reason):
    with pytest.raises(RequestValidationError, match=reason) as refusal:
        read_changes(STATION_LAYOUT, {"latitude": 39, name: written})
    assert [each["loc"] for each in refusal.value.errors()] == [("body", "changes", name)]
