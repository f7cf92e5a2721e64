"""An operator's search, and its devices' states, on SQLite and on PostgreSQL."""

import asyncio
import csv
import io
import json
import random
import shutil
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import count

import httpx
import pytest
import sqlalchemy as sa
from fastapi import FastAPI

from tests.support.certified_lists import fccs_list, grant
from tests.support.history import packed
from tests.support.sweeps import sweep_at
from tests.support.worlds import CONTACT
from wsdb.installation import Installation
from wsdb_events.v1.airtime_pb2 import Budget
from wsdb_events.v1.history_pb2 import GrantLog, LoggedGrant
from wsdb_events.v1.registry_pb2 import RegistrationRequest, TracedRegistration
from wsdb_events.v1.spectrum_pb2 import ChangedGrant, Grant, RefusedPolls
from wsdb_history.fleet import listing
from wsdb_history.fleet.airtime import AirtimeOverruns
from wsdb_history.fleet.exports import fleet_file
from wsdb_history.fleet.refusals import Refusals
from wsdb_history.fleet.registrations import copy_registrations, differing_registrations
from wsdb_history.fleet.selection import FleetFilter, Selection
from wsdb_history.fleet.status import device_status
from wsdb_history.grant_handlers import GrantHandlers
from wsdb_history.grants.losses import record_losses
from wsdb_history.handlers import history_consumers
from wsdb_history.tables import last_polls
from wsdb_history.tables import registrations as copies
from wsdb_registry import tables
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.accounts.suspensions import Accounts
from wsdb_registry.certified.changes import DeviceCount, commit_certified, plan_certified
from wsdb_registry.certified.fcc_list import CertifiedList
from wsdb_registry.devices.registrations import Devices
from wsdb_registry.directory import StoredDirectory
from wsdb_registry.orders import Orders
from wsdb_registry.routes.certified import certified_routes
from wsdb_registry.routes.devices import device_routes
from wsdb_registry.sightings import record_sightings
from wsdb_runtime.access.roles import Role
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.messaging.bus import Consumer, in_thread
from wsdb_runtime.messaging.events import seal, unseal
from wsdb_runtime.messaging.topics import (
    BUDGETS,
    CHANGED_GRANTS,
    GRANT_LOG,
    REFUSALS,
    SIGHTINGS,
    account_key,
)
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.schema import migrate
from wsdb_runtime.storage.store import Store

START = datetime(2027, 3, 1, tzinfo=UTC)
MODEL = "ABC-WS1"
CHANNEL_20 = {"powers_dbm": {20: 36}}


class Registry:
    """The registry and the history, with events passed between them before each question."""

    def __init__(self, installation):
        self.store, self.rules, self.now = installation.store("registry"), installation.rules, START
        self.installation = installation
        self.devices = Devices(self.store, self.rules, self.clock)
        self.orders = Orders(self.store, self.clock)
        self.history, self.bus, self.numbers = (
            installation.store("history"),
            installation.new_bus(),
            count(),
        )
        self.directory = StoredDirectory(self.store, self.rules)
        self.grants = GrantHandlers(
            self.history, self.rules, self.bus, self.clock, installation.settings
        )
        self.certify(MODEL, "XYZ-2")

    def pass_events(self):
        sightings = Consumer(
            SIGHTINGS, in_thread(partial(record_sightings, self.store, self.clock))
        )

        async def consume():
            for each in history_consumers(self.history, self.directory, self.grants, self.clock):
                if each.topic.owner == "registry":
                    await self.bus.consume_waiting("history", each)
            await self.bus.consume_waiting("registry", sightings)

        asyncio.run(consume())

    def selection(self):
        return Selection.of(self.directory, self.rules, self.now, None)

    def clock(self):
        return self.now

    def wait(self, **time):
        self.now += timedelta(**time)

    def certify(self, *fcc_ids):
        return self.take_list(CertifiedList.of(fcc_ids), is_fetched=False)

    def take_list(self, certified, is_fetched=True):
        with self.store.write() as connection:
            change = plan_certified(connection, certified, is_fetched)
            commit_certified(connection, change, self.now)
        self.pass_events()
        return change

    def request(self, method, path, role=Role.ADMIN, account=None, **options):
        keys, app = Keys(self.store, self.clock), FastAPI()
        app.include_router(device_routes(self.devices, keys))
        app.include_router(certified_routes(self.store))
        headers = {"Authorization": f"Bearer {keys.create(role, account).key}"}
        http = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://test")
        return asyncio.run(http.request(method, path, headers=headers, **options))

    def flagged(self, **caller):
        return {
            e["serial"]: e for e in self.request("GET", "/v1/devices?flagged=1", **caller).json()
        }

    def register(self, serial, owner="Prairie Net", account="farm", fcc_id=MODEL, **more):
        device = {"fcc_id": fcc_id, "serial": serial, "account": account, "agl_m": 10}
        device["site"] = {"lat": 39, "lon": -101}
        request = RegistrationRequest(device=device, owner_name=owner, contact=CONTACT, **more)
        (outcome,) = asyncio.run(self.devices.register_all([TracedRegistration(request=request)]))
        assert not isinstance(outcome, Exception), outcome
        self.pass_events()

    def grant(self, serial, kind="fixed", account="farm", place=(39, -101), answer=CHANNEL_20):
        who = {"account": account, "fcc_id": MODEL, "serial": serial}
        grant = Grant(**who, **answer, device_class=kind, site={"lat": place[0], "lon": place[1]})
        grant.is_fixed = kind == "fixed"
        return LoggedGrant(
            number=next(self.numbers),
            key=account_key(**who),
            time_s=int(self.now.timestamp()),
            microsecond=self.now.microsecond,
            grant=grant.SerializeToString(),
            channel_powers=packed(answer.get("powers_dbm", {})),
        )

    def record(self, *grants):
        log = seal(GRANT_LOG, "replica", GrantLog(replica="replica", grants=grants), self.now)
        asyncio.run(self.grants.on_grant_logs([unseal(GRANT_LOG, log)]))
        self.pass_events()

    def poll(self, *arguments, **more):
        self.record(self.grant(*arguments, **more))

    def refuse(self, *serials, account="farm", **more):
        error = {"code": -302, "cause": "not-registered", "message": "it has moved"}
        error |= {"fcc_id": MODEL, "time_us": round(1e6 * self.now.timestamp())}
        polls = [error | more | {"serial": each} for each in serials]
        record = seal(REFUSALS, account, RefusedPolls(account=account, polls=polls), self.now)
        with self.history.write() as connection:
            Refusals(self.clock).record(connection, [unseal(REFUSALS, record)])

    def overrun(self, serial, account, **time):
        who = {"account": account, "fcc_id": MODEL, "serial": serial}
        until_ms = int(1000 * (self.now + timedelta(**time)).timestamp())
        budget = seal(
            BUDGETS, account_key(**who), Budget(transmitter=who, over_until_ms=until_ms), START
        )
        asyncio.run(AirtimeOverruns(self.history, self.clock).on_budgets([unseal(BUDGETS, budget)]))

    def ask(self, question, **wanted):
        with self.history.read() as connection:
            found = question(connection, self.selection(), FleetFilter(**wanted))
            return list(found) if question is listing.device_rows else found

    def serials(self, **wanted):
        return [each.serial for each in self.ask(listing.device_rows, **wanted)]

    def states(self, **wanted):
        """Checks on the way that each device's own page gives its state first."""
        rows = self.ask(listing.device_rows, **wanted)
        for each in rows:
            status = self.status(each.serial, each.account, each.fcc_id)
            assert status.state == status.reasons[0].state == each.state
        return {each.serial: each.state for each in rows}

    def status(self, serial, account=None, fcc_id=MODEL):
        with self.history.read() as connection:
            return device_status(
                connection, self.directory, self.selection(), account, fcc_id, serial
            )


@pytest.fixture
def registry(empty_database, tmp_path):
    settings = Settings(data_dir=tmp_path / "data", **empty_database)
    with closing(Installation(settings)) as installation:
        yield Registry(installation)


def test_a_search_ignores_case_in_any_alphabet_and_has_no_wildcards(registry):
    owners = {"a": "Peña Électrique", "b": "Straße Funk", "c": "ΟΔΟΣΤΡΩΜΑ", "d": "100% Rural"}
    owners |= {"e": "İZMİR Ağ", "mast_7": "A/B\\C", "mast-7": "Pena"}
    for serial, owner in owners.items():
        registry.register(serial, owner)
    registry.register("f", "Other", fcc_id="XYZ-2")
    registry.poll("Жук-1", "mode2")
    expected = {
        "PEÑA éLEC": ["a"],
        "pen\N{COMBINING TILDE}a": ["a"],
        "pena": ["mast-7"],
        "STRASSE": ["b"],
        "οδος": ["c"],
        "izmir": ["e"],
        "жУК": ["Жук-1"],
        "%": ["d"],
        "t_7": ["mast_7"],
        "/": ["mast_7"],
        "b\\c": ["mast_7"],
        " xyz-": ["f"],
        "7abc": [],
        "' OR 1=1 --": [],
    }
    assert {text: registry.serials(q=text) for text in expected} == expected


def test_a_whole_serial_number_comes_first_and_then_what_needs_attention(registry):
    for serial in ("17", "27", "37", "7"):
        registry.register(serial)
    registry.record(*map(registry.grant, ("17", "37", "7")))
    registry.orders.add(MODEL, "37", "interference")
    assert registry.serials(q="7") == ["7", "37", "27", "17"]


def test_a_device_is_silent_once_its_answer_has_run_out(registry):
    """15.711(h): two hours, or until the end of the next day for a narrowband device."""
    for serial in ("mast", "boxed"):
        registry.register(serial)
    for serial, kind in (("mast", "fixed"), ("tablet", "mode2"), ("sensor", "narrowband")):
        registry.poll(serial, kind)
    states = {"boxed": "never-polled", "mast": "served", "tablet": "served", "sensor": "served"}
    registry.wait(hours=2)
    assert registry.states() == states
    registry.wait(seconds=1)
    assert registry.states() == (states := states | {"mast": "silent", "tablet": "silent"})
    assert registry.status("mast").reasons[0].since == START + timedelta(hours=2)
    registry.wait(hours=46)
    assert registry.states() == states | {"sensor": "silent"}
    registry.wait(days=92)
    for service in ("registry", "history"):
        sweep_at(registry.installation, service, registry.now)
    registry.pass_events()
    assert registry.states() == {}


def test_what_bars_a_device_shows_before_it_polls_again_and_so_does_its_end(registry):
    Keys(registry.store).create(Role.DEVICE, "farm")
    registry.register("mast")
    registry.register("mast", fcc_id="XYZ-2", account="ranch")
    for serial, kind, account in (("mast", "fixed", "farm"), ("bus", "mobile", "school")):
        registry.poll(serial, kind, account)

    def barred():
        found = registry.ask(listing.device_rows, state="barred")
        return {each.account: registry.status(each.serial, None, each.fcc_id) for each in found}

    assert barred() == {}
    registry.orders.add(MODEL, "mast", "a confidential inquiry")
    assert barred().keys() == {"farm"}
    assert "confidential" not in barred()["farm"].model_dump_json()
    registry.orders.add(MODEL, "", "the whole model")
    assert barred().keys() == {"farm", "school"}
    registry.poll("mast", answer={"withheld_by": "WITHHOLDING_ORDER"})
    for serial in ("mast", ""):
        registry.orders.lift(MODEL, serial)
    assert barred() == {}
    assert "since been lifted" in registry.status("mast", "farm").reasons[0].text

    Accounts(registry.store).suspend("farm", "unpaid")
    registry.certify(MODEL)
    assert {account: each.reasons[0].text for account, each in barred().items()} == {
        "farm": "its account is suspended: unpaid",
        "ranch": "its FCC ID is no longer on the list of certified devices",
    }
    assert [each.state for each in barred()["ranch"].reasons] == ["barred", "never-polled"]
    Accounts(registry.store).reinstate("farm")
    assert barred().keys() == {"ranch"}


def test_airtime_counts_against_its_own_account_or_all_if_an_administrator_reports_it(registry):
    for account in ("farm", "ranch"):
        registry.poll("sensor", "narrowband", account)

    def over():
        return [each.account for each in registry.ask(listing.device_rows, state="over-airtime")]

    registry.overrun("sensor", "ranch", seconds=-1)
    registry.overrun("sensor", "farm", minutes=10)
    registry.overrun("sensor", "farm", minutes=30)
    registry.wait(minutes=20)
    assert over() == ["farm"]
    assert registry.status("sensor", "farm").reasons[0].until == START + timedelta(minutes=30)
    registry.overrun("sensor", "*", minutes=5)
    assert over() == ["farm", "ranch"]
    registry.wait(minutes=10)
    assert over() == []


def test_a_device_is_refused_from_its_last_refusal_until_a_poll_is_answered(registry):
    for serial in ("mast", "boxed"):
        registry.register(serial)
    registry.poll("mast")
    registry.wait(milliseconds=2)  # all within a second, as when a radio registers and retries
    registry.refuse("mast", "boxed")
    refused_at = registry.now
    assert registry.states() == {"mast": "refused", "boxed": "refused"}
    assert registry.ask(listing.totals).by_state["refused"] == 2
    (reason,) = registry.status("boxed").reasons
    assert reason.text == "its last poll was refused with PAWS error -302: it has moved"
    registry.wait(milliseconds=2)
    registry.poll("mast")
    registry.refuse("mast", code=-104, time_us=1)  # an old one, from a slow replica
    registry.refuse("mast", account="ranch")
    assert registry.states() == {"mast": "served", "boxed": "refused"}
    last = registry.status("mast").last_refusal
    assert (last.code, last.cause, last.at) == (-302, "not-registered", refused_at)


def test_a_device_that_was_only_ever_refused_is_listed_within_a_quota(registry, monkeypatch):
    monkeypatch.setattr("wsdb_history.fleet.refusals.MOST_UNKNOWN_DEVICES", 2)
    registry.register("mast")
    registry.refuse("a", "b", "c", "mast", site={"lat": 40, "lon": -100}, device_class="fixed")
    assert registry.states() == dict.fromkeys(("a", "b", "mast"), "refused")
    assert [registry.status(each).lat for each in ("a", "mast")] == [40, 39]
    registry.wait(days=93)
    sweep_at(registry.installation, "history", registry.now)
    assert registry.states() == {"mast": "never-polled"}


def test_a_device_with_only_the_duplex_gap_has_no_channels(registry):
    """657-663 MHz lies in the old TV channels 45 and 46."""
    gap_only = registry.grant("tablet", "mode2", answer={})
    gap_only.channel_powers = bytes((45, 0, 80, 46, 0, 80))
    registry.record(gap_only)
    assert registry.states() == {"tablet": "no-channels"}
    status = registry.status("tablet")
    assert (status.last_answer.duplex_gap_dbm, "duplex gap" in status.reasons[0].text) == (16, True)


def test_the_csv_opens_in_excel_with_each_devices_reason_and_lost_channels(registry):
    registry.register("mast", "Peña")
    registry.refuse("mast")
    losses = [
        {"channel": channel, "granted_dbm": 36, "remaining_dbm": dbm, "reason": "too near KNEW"}
        for channel, dbm in ((20, 0), (21, 0), (22, 16))
    ]
    change = ChangedGrant(account="farm", fcc_id=MODEL, serial="mast", losses=losses)
    record = seal(CHANGED_GRANTS, f"farm/{MODEL}/mast", change, datetime.now(UTC))
    with registry.history.write() as connection:
        record_losses(connection, [unseal(CHANGED_GRANTS, record)])
    file = fleet_file(registry.history, registry.selection(), FleetFilter(), "csv")
    assert file.startswith(b"account,")  # as in release 0.2.0, with no byte order mark
    (row,) = csv.DictReader(io.StringIO(file.decode()))
    assert (row["owner_name"], row["reason"]) == ("Peña", registry.status("mast").reasons[0].text)
    assert list(row.values())[-3:] == ["20, 21", "22", "too near KNEW"]


def test_a_repeated_poll_does_not_undo_a_later_one(registry):
    registry.register("mast")
    first = registry.grant("mast"), registry.grant("tablet", "mode2", place=(39, -101))
    registry.record(*first)
    registry.wait(minutes=1)
    registry.poll("mast", answer={})
    registry.poll("tablet", "mode2", place=(40, -102), answer={})
    registry.record(*first)
    assert registry.states() == {"mast": "no-channels", "tablet": "no-channels"}
    tablet = registry.status("tablet")
    assert (tablet.lat, tablet.lon, tablet.last_seen_at) == (40, -102, registry.now)
    registry.record(registry.grant("mast"), registry.grant("tablet", "mode2"))  # in the same second
    assert registry.states() == {"mast": "served", "tablet": "served"}


def test_a_device_is_listed_once_for_each_account_that_uses_its_serial_number(registry):
    registry.poll("unit", "mode2")
    registry.register("unit")
    registry.poll("unit", "narrowband")
    registry.wait(minutes=1)
    registry.poll("unit", "mode2", "ranch", answer={})
    assert registry.states(account="farm") == {"unit": "served"}
    assert registry.states(account="ranch") == {"unit": "no-channels"}
    assert registry.ask(listing.totals).total == 2
    anyones, ranchs = registry.status("unit"), registry.status("unit", "ranch")
    assert (anyones.account, anyones.other_accounts) == ("farm", ["ranch"])
    assert (ranchs.registration, ranchs.owner_name, ranchs.other_accounts) == (None, None, [])
    with pytest.raises(NotFoundError):
        registry.status("unit", "school")


def test_a_poll_that_changes_nothing_rewrites_only_its_grant_but_is_shown_to_the_second(registry):
    def rows():
        with registry.history.read() as history, registry.store.read() as own:
            tables_written = (
                (history, last_polls),
                (own, tables.devices),
                (own, tables.unregistered_devices),
            )
            return [
                connection.execute(table.select()).all() for connection, table in tables_written
            ]

    def poll_both(**time):
        registry.wait(**time)
        registry.record(registry.grant("mast"), registry.grant("tablet", "mode2"))

    registry.register("mast")
    poll_both(seconds=1)
    before = rows()
    poll_both(hours=5, minutes=59)
    assert rows() == before
    assert {each.last_seen_at for each in registry.ask(listing.device_rows)} == {registry.now}

    poll_both(minutes=1)
    assert [each[0].last_seen_at for each in rows()[1:]] == [registry.now] * 2

    poll_both(hours=1)
    last = registry.now
    registry.wait(days=3)
    sweep_at(registry.installation, "history", registry.now)  # which retires their grants
    assert {each.last_seen_at for each in registry.ask(listing.device_rows)} == {last}


def test_a_device_is_not_removed_as_silent_before_three_months_from_its_very_last_poll(registry):
    registry.register("mast")
    for _ in range(2):
        registry.wait(hours=5)
        registry.poll("mast")  # the registry hears only of the first
    registry.wait(days=registry.rules.administrator.silent_days, seconds=-1)
    sweep_at(registry.installation, "registry", registry.now)
    assert len(registry.directory.registrations([(MODEL, "mast")])) == 1


def test_a_copy_of_the_registrations_that_has_drifted_is_found_and_mended(registry, monkeypatch):
    monkeypatch.setattr("wsdb_history.fleet.registrations.COMPARED_AT_ONCE", 2)
    for serial in "abcd":
        registry.register(serial)
    with registry.history.write() as connection:
        connection.execute(copies.update().filter_by(serial="a").values(owner_name="Nobody"))
        connection.execute(copies.update().filter_by(serial="c").values(serial="z"))
    differing = differing_registrations(registry.history, registry.directory)
    assert differing == [(MODEL, "a"), (MODEL, "c"), (MODEL, "z")]
    assert sorted(copy_registrations(registry.history, registry.directory, differing)) == differing
    listed = [(each.serial, each.owner_name) for each in registry.ask(listing.device_rows)]
    assert listed == [(serial, "Prairie Net") for serial in "abcd"]


def test_an_answer_under_an_earlier_registration_does_not_describe_a_device(registry):
    registry.register("mast")
    registry.poll("mast", answer={})
    assert registry.states() == {"mast": "no-channels"}
    registry.wait(minutes=1)
    registry.register("mast", owner="Another Net")
    assert registry.states() == {"mast": "served"}


def test_the_totals_the_map_and_the_files_hold_every_device_once(registry):
    rng = random.Random(1)
    places = {f"={n}": (rng.uniform(30, 31), rng.uniform(-100, -98)) for n in range(300)}
    places["far"] = 61.2, -149.9
    closed = set(rng.sample(sorted(places), 40))
    registry.record(
        *(
            registry.grant(
                serial, "mode2", place=place, answer={} if serial in closed else CHANNEL_20
            )
            for serial, place in places.items()
        )
    )
    totals = registry.ask(listing.totals)
    assert {s: n for s, n in totals.by_state.items() if n} == {"no-channels": 40, "served": 261}
    assert (totals.bounds.north, totals.bounds.west) == places["far"]

    world = registry.ask(listing.map_of).marks
    assert sum(each.devices for each in world if each.state == "no-channels") == 40
    assert sum(each.devices for each in world) == 301
    assert len(world) < 10
    assert [(e.serial, e.lat) for e in world if e.serial] == [("far", 61.2)]
    bounds = {"south": 30, "north": 30.4, "west": -99.2, "east": -99}
    inside = {s for s, (lat, lon) in places.items() if lat <= 30.4 and -99.2 <= lon <= -99}
    assert len(inside) > 1
    assert {each.serial for each in registry.ask(listing.map_of, **bounds).marks} == inside

    export = (registry.history, registry.selection(), FleetFilter(state="no-channels"))
    rows = list(csv.DictReader(io.StringIO(fleet_file(*export, "csv").decode())))
    assert {(each["serial"], each["last_seen_at"]) for each in rows} == {
        (f"'{serial}", "2027-03-01T00:00:00Z") for serial in closed
    }
    features = json.loads(fleet_file(*export, "geojson"))["features"]
    assert {e["properties"]["serial"]: e["geometry"]["coordinates"] for e in features} == {
        serial: list(places[serial][::-1]) for serial in closed
    }


def test_devices_registered_before_there_was_a_search_are_found(empty_database, tmp_path):
    (earlier := tmp_path / "migrations").mkdir()
    for number in range(1, 6):
        shutil.copy(tables.MIGRATIONS / f"registry_000{number}.py", earlier)
    url = empty_database.get("database_url")
    settings = Settings(data_dir=tmp_path / "data", **empty_database)
    store = (
        Store.on_postgres("registry", url) if url else Store.on_sqlite("registry", settings.folder)
    )
    row = {"fcc_id": MODEL, "serial": "Old-1", "account": "farm", "owner_name": "Émile's Farm"}
    row |= dict.fromkeys(("lat", "lon", "agl_m", "haat_m", "revision"), 1) | {"contact": CONTACT}
    row |= {"owner_digest": b"", "flags": [], "is_flagged": False, "registered_at": START}
    columns = [sa.column(name, tables.devices.c[name].type) for name in row]
    with closing(store):
        migrate(store, earlier)
        with store.write() as connection:
            connection.execute(sa.table("devices", *columns).insert().values(row))
    with closing(Installation(settings)) as installation:
        assert Registry(installation).states(q="éMILE") == {"Old-1": "never-polled"}


def test_a_list_says_how_many_devices_it_bars_and_is_listed_by_source(registry):
    registry.register("tower")
    registry.poll("tower", "mode2")  # one device, though it is in both tables
    registry.poll("tablet", "mode2")
    registry.poll("tag", "mode1")
    registry.take_list(fccs_list(grant("XYZ-2", "WG2"), grant("NEW-1")))
    change = registry.certify("XYZ-2")
    assert change.lost == {MODEL: DeviceCount(registered=1, portable=2)}
    assert "bars 3 devices (1 registered, 2 portable or mobile)" in change.objection
    page = registry.request("GET", "/v1/certified?offset=1")
    assert (page.headers["X-Total-Count"], page.json()) == (
        "2",
        [{"fcc_id": "XYZ-2", "sources": ["fetched", "imported"], "equipment_classes": ["WG2"]}],
    )


def test_a_device_is_flagged_only_for_a_class_that_its_model_is_known_to_lack(registry):
    cases = {
        "": "",
        "WQQ": "",
        "WG1 WQQ": "",
        "WGF": "mode1 mode2 narrowband",
        "WG1": "mode2 mobile",
        "WG2": "mode1 mobile",
        "WGF WG1 WG2": "",
    }
    for codes, wrong in cases.items():
        registry.take_list(fccs_list(*(grant(MODEL, each) for each in codes.split(" "))))
        kinds = "mode1", "mode2", "mobile", "narrowband"
        registry.record(*(registry.grant(f"{codes}/{kind}", kind) for kind in kinds))
        flagged = {each for each in registry.flagged() if each.startswith(f"{codes}/")}
        assert flagged == {f"{codes}/{kind}" for kind in wrong.split()}


def test_a_wrong_class_is_flagged_at_a_registration_or_a_poll_and_a_review_lasts(registry):
    registry.register("T-4417")
    registry.request("POST", "/v1/devices/reviews", json={"fcc_id": MODEL, "serial": "T-4417"})
    registry.take_list(fccs_list(grant(MODEL, "WG1")))
    assert registry.flagged() == {}
    registry.register("T-9083")
    registry.poll("T-4417")
    registry.poll("tablet", "mode2", account="school")
    flagged = registry.flagged()
    assert {serial: each["is_registered"] for serial, each in flagged.items()} == {
        "T-4417": True,
        "T-9083": True,
        "tablet": False,
    }
    reason = "it calls itself a {} device, but its model is certified only as Mode I"
    assert (
        flagged["T-4417"]["flags"][-1] == flagged["T-9083"]["flags"][-1] == reason.format("fixed")
    )
    assert (
        flagged["tablet"]["flags"] == registry.status("tablet").flags == [reason.format("Mode II")]
    )
    assert list(registry.flagged(role=Role.OPERATOR, account="school")) == ["tablet"]
    assert registry.states()["tablet"] == "served"

    for serial in flagged:
        registry.request("POST", "/v1/devices/reviews", json={"fcc_id": MODEL, "serial": serial})
    registry.wait(minutes=5)
    registry.poll("T-4417")
    registry.poll("tablet", "mode2", account="school")
    assert (registry.flagged(), registry.status("tablet").flags) == ({}, [])
