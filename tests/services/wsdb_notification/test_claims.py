"""Which notices a broadcaster's claim hears. The names are those of real stations."""

from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic import command

from tests.support.subscriptions import add_subscription
from wsdb.installation import Installation
from wsdb_events.v1 import plans_pb2, protection_pb2
from wsdb_events.v1.history_pb2 import AccountClaims
from wsdb_notification import stations, tables
from wsdb_notification.claim_events import ClaimPublication
from wsdb_notification.handlers import NotificationHandlers
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.events import seal, unseal
from wsdb_runtime.messaging.publication import Recovery
from wsdb_runtime.messaging.topics import CLAIMS, NOTICES_DUE, PROTECTION
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.schema import migrate

STATIONS = {
    "WNPB-TV": "71676",
    "KDMD": "25221",
    "KDMD-LP": "25220",
    "KAZT-TV": "35811",
    "KAZT-CD": "72618",
    "WDES-CD": "4353",
    "WDES-LD": "191318",
    "KATV": "33543",
    "K22JA-D": "",
    "CBLT-DT": "71676",
    "CJMT-DT-2": "",
    "CJMT-DT(2)": "",
}


def events(topic, messages):
    return [unseal(topic, seal(topic, "key", each, system_clock())) for each in messages]


class Service:
    def __init__(self, store):
        self.store, self.handlers, self.notices = (
            store,
            NotificationHandlers(store, system_clock),
            0,
        )

    def load(self, added, removed=(), is_whole=True):
        change = protection_pb2.ProtectionChange
        changes = [change(removed_entity_id=each) for each in removed]
        for name, facility_id in added.items():
            station = {"facility_id": facility_id, "country": "CAN" if name[0] == "C" else "USA"}
            changes.append(change(entity={"id": name, "name": name, "tv_station": station}))
        changes += [change(version={"number": 1})] * is_whole
        self.handlers.on_protection_changes(events(PROTECTION, changes))

    def claim(self, callsign, is_approved=True):
        add_subscription(self.store, callsign, callsign, callsign, is_approved=is_approved)

    def notify(self, callsign, facility_id):
        """Returns the claims that hear the notice."""
        self.notices += 1
        station = {"callsign": callsign, "facility_id": facility_id}
        due = plans_pb2.NoticeDue(id=str(self.notices), plan_id="p", station=station)
        self.handlers.on_notices_due(events(NOTICES_DUE, [due]))
        return self.hearers()

    def hearers(self):
        query = sa.select(tables.feed.c.account).filter_by(message_id=str(self.notices))
        with self.store.read() as connection:
            return set(connection.scalars(query))

    def match_of(self, callsign):
        with self.store.read() as connection:
            row = connection.execute(tables.claims.select().filter_by(callsign=callsign)).one()
        return row.station, row.warning


@pytest.fixture
def service(tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path))) as installation:
        yield Service(installation.store("notification"))


@pytest.mark.parametrize(
    ("names", "station", "words"),
    [
        (["WNPB", "wnpb tv", "W N P B", "WNPBTV", "WNPB-DT", "WNPB\u2013TV"], "WNPB-TV", ""),
        (["71676", "Facility ID 71676", "#071676"], "WNPB-TV", ""),
        (["KDMD", "KDMD-TV"], "KDMD", ""),
        (["KDMD-LP", "KDMD-LD", "kdmd ca"], "KDMD-LP", ""),
        (["KATV", "KATV-DT"], "KATV", ""),
        (["K22JA", "k22jad", "K22JA-LD"], "K22JA-D", ""),
        (["CBLT"], "CBLT-DT", ""),
        (["cjmt-dt-2"], "CJMT-DT-2", ""),
        (["KAZT"], None, "could be any of KAZT-CD, KAZT-TV"),
        (["WDES", "WDES-LP"], None, "could be any of WDES-CD, WDES-LD"),
        (["WNPB-LD"], None, "Did you mean WNPB-TV?"),
        (["KA", "WNP", "-"], None, "matches no station"),
        (["99"], None, "facility ID 99"),
    ],
)
def test_a_station_is_matched_as_people_name_it(service, names, station, words):
    service.load(STATIONS)
    with service.store.read() as connection:
        for name in names:
            match = stations.match_name(connection, name)
            assert (match.station, bool(match.warning)) == (station, station is None), name
            assert words in (match.warning or "")


def test_an_approved_claim_hears_its_own_station_and_no_other(service):
    for name in ("WNPB", "KDMD", "KDMD-LD", "KAZT", "CBLT"):
        service.claim(name)
    service.claim("WNPB-TV", is_approved=False)
    service.load(STATIONS)
    heard = {name: service.notify(name, number) for name, number in STATIONS.items()}
    assert {name: claims for name, claims in heard.items() if claims} == {
        "WNPB-TV": {"WNPB"},
        "KDMD": {"KDMD"},
        "KDMD-LP": {"KDMD-LD"},
        "CBLT-DT": {"CBLT"},
    }


def test_a_claim_follows_its_facility_and_not_the_call_sign_that_it_gave_up(service):
    service.claim("WNPB")
    service.load(STATIONS)
    service.load({"WVPM-TV": "71676", "WNPB": "5"}, removed=["WNPB-TV"])
    assert service.match_of("WNPB") == ("WVPM-TV", None)
    assert (service.notify("WVPM-TV", "71676"), service.notify("WNPB", "5")) == ({"WNPB"}, set())
    service.load({}, removed=["WVPM-TV"])
    assert "no longer in force" in service.match_of("WNPB")[1]
    assert service.notify("WNPB", "5") == set()


def test_a_restore_approves_just_the_stations_of_a_group_that_the_last_event_lists(service):
    add_subscription(service.store, "s", "group", "KDMD", "WNPB", is_approved=False)
    add_subscription(service.store, "t", "group", "KATV")
    service.load(STATIONS)
    listed = AccountClaims(account="group", stations=[{"callsign": "KDMD", "facility_id": "25221"}])
    lost = unseal(CLAIMS, seal(CLAIMS, "group", listed, system_clock()))
    with service.store.write() as connection:
        assert ClaimPublication().take_back(connection, Recovery([lost], {}, system_clock())) == []
        assert ClaimPublication().implied(connection, ["group"]) == {"group": listed}
        assert connection.scalars(ClaimPublication.listing).all() == ["group"]


def test_half_an_import_matches_no_claim(service):
    service.claim("KAZT")
    service.load({"KAZT-CD": "72618"}, is_whole=False)
    service.load({"KAZT-TV": "35811"})
    assert service.match_of("KAZT")[0] is None


def test_a_claim_from_before_the_upgrade_gets_the_notice_that_it_had_missed(
    empty_database, tmp_path, monkeypatch
):
    upgrade = command.upgrade

    def upgrade_as_before(settings, _revision):
        for revision in ("outbox_0001", "notification_0002"):
            upgrade(settings, revision)

    with closing(Installation(Settings(data_dir=tmp_path, **empty_database))) as installation:
        with monkeypatch.context() as patch:
            patch.setattr(command, "upgrade", upgrade_as_before)
            service = Service(installation.store("notification"))
        with service.store.write() as connection:
            assert not sa.inspect(connection).has_table("stations")
            connection.exec_driver_sql(
                "INSERT INTO subscriptions (id, account, callsign, is_approved, created_at) VALUES"
                " ('a', 'WNPB', 'WNPB', true, '2026-12-01 00:00:00'),"
                " ('b', 'unapproved', 'WNPB', false, '2026-12-01 00:00:00'),"
                " ('c', 'operator', NULL, true, '2026-12-01 00:00:00')"
            )
        migrate(service.store, tables.MIGRATIONS)
        assert service.notify("WNPB-TV", "71676") == set()
        service.load(STATIONS)
        assert service.hearers() == {"WNPB"}
