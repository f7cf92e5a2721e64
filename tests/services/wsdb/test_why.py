"""Replays of grants that something other than the data had a hand in."""

from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

import wsdb as api
from tests.support.in_process import import_region, serving
from tests.support.installer import PEAK, Installer
from tests.support.paws import Paws, airtime, at, dbm_at, device, square, whole_channels
from tests.support.product import Product, eventually
from tests.support.worlds import ADMIN, away
from wsdb.offline.planner import Planner
from wsdb.offline.replays import grant_records
from wsdb_directory.grant_records import GrantChoice
from wsdb_planning.answers.question import Question
from wsdb_planning.replay.grant_replay import grant_replay


@pytest.fixture(scope="module")
def server(tmp_path_factory, region):
    with serving(import_region(tmp_path_factory.mktemp("why"), region)) as server:
        yield server


def new_key(server, role, account=None):
    asked = {"role": role, "account": account}
    return server.ok("POST", "/v1/keys", server.admin, json=asked)["key"]


def ask(server, radio, key=None, **more):
    asked = {"fcc_id": radio["fccId"], "serial": radio["serialNumber"]} | more
    return server.request("GET", "/v1/replay", key or server.admin, params=asked)


def why(server, radio, is_awaited=bool, **more):
    return eventually(
        lambda: (r := ask(server, radio, **more)).is_success and is_awaited(r.json()) and r.json()
    )


def causes(record):
    return [each["cause"] for each in record["withheld"]]


def test_an_order_is_named_after_it_has_been_lifted(server):
    order = {"fcc_id": "DEMO-WS1", "serial": (radio := device("MODE_2"))["serialNumber"]}
    server.ok("POST", "/v1/orders", server.admin, json=order | {"reason": "FCC letter"})
    server.wait_until_current()
    polled = server.paws.result("getSpectrum", deviceDesc=radio, location=at())["timestamp"]
    server.ok("DELETE", f"/v1/orders/DEMO-WS1?serial={order['serial']}", server.admin)
    record = why(server, radio, at=polled)
    assert (record["is_reproduced"], causes(record)) == (True, ["order"])
    channel = next(each for each in record["channels"] if each["channel"] == 29)
    assert (channel["granted_dbm"], channel["allowed_dbm"]) == (None, 20)

    settings = server.installation.settings
    command = Product(settings.data_dir, settings.terrain)
    printed = command.run("why", "demo-ws1", order["serial"], "--at", polled)
    assert "Withheld: 15.715(k)" in printed
    with api.open(settings.data_dir, terrain=settings.terrain, rules="2020-draft") as database:
        other = database.why("DEMO-WS1", order["serial"], at=datetime.fromisoformat(polled))
    assert (other.answer, other.is_reproduced, other.withheld[0].cause) == (None, False, "order")
    assert "the rules were current at that moment" in other.verdict


def test_spent_airtime_and_a_missing_plan_are_named(server):
    sensor = server.paws.register(descriptor=device(wsdbNarrowband=True))
    report = airtime(sensor, datetime.now(UTC) - timedelta(minutes=5), seconds=37, channel=20)
    server.ok("POST", "/v1/airtime", server.paws.key, json=[report])
    eventually(lambda: dbm_at(server.paws.spectrum(sensor), 509) is None)
    record = why(server, sensor, causes)
    assert [each["channel"] for each in record["channels"] if each["withheld_by"]] == [20]
    assert (record["is_reproduced"], causes(record)) == (True, ["airtime"])

    installer = Installer(server, partial(new_key, server))
    installer.paws.register(at(*PEAK), descriptor=installer.radio)
    assert installer.granted() == {}
    record = why(server, installer.radio)
    assert (record["is_reproduced"], causes(record)) == (True, ["plan"])


def test_all_that_a_device_asked_is_replayed(server):
    corners = square(39.3, -101.2, 0.02)["coordinates"][0]
    region = {"region": {"exterior": [{"latitude": y, "longitude": x} for x, y in corners]}}
    ranges = {"frequencyRanges": [{"startHz": 560e6, "stopHz": 566e6}]}
    for radio, place, more, expected in (
        (device("MOBILE"), region, {"antenna": {"height": 3}}, []),
        (device("MODE_2"), at(semiMajorAxis=20_000, semiMinorAxis=20_000), {}, []),
        (server.paws.register(), at(), {"wsdbTalksToPortables": True}, []),
        (device("MODE_2"), at(), {"capabilities": ranges}, ["device"]),
    ):
        granted = whole_channels(server.paws.spectrum(radio, place, **more))
        record = why(server, radio)
        assert {each["channel"]: each["granted_dbm"] for each in record["channels"]} == granted
        assert (record["is_reproduced"], causes(record), granted[2]) == (
            True,
            expected,
            42 if place is region else None,
        )


def test_a_replay_that_differs_from_the_grant_says_so(server):
    server.paws.spectrum(radio := server.paws.register())
    why(server, radio)
    choice = GrantChoice(fcc_id="DEMO-WS1", serial=radio["serialNumber"])
    grant = grant_records(installation := server.installation).past_grant(ADMIN, "test", choice)
    grant.powers_dbm |= {21: 42, 29: 20}
    answer = Planner(installation).answer(Question(grant.lat, grant.lon, height=30))
    record = grant_replay(installation.rules, grant, answer, grant.at)
    assert not record.is_reproduced
    assert record.verdict.endswith("on channel 21, 29.")


def test_each_caller_may_replay_only_what_it_may_see(server):
    viewer = 39.75, -101.75  # outside the separation from DEMO-T8
    paws, station = Paws(server, new_key(server, "device", "wisp")), new_key(server, "broadcaster")
    paws.spectrum(mast := paws.register(place := at(*away(*viewer, 0, 6))), place)
    assert why(server, mast, key=new_key(server, "operator", "wisp"))["account"] == "wisp"
    stranger = new_key(server, "operator", "bystander")
    assert ask(server, mast, stranger).status_code == 404
    assert ask(server, mast, stranger, account="wisp").status_code == 403
    assert ask(server, mast, station).status_code == 403

    claim = server.ok("POST", "/v1/subscriptions", station, json={"callsign": "DEMO-T8"})
    server.ok("POST", f"/v1/subscriptions/{claim['id']}/approval", server.admin)
    contact = {"name": "Chief Engineer", "phone": "785-555-0142", "email": "engineer@tv.example"}
    complaint = {"lat": viewer[0], "lon": viewer[1], "radius_km": 15, "channel": 8}
    complaint |= {"description": "Blocks on screen", "contact": contact}
    report = server.ok("POST", "/v1/interference-reports", station, json=complaint)["id"]
    record = ask(server, mast, station, report=report).json()
    assert [each["channel"] for each in record["channels"]] == [7, 8, 9]
    assert (record["account"], record["is_reproduced"]) == (None, True)
    assert ask(server, mast, new_key(server, "broadcaster"), report=report).status_code == 404
    assert ask(server, server.paws.register(), station, report=report).status_code == 403
    trail = server.ok("GET", "/v1/audit/registry", server.admin)
    assert "refused" in next(e for e in trail if e["action"] == "replay grant")["details"]
