"""No station's protection shrinks or vanishes unremarked, whatever its source."""

import csv
import json
from collections import Counter
from datetime import UTC, datetime

import pytest

from tests.services.wsdb_ingestion.zones.test_zones import contour_km
from tests.support.station_files import PATTERN, SITE, LmsDump, fcc_contours, tv_query_line
from tests.support.worlds import STATION, World, away, write_csv
from wsdb_ingestion.sharing.export import contours_geojson, public_file
from wsdb_runtime.errors import RefusalError


@pytest.fixture
def world(tmp_path):
    return World(tmp_path, reach=1)


def load_text(world, text, name="file.txt", **options):
    (path := world.folder / name).write_text(text)
    return world.load(path, **options)


def load_dump(world, dump, **options):
    return world.load(dump.write(world.folder / "lms"), **options)


def powers_kw(world):
    return sorted(stored.rows[0]["erp_kw"] for stored in world.in_force())


@pytest.mark.parametrize("service", ["DCA", "LPD", "LPT", "DRT", "DTX", "LPA", "ZZZ"])
def test_only_a_full_service_contour_of_the_fccs_replaces_ours(world, service):
    load_text(world, tv_query_line(service=service))
    computed_km = contour_km(world, 0)
    drawn = fcc_contours((service, "A1", lambda bearing: 60 if 80 < bearing < 100 else 5))
    assert load_text(world, drawn, "contours.txt").findings == []
    for bearing, km in ((0, computed_km), (90, 60)):
        inside, outside = (world.grant(30, *away(*SITE, bearing, km + e)) for e in (-0.05, 0.05))
        assert inside.limited_by[0].distance_km == 0 < outside.limited_by[0].distance_km
    assert load_text(world, tv_query_line(service=service)).version is None


def test_a_full_service_contour_that_the_fcc_draws_smaller_is_told(world):
    load_text(world, tv_query_line())
    lost_km = contour_km(world, 0) - 20
    (finding,) = load_text(world, fcc_contours(("DTV", "A1", lambda _: 20))).findings
    assert (finding.name, finding.km) == ("KAAA", pytest.approx(lost_km, rel=0.01))


@pytest.mark.parametrize("service", ["DTX", "DRT", "ZZZ", ""])
@pytest.mark.parametrize("filing", ["licence-KAAA", "its own"])
def test_a_newer_auxiliary_never_displaces_the_main_transmitter(world, service, filing):
    dump = LmsDump().facility(latest="A2").licence(kw=800)
    load_dump(world, dump.licence("A2", service=service, year=2025, kw=20, filing=filing))
    assert powers_kw(world) == [20, 800]


@pytest.mark.parametrize(
    ("newer", "kw"),
    [
        ({}, [2]),
        ({"status": "PEN"}, [2]),
        ({"status": "PEN", "year": 2010}, [1, 2]),
        ({"type": "C"}, [1]),
        ({"status": "DIS"}, [1]),
        ({"has_site": False}, [1]),
        ({"status": "???"}, [1, 2]),
        ({"year": "????"}, [1, 2]),
    ],
)
def test_which_of_two_filings_is_protected(world, newer, kw):
    dump = LmsDump().facility(latest="A2").licence()
    load_dump(world, dump.licence("A2", **{"year": 2025, "kw": 2} | newer))
    assert powers_kw(world) == kw


@pytest.mark.parametrize(
    ("load", "code"),
    [
        (lambda w: load_dump(w, LmsDump().facility(service="LPX").licence(service="LPX")), "LPX"),
        (lambda w: load_dump(w, LmsDump().facility(status="LICXX").licence()), "LICXX"),
        (lambda w: load_dump(w, LmsDump().facility().licence(type="Q")), "'Q'"),
        (lambda w: load_text(w, tv_query_line(service="LPX")), "LPX"),
        (lambda w: load_text(w, tv_query_line(status="LIX")), "LIX"),
        (lambda w: w.load_stations({"service_type": "LPX"}), "LPX"),
    ],
)
def test_a_station_with_an_unknown_code_is_protected_with_a_warning(world, load, code):
    assert [each for each in load(world).warnings if "KAAA" in each and code in each]
    assert world.power(30, *SITE) is None


@pytest.mark.parametrize(
    "pattern",
    [
        {azimuth: 0 if azimuth < 90 else -14 for azimuth in PATTERN},
        {azimuth: 100 * field for azimuth, field in PATTERN.items()},
        {azimuth: field for azimuth, field in PATTERN.items() if azimuth < 180},
        PATTERN | {30: ""},
    ],
    ids=["decibels", "per cent", "half", "a lost value"],
)
@pytest.mark.parametrize("is_lms", [False, True])
def test_a_pattern_that_cannot_be_used_means_full_power_all_round(world, pattern, is_lms):
    if is_lms:
        outcome = load_dump(world, LmsDump().facility().licence(pattern=pattern))
    else:
        listed = ",".join(f"{azimuth}:{field}" for azimuth, field in pattern.items())
        outcome = world.load_stations({"antenna_pattern": listed})
    assert "KAAA: antenna pattern missing, incomplete or unusable" in outcome.warnings[0]
    assert contour_km(world, 160) == pytest.approx(contour_km(world, 20), abs=1.5)


def test_an_lms_pattern_that_has_lost_one_row_is_not_used(world):
    pattern = {azimuth: field for azimuth, field in PATTERN.items() if azimuth != 60}
    outcome = load_dump(world, LmsDump().facility().licence(pattern=pattern))
    assert "KAAA: antenna pattern missing, incomplete" in outcome.warnings[0]


def test_what_can_be_read_of_an_unusable_row_serves_until_a_good_one_comes(world):
    world.load_stations({"erp_kw": "lots"}, is_forced=True)
    assert "(call sign 'KAAA')" in world.files.faults[0]
    assert world.power(30, *SITE) is None
    world.load_stations({})
    assert world.load_stations({"erp_kw": "lots"}, is_forced=True).version is None


def test_a_licence_application_in_tv_query_is_protected_and_a_permit_is_not(world):
    lines = [
        tv_query_line("KAAA", status="APP", file_number="BLCDT-20130101AAA"),
        tv_query_line("KBBB", status="APP", file_number="BPCDT-20130101AAB"),
    ]
    load_text(world, "".join(lines))
    assert [stored.entity.name for stored in world.in_force()] == ["KAAA"]


def test_beam_tilt_is_kept_published_and_read_back(world):
    load_dump(world, LmsDump().facility().licence())
    tilt = {"electrical_tilt_deg": 0.75, "mechanical_tilt_deg": 1.5}
    tilt |= {"mechanical_tilt_azimuth_deg": 0}
    store = world.installation.store("ingestion")
    (feature,) = json.loads(b"".join(contours_geojson(store)))["features"]
    assert feature["properties"].items() >= tilt.items()
    load_text(world, public_file(store, "fcc_tv_station.csv"), "export.csv")
    assert [stored.rows[0].items() >= tilt.items() for stored in world.in_force()] == [True, True]


def test_every_row_is_used_or_counted_under_a_reason(world):
    stations = [{}, {}, {"callsign": "KBBB"}, {"callsign": "KCCC", "channel": "x"}]
    accounts = world.load_stations(*stations, is_forced=True).row_counts
    assert accounts == {"tv-station records from wavedb": Counter(used=2, repeated=1, unusable=1)}

    text = "TV Query\n" + tv_query_line() + tv_query_line(status="CP") * 2
    (account,) = load_text(world, text).row_counts.values()
    assert (account["used"], account["titles"], account.total()) == (1, 1, 4)

    dump = LmsDump().facility().licence().licence("A0", type="C").facility("KFM", "FM", latest="")
    accounts = load_dump(world, dump.facility("KOLD", status="LICAN", latest="")).row_counts
    assert accounts["facility.dat"] == Counter(read=1, radio=1, cancelled=1)
    for table, rows in dump.tables.items():
        assert accounts[f"{table}.dat"].total() == len(rows)


def link(end, contact="Desk"):
    schedule = f"BEGIN:VCALENDAR\\nBEGIN:VEVENT\\nDTSTART:20160101T000000Z\\nDTEND:{end}\\n"
    return (
        f"29,WBAS,39.6,-100.5,39.5,-100.5,{schedule}END:VEVENT\\nEND:VCALENDAR\\n,{contact},USA\n"
    )


LINKS = "channel_number,callsign,transmitter_latitude,transmitter_longitude,receiver_latitude,"
LINKS += "receiver_longitude,icalendar,contact_name,country\n"
LIVE, EXPIRED = "21000101T000000Z", "20160102T000000Z"


def test_misquoted_rows_that_have_expired_stop_nothing_and_swallow_nothing(world):
    outcome = load_text(world, LINKS + link(EXPIRED, '"><b>x') + link(LIVE) + link(EXPIRED, "a,b"))
    assert list(outcome.row_counts.values()) == [Counter(used=1, expired=2)]
    assert len(world.in_force("temporary-link")) == 1


def test_an_archive_of_withdrawn_registrations_is_passed_over_by_name(world):
    (folder := world.folder / "export").mkdir()
    (folder / "temporary_bas_link.csv").write_text(LINKS + link(LIVE))
    (folder / "temporary_bas_link_archive.csv").write_text(LINKS + link(LIVE, '"x') * 2)
    for paths in ([folder], folder.iterdir()):
        world.load(*paths)
        assert world.files.passed_over == [
            "temporary_bas_link_archive.csv (2 withdrawn registrations)"
        ]
    assert len(world.in_force("temporary-link")) == 1


def test_a_schedule_with_no_time_zone_holds_until_it_has_ended_in_hawaii(world):
    load_text(world, LINKS + link("21000101T000000"))
    (stored,) = world.in_force("temporary-link")
    assert stored.expires_at == datetime(2100, 1, 1, 10, tzinfo=UTC)


def test_a_lost_column_that_would_turn_a_pattern_is_named(world):
    row = {name: value for name, value in STATION.items() if name != "antenna_rotation"}
    assert "no column antenna_rotation" in world.load_rows([row]).warnings[0]
    del (dump := LmsDump().facility().licence()).tables["app_antenna"][0]["aant_rotation_deg"]
    with pytest.raises(RefusalError, match="no column aant_rotation_deg"):
        load_dump(world, dump)


def test_rows_sorted_above_the_header_are_not_lost(world):
    path = write_csv(world.folder / "a.csv", [STATION, STATION | {"callsign": "ZZZ"}])
    header, first, second = path.read_text().splitlines()
    with pytest.raises(RefusalError, match="line 1 looks like a row"):
        load_text(world, f"{first}\n{header}\n{second}\n")


def test_an_import_says_who_moved_shrank_was_renamed_or_is_gone(world):
    names = ("KMOV", "KSHR", "KOLD", "KOUT", "KBIG")
    world.load_stations(*({"callsign": name, "channel": 20 + n} for n, name in enumerate(names)))
    before_km = contour_km(world, 0, "KSHR")
    outcome = world.load_stations(
        {"callsign": "KMOV", "channel": 19},
        {"callsign": "KSHR", "channel": 21, "erp_kw": 0.1},
        {"callsign": "KNEW", "channel": 22},
        {"callsign": "KBIG", "channel": 24, "erp_kw": 10},
        is_forced=True,
    )
    moved, shrank, gone, renamed = outcome.findings
    assert moved.words == "KMOV moves from channel 20 to 19"
    assert shrank.km == pytest.approx(before_km - contour_km(world, 0, "KSHR"), rel=0.01)
    assert (gone.words, renamed.words) == ("KOUT is gone from channel 23", "KOLD is now KNEW")


def test_a_link_that_turns_or_ends_sooner_is_told_too(world):
    load_text(world, LINKS + link(LIVE))
    turned, shortened = load_text(
        world, LINKS + link("20991231T000000Z").replace("39.6", "39.4")
    ).findings
    assert turned.km == pytest.approx(80, rel=0.01)
    assert "for 24.0 hours less" in shortened.words


def test_a_dry_run_fits_a_screen_and_its_full_list_goes_to_a_file(wsdb, tmp_path):
    def sites(name, channel):
        rows = [{"callsign": f"=W{n}", "channel_number": channel} for n in range(500)]
        return write_csv(tmp_path / name, [r | {"latitude": 39, "longitude": -100} for r in rows])

    wsdb.run("import", sites("before.csv", 14))
    done = wsdb.attempt("import", "--dry-run", after := sites("after.csv", 15))
    assert len((done.stdout + done.stderr).splitlines()) < 20
    assert "Changed channel: 500\n  =W0 (land-mobile) moves from channel 14 to 15" in done.stderr
    with (wsdb.data_dir / "import-reports/dry-run.csv").open() as file:
        rows = list(csv.DictReader(file))
    sections = Counter(row["section"] for row in rows)
    assert [sections[each] for each in ("changed channel", "add", "remove")] == [500] * 3
    assert not [row for row in rows if row["subject"].startswith("=")]
    assert len(wsdb.run("import", "--dry-run", "--ids", after).splitlines()) == 1000
    assert "moves from channel 14 to 15" in wsdb.refusal("import", after)
