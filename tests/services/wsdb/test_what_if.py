"""What a change would take from devices, with every service in the test's own process."""

import json
import random
from functools import partial

import pytest

import wsdb as api
from tests.support.in_process import import_region, serving
from tests.support.paws import OPEN_COUNTRY, Paws, at, device, square, whole_channels
from tests.support.product import Product, eventually
from tests.support.stations import Stations
from tests.support.uploads import Upload
from tests.support.worlds import GROUND_M, World, away
from wsdb.offline.replays import foresee_station, grant_records
from wsdb_directory.grant_records import Serialized
from wsdb_events.v1.protection_pb2 import ChangeFeed
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_notification import tables
from wsdb_planning.replay.losses import LossCount

ACCOUNTS = "wisp", "wisp2"
FAR_AWAY = 40.7, -102.7
MOVED = {"latitude": 39.45, "longitude": -101.1, "channel": 29}
ONLY_CHANNEL_29 = {"frequencyRanges": [{"startHz": 560e6, "stopHz": 566e6}]}


def new_key(server, role, account):
    asked = {"role": role, "account": account}
    return server.ok("POST", "/v1/keys", server.admin, json=asked)["key"]


@pytest.fixture(scope="module")
def server(tmp_path_factory, region):
    with serving(import_region(tmp_path_factory.mktemp("what-if"), region)) as server:
        server.operators = {each: new_key(server, "operator", each) for each in ACCOUNTS}
        yield server


@pytest.fixture(scope="module")
def poll_all(server):
    """Polls a fleet of every class, and gives the powers of each account's device."""
    rng, polls = random.Random(29), {}
    for account in ACCOUNTS:
        paws = Paws(server, new_key(server, "device", account))
        for number in range(15):
            place = at(*away(*OPEN_COUNTRY, rng.uniform(0, 360), rng.uniform(0, 60)))
            radio = device("MODE_2") if number % 3 else paws.register(place, rng.choice([5, 30]))
            polls[account, radio["serialNumber"]] = partial(paws.spectrum, radio, place)
    corners = square(39.3, -101.2, 0.02)["coordinates"][0]
    region = {"region": {"exterior": [{"latitude": y, "longitude": x} for x, y in corners]}}
    for serial, kind, place, more in (
        ("bus", "MOBILE", region, {"antenna": {"height": 3}}),
        ("narrow", "MODE_2", at(39.45, -101.11), {"capabilities": ONLY_CHANNEL_29}),
        ("far", "MODE_2", at(*FAR_AWAY), {}),
    ):
        radio = device(kind, serialNumber=serial)
        polls[account, serial] = partial(paws.spectrum, radio, place, **more)

    def poll_all():
        server.wait_until_current()
        found = {name: whole_channels(poll()) for name, poll in polls.items()}
        version = server.ok("GET", "/v1/data-versions")[0]["number"]
        eventually(lambda: last_version_recorded(server) == version)
        return found

    return poll_all


def last_version_recorded(server):
    found = grant_records(server.installation).grants_under(["wisp2/DEMO-WS1/far"])
    return found and Grant.FromString(found[0].content).data_version


def losses_between(before, after):
    lost = {
        name: {c: after[name][c] for c, dbm in own.items() if (after[name][c] or 0) < (dbm or 0)}
        for name, own in before.items()
    }
    return {name: own for name, own in lost.items() if own}


def foreseen(forecast):
    return {
        (account["account"], each["serial"]): {
            loss["channel"]: loss["remaining_dbm"] for loss in each["losses"]
        }
        for account in forecast["accounts"]
        for each in account["devices"]
    }


def test_a_previews_losses_are_those_that_applying_it_causes(server, poll_all, region, tmp_path):
    before, wisp = poll_all(), server.operators["wisp"]
    file = Stations(server, region, tmp_path).change("DEMO-T20", **MOVED)
    proposal = {"callsign": "demo-t20", "lat": 39.45, "lon": -101.1, "channel": 29}
    asked = server.ok("POST", "/v1/what-if", wisp, json=proposal)
    upload = Upload.of(server, server.admin, file.name, file.read_bytes())
    forecast = upload.when_idle()["preview"]["device_losses"]
    (waiting,) = server.ok("GET", "/v1/waiting-changes", wisp)
    told = eventually(lambda: messages_to(server, "wisp", "fleet.change_waiting"))
    settings = server.installation.settings
    command = Product(settings.data_dir, settings.terrain)
    dry_run = command.attempt("import", "--dry-run", file).stderr
    offline = command.run(
        "what-if", "--callsign", "DEMO-T20", 39.45, -101.1, "--channel", 29, "--json"
    )

    assert upload.apply()["preview"]["device_losses"] == forecast
    caused = losses_between(before, after := poll_all())
    own = {name: lost for name, lost in caused.items() if name[0] == "wisp"}
    assert 5 < len(caused) < len(before) - 5 and (ACCOUNTS[1], "bus") in caused
    assert foreseen(forecast) == foreseen(json.loads(offline)) == caused
    assert foreseen(asked) == foreseen({"accounts": [waiting]}) == own
    assert (forecast["devices_losing"], forecast["devices_not_checked"]) == (len(caused), 0)
    assert forecast["devices_in_reach"] < len(before)
    assert asked["devices_in_reach"] <= 15
    assert [each["devices_losing"] for each in told] == [len(own)]
    assert f"{len(caused)} devices would lose" in dry_run
    emptied = [
        e["serial"] for a in forecast["accounts"] for e in a["devices"] if e["is_left_with_nothing"]
    ]
    assert (
        emptied
        == [serial for (_, serial), own in after.items() if not any(own.values())]
        == ["narrow"]
    )
    assert server.ok("GET", "/v1/waiting-changes", wisp) == []

    dry_run = command.attempt("versions", "restore", 1, "--dry-run").stderr
    forecast = (rollback := Upload.rollback(server, server.admin, 1)).when_idle()["preview"][
        "device_losses"
    ]
    rollback.apply()
    caused = losses_between(after, poll_all())
    assert foreseen(forecast) == caused != {}
    assert f"{len(caused)} device" in dry_run


def messages_to(server, account, kind):
    with server.installation.store("notification").read() as connection:
        query = tables.messages.select().filter_by(type=kind)
        query = query.join(tables.feed, tables.feed.c.message_id == tables.messages.c.id)
        return [
            row.data for row in connection.execute(query.where(tables.feed.c.account == account))
        ]


def test_a_station_that_is_built_needs_all_its_figures_and_changes_nothing(server, poll_all):
    before, wisp = poll_all(), server.operators["wisp"]
    ask = partial(server.request, "POST", "/v1/what-if", wisp)
    built = {"lat": 39.39, "lon": -101.05, "channel": 29, "erp_kw": 1000, "height_m": 400}
    assert "no station 'KTYPO' is on record" in ask(json={"callsign": "KTYPO", "channel": 9}).text
    assert "give what changes" in ask(json={"callsign": "DEMO-T20"}).text
    assert ask(json=built | {"account": ACCOUNTS[1]}).status_code == 403
    (account,) = (reply := ask(json=built).json())["accounts"]
    holders = [name for name, own in before.items() if name[0] == "wisp" and own[29]]
    lost = next(each for each in account["channels"] if each["channel"] == 29)
    assert lost["devices_losing_it"] == len(holders) > 0  # its contour reaches about 100 km
    settings = server.installation.settings
    with api.open(settings.data_dir, terrain=settings.terrain) as database:
        assert database.what_if(**built, account="wisp").model_dump(mode="json") == reply
    assert poll_all() == before


def test_a_change_that_reaches_no_device_reads_no_grant(server, poll_all):
    poll_all()
    zone = {"kind": "ZONE_KIND_TV_CONTOUR", "centre": {"lat": 45, "lon": -90}, "radius_km": 100}
    change = ChangeFeed(entities=[{"entity": {"zones": [zone]}}], removed_ids=["any"])
    records = grant_records(server.installation)
    assert records.keys_in_reach(Serialized(content=change.SerializeToString()), None) == []


def test_devices_that_there_was_no_time_for_are_counted_apart():
    count = LossCount(["a/ID/1", "a/ID/1\t1", "a/ID/2"], most_s=0)
    assert list(count.pages()) == []
    assert (count.forecast(10).devices_in_reach, count.forecast(10).devices_not_checked) == (2, 2)


def test_a_station_with_only_a_height_above_the_sea_takes_its_mast_along(tmp_path):
    (world := World(tmp_path)).load_stations({"height_agl": "", "height_amsl": GROUND_M + 75})
    found = foresee_station(world.planner, callsign="KAAA", lat=39.6, lon=-100.5)
    assert found.change.endswith("with 1 kW, 75 m above the ground.")
