"""A refresh never holds back a protection, and takes none away on the word of a damaged file."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.daily_export import (
    BOOKINGS,
    DEVICES,
    ERROR_PAGE,
    FCC_IDS,
    LAND_MOBILE,
    STATIONS,
    DailyExport,
    refresh,
)
from tests.support.list_owners import owners_running
from tests.support.worlds import World
from wsdb.import_steps import take_import_step
from wsdb.importing.refresh_sources import CERTIFIED, source_files
from wsdb_ingestion.importing.sources import SourceKey, Sources
from wsdb_ingestion.status import status_of
from wsdb_ingestion.uploads.claims import claim_next
from wsdb_ingestion.uploads.jobs import ImportJobs
from wsdb_registry.certified.models import certified_summary
from wsdb_registry.devices import shared_devices
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.settings import Settings


class Fed(World):
    def __init__(self, folder, export):
        super().__init__(folder, reach=1, **export.settings)
        self.export, self.store = export, self.installation.store("ingestion")
        self.refresh()

    def refresh(self, damage=None, **options):
        self.export.publish()
        self.export.files |= damage or {}
        return refresh(self.installation, **options)

    def names(self, kind="tv-station"):
        return sorted(stored.entity.name for stored in self.in_force(kind))

    @property
    def status(self):
        with self.installation.store("registry").read() as connection:
            certified = certified_summary(connection)
        return status_of(self.store, self.installation.rules, system_clock(), certified)

    @property
    def troubles(self):
        failures = {each.kind: each.failure for each in self.status.sources if each.failure}
        return failures | {each.kind: each.reason for each in self.status.held_back}

    def apply_held(self, kind):
        jobs = ImportJobs(self.store, system_clock)
        job_id = jobs.begin_release(kind).id
        take_import_step(self.installation.settings, claim_next(self.store, system_clock()))
        with pytest.raises(RefusalError, match="Force it"):
            jobs.ask_to_apply(job_id, is_forced=False)
        jobs.ask_to_apply(job_id, is_forced=True)
        with owners_running(self.installation):
            take_import_step(self.installation.settings, claim_next(self.store, system_clock()))
        return jobs.find(job_id).preview


@pytest.fixture
def export(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with closing(DailyExport()) as export:
        yield export


@pytest.fixture
def fed(tmp_path, export):
    return Fed(tmp_path, export)


def callsigns(rows):
    return sorted(row["callsign"] for row in rows)


def test_a_booking_gains_a_channel_and_a_device_has_a_null_on_the_day_of_a_new_station(fed, export):
    export.rows[BOOKINGS][0]["channel_numbers"] += ",17"
    export.rows[DEVICES][1]["latitude"] = "null"
    export.rows[STATIONS].append(export.new_station())
    outcome = fed.refresh()
    assert fed.names() == callsigns(export.rows[STATIONS])
    assert [17 in each.entity.zones[0].channels for each in fed.in_force("microphone")] == [True]
    assert any("line 3, latitude" in each for each in outcome.warnings)
    assert shared_devices.public_file(fed.installation.store("registry")).count("A school") == 2
    assert fed.troubles == {}


def test_a_few_records_are_never_suspicious_by_their_share(fed, export):
    export.rows[BOOKINGS].clear()
    del export.rows[LAND_MOBILE][:5]
    fed.refresh()
    assert (fed.names("microphone"), len(fed.names("land-mobile")), fed.troubles) == ([], 15, {})


@pytest.mark.parametrize(
    "loss",
    [None, {"channel": 9}, {"erp_kw": 0.00001}, {"latitude": 39.05}],
    ids=["gone", "another channel", "shrunk", "moved"],
)
def test_a_suspicious_loss_waits_alone_until_an_administrator_applies_it(fed, export, loss):
    before, stations = fed.names(), export.rows[STATIONS]
    checked_at = fed.status.stations_checked_at
    stations[:11] = [row | loss for row in stations[:11]] if loss else []
    stations.append(export.new_station())
    del export.rows[LAND_MOBILE][0]
    for _ in range(2):
        fed.refresh()
        added = callsigns([stations[-1], *(stations[:11] if loss else [])])
        assert fed.names() == sorted(before + added)
        assert len(fed.names("land-mobile")) == 19
        assert [(each.kind, each.count) for each in fed.status.held_back] == [("tv-station", 11)]
        assert fed.status.stations_checked_at == checked_at

    fed.apply_held("tv-station")
    assert (fed.names(), fed.troubles) == (callsigns(stations), {})
    assert fed.status.stations_checked_at > checked_at
    assert fed.refresh().version is None


def test_a_held_loss_ends_when_the_source_has_its_records_again_or_is_forced(fed, export):
    whole = export.rows[LAND_MOBILE]
    for rows, count, is_forced in ((whole[6:], 20, False), (whole, 20, False), ([], 0, True)):
        export.rows[LAND_MOBILE] = rows
        fed.refresh(is_forced=is_forced)
        assert len(fed.names("land-mobile")) == count
        assert bool(fed.troubles) == (len(rows) != count)
    with pytest.raises(RefusalError, match="no change to 'land-mobile' records is held back"):
        fed.apply_held("land-mobile")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (None, "has no"),
        (403, "HTTP 403"),
        (ERROR_PAGE, "error page"),
        (b"", "came empty"),
        (b"latitude,longitude,channel_number,callsign\n", "does not hold"),
        (b"\x1f\x8b\0\0", "cannot be unpacked"),
    ],
)
def test_a_file_that_fails_keeps_its_last_records_and_the_rest_goes_on(fed, export, damage, cause):
    before = fed.names(), fed.names("microphone"), 10
    export.rows[LAND_MOBILE].append(export.new_land_mobile_site())
    fed.refresh(dict.fromkeys((STATIONS, BOOKINGS, FCC_IDS, DEVICES), damage))
    assert (fed.names(), fed.names("microphone"), fed.status.certified.count) == before
    assert len(fed.names("land-mobile")) == 21
    assert fed.troubles.keys() == {"tv-station", "microphone", "certified-device", "fixed-device"}
    assert cause in fed.troubles["tv-station"]
    assert f"save {export.url}{FCC_IDS} from a browser" in fed.troubles["certified-device"]
    assert "127.0.0.1" not in str(fed.status.for_anyone())
    fed.refresh()
    assert fed.troubles == {}


def test_a_small_file_cut_within_any_row_loses_nothing_and_gives_what_it_adds(fed, export):
    export.rows[BOOKINGS].append(export.new_booking(system_clock(), days=3))
    export.rows[LAND_MOBILE][3:] = []
    fed.refresh(is_forced=True)
    before = {*fed.names("microphone"), *fed.names("land-mobile")}
    export.rows[BOOKINGS].insert(0, new := export.new_booking(system_clock(), days=3))
    export.publish()
    bookings, sites = export.files[BOOKINGS], export.files[LAND_MOBILE]
    for share in range(3, 100, 6):
        cut = {BOOKINGS: bookings, LAND_MOBILE: sites}
        fed.refresh({path: f[: len(f) * share // 100].rstrip() for path, f in cut.items()})
        assert before <= {*fed.names("microphone"), *fed.names("land-mobile")}, share
        assert share < 50 or new["callsign"] in fed.names("microphone")


def test_a_file_cut_at_a_line_end_is_suspicious_though_it_loses_under_a_tenth(fed, export):
    stations = export.rows[STATIONS]
    export.rows[STATIONS] = stations[:-7]
    fed.refresh()
    assert (len(fed.names()), "looks cut short" in fed.troubles["tv-station"]) == (100, True)
    export.rows[STATIONS] = stations[7:]
    fed.refresh()
    assert (len(fed.names()), fed.troubles) == (93, {})


def test_a_station_that_moves_is_protected_there_though_its_power_is_unreadable(fed, export):
    export.rows[STATIONS][0] |= {"latitude": 39.05, "erp_kw": "high"}
    fed.refresh()
    assert 39.05 in [stored.entity.tv_station.site.lat for stored in fed.in_force()]


def test_fcc_ids_that_vanish_wait_and_an_administrators_stay(fed, export):
    fed.load_rows([{"fcc_id": "OWN-1"}])
    export.fcc_ids[:5] = ["NEW-1"]
    outcome = fed.refresh()
    assert outcome.list_changes == [("add", "certified/NEW-1")]
    assert (fed.status.certified.count, list(fed.troubles)) == (12, ["certified-device"])
    preview = fed.apply_held("certified-device")
    assert (preview.removed, fed.status.certified.count, fed.troubles) == (5, 7, {})


def test_the_status_names_each_kind_that_has_no_source(fed):
    expected = {"receive-site", "headend", "temporary-link", "bas-link", "telemetry"}
    assert set(fed.status.without_source) == expected
    fed.refresh({"/medical_telemetry_service.csv": b"perimeter,facility_name\n"})
    assert set(fed.status.without_source) == expected - {"telemetry"}


def test_a_source_that_failed_is_due_again_sooner_than_the_rest(fed):
    fed.refresh({BOOKINGS: 503})
    keys = [each.key for each in source_files(fed.installation.settings, system_clock())]

    def due(hours):
        with fed.store.read() as connection:
            later = system_clock() + timedelta(hours=hours)
            return Sources(connection).due(keys, timedelta(days=1), later, None)

    assert [due(0.5), due(2), due(25)] == [[], [SourceKey("wavedb", "microphone")], keys]
    assert due(-7) == keys  # they were fetched by a clock that ran fast


def test_the_fcc_is_asked_only_where_the_stations_come_from_the_usual_source():
    def urls(**settings):
        sources = source_files(Settings(**settings), datetime(2026, 12, 31, tzinfo=UTC))
        return [each.url for each in sources if each.key == CERTIFIED]

    assert urls() == [
        "https://apps.fcc.gov/OETLabServices/getWhitespaceAuthorizations"
        "?beginDate=01-01-2008&endDate=01-01-2027"
    ]
    assert urls(stations_url="http://mirror.example") == []
    assert urls(certified_url="http://mirror.example/ids") == ["http://mirror.example/ids"]
