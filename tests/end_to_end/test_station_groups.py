"""A broadcaster runs one subscription for a group of stations."""

import json
import uuid
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from standardwebhooks import Webhook

from tests.support.installer import TELLING_TWO, Installer
from tests.support.product import eventually

pytestmark = pytest.mark.long_on_cluster


@pytest.fixture(scope="module")
def stations_are_known(server, admin):
    """A new cluster is ready before notification has read the stations."""
    made = server.ok("POST", "/v1/subscriptions", admin, json={"callsign": "DEMO-T8"})
    path = f"/v1/subscriptions/{made['id']}"
    eventually(lambda: server.ok("PUT", path, admin, json={"callsign": "DEMO-T8"})["station"])
    server.ok("DELETE", path, admin)


@pytest.fixture
def group(server, admin, new_key, stations_are_known):
    """Makes requests about one subscription, which it removes afterwards."""
    name = uuid.uuid4().hex
    it = SimpleNamespace(name=name, key=new_key("broadcaster", name))

    def subscribe(**wish):
        made = server.ok("POST", "/v1/subscriptions", it.key, json=wish)
        it.path = f"/v1/subscriptions/{made['id']}"
        return made

    it.subscribe = subscribe
    it.change = lambda **wish: server.ok("PUT", it.path, it.key, json=wish)
    it.decide = lambda step, **body: server.request(
        "POST", f"{it.path}/{step}", admin, json=body or None
    )
    it.now = lambda: server.ok("GET", "/v1/subscriptions", it.key)[0]
    it.approved = lambda: [e["station"] for e in it.now()["claims"] if e["is_approved"]]
    it.deliveries = lambda: server.ok("GET", "/v1/deliveries", it.key)
    yield it
    server.ok("DELETE", it.path, it.key)


@pytest.fixture
def plan(server, new_key):
    """A high site that owes notice to DEMO-T8 and DEMO-T20, among others."""
    installer = Installer(server, new_key)
    installer.terms |= TELLING_TWO
    installer.file()
    yield installer
    server.ok("DELETE", installer.path, installer.key)


def test_an_edit_gains_no_station_without_approval_and_loses_none_meanwhile(server, group):
    def may_look_near(lat, lon, channel):
        place = {"lat": lat, "lon": lon, "channel": channel}
        return server.request("GET", "/v1/grants", group.key, params=place).is_success

    made = group.subscribe(callsigns=["demo-t8", "DEMO-T23", "DEMO T8"])
    assert (made["callsigns"], made["is_approved"]) == (["DEMO-T8", "DEMO-T23"], False)
    assert group.decide("approval").json()["is_approved"]

    changed = group.change(callsigns=["demo t8", "demot23", "DEMO-T23", "DEMO-T20", "DEMO-T99"])
    assert (changed["is_approved"], group.approved()) == (False, ["DEMO-T8", "DEMO-T23"])
    assert changed["warnings"] == ["DEMO-T99 matches no station in force"]
    assert len(server.ok("GET", "/v1/subscriptions?waiting=true", group.key)) == 1
    eventually(lambda: may_look_near(39.7, -100.95, 23))
    assert not may_look_near(39.95, -101.9, 20)

    # The administrator may have looked before the edit.
    assert "added DEMO-T20, DEMO-T99" in group.decide("approval").json()["detail"]
    assert group.decide("approval", callsigns=["DEMO-T20", "KXYZ"]).status_code == 409
    group.decide("rejection", callsigns=["DEMO-T99"], reason="No such station")
    group.decide("approval", callsigns=["demo-t20"])
    assert group.decide("approval").is_success
    assert group.approved() == ["DEMO-T8", "DEMO-T23", "DEMO-T20"]
    eventually(lambda: may_look_near(39.95, -101.9, 20))

    group.change(callsign="DEMO-T8")
    group.change(callsigns=["DEMO-T8", "DEMO-T23"])
    assert group.approved() == ["DEMO-T8"]
    eventually(lambda: not may_look_near(39.7, -100.95, 23))


def test_a_failing_webhook_shows_and_what_waited_for_it_follows_an_edit(
    group, plan, webhooks, mailbox
):
    def told(path):
        calls = (each["data"] for each in webhooks.at(f"/{group.name}/{path}"))
        return [e["callsign"] for e in calls if e["serial"] == plan.radio["serialNumber"]]

    def change(path, *callsigns, **more):
        url = webhooks.url(f"/{group.name}/{path}")
        return group.change(callsigns=callsigns, webhook_url=url, **more)

    webhooks.statuses[f"/{group.name}/down"] = 503
    group.subscribe(callsigns=["DEMO-T8", "DEMO-T20"])
    assert change("down", "DEMO-T8", "DEMO-T20")["webhook_secret"]
    group.decide("approval")
    eventually(lambda: {*told("down")} == {"DEMO-T8", "DEMO-T20"})
    (failing,) = eventually(lambda: group.now()["failing"])
    assert (failing["method"], failing["reason"]) == ("webhook", "HTTP 503")

    changed = change("up", "DEMO-T8")
    assert (changed["failing"], changed["webhook_secret"]) == ([], None)
    eventually(lambda: all(each["state"] != "waiting" for each in group.deliveries()))
    assert told("up") == ["DEMO-T8"]
    assert not [each for each in group.deliveries() if each["target"].endswith("/down")]

    change("up", "DEMO-T8", "DEMO-T20", email=(email := f"{group.name}@example.com"))
    group.decide("approval", callsigns=["DEMO-T20"])
    eventually(lambda: told("up") == ["DEMO-T8", "DEMO-T20"])
    eventually(lambda: mailbox.to(email, plan.radio["serialNumber"]))


def test_a_webhook_is_tested_under_its_present_secret_and_not_too_often(server, group, webhooks):
    def test():
        return server.request("POST", f"{group.path}/test", group.key)

    def is_signed_with(secret):
        """It does not use `verify`, because other tests have moved this server's clock ahead."""
        _, headers, body = [each for each in webhooks.calls if each[0] == hook][-1]
        assert json.loads(body)["type"] == "webhook.test"
        sent_at = datetime.fromtimestamp(int(headers["webhook-timestamp"]), UTC)
        signature = Webhook(secret).sign(headers["webhook-id"], sent_at, body.decode())
        return headers["webhook-signature"] == signature

    hook = f"/{group.name}"
    first = group.subscribe(callsign="DEMO-T8", webhook_url=webhooks.url(hook))["webhook_secret"]
    webhooks.statuses[hook] = 410
    assert test().json() == {"is_delivered": False, "outcome": "HTTP 410"}
    assert (is_signed_with(first), len(group.now()["failing"])) == (True, 1)

    del webhooks.statuses[hook]
    second = server.ok("POST", f"{group.path}/secret", group.key)["webhook_secret"]
    assert test().json()["is_delivered"]
    assert (is_signed_with(second), group.now()["failing"]) == (True, [])
    assert not is_signed_with(first)

    replies = [test() for _ in range(10)]
    assert "5 tests at once" in replies[-1].json()["detail"]
    assert len(webhooks.at(hook)) == 2 + sum(each.is_success for each in replies)
    group.change(callsign="DEMO-T8")
    assert test().json()["detail"] == "this subscription has no webhook_url"


def test_a_bad_edit_is_refused_with_its_cause_and_changes_nothing(server, admin, group):
    group.subscribe(callsigns=[f"K{number}" for number in range(999)])
    other = server.ok("POST", "/v1/subscriptions", group.key, json={"callsign": "DEMO-T8"})
    path = f"/v1/subscriptions/{other['id']}"
    for key, wish, words in (
        (group.key, {"callsigns": ["DEMO-T8", "DEMO-T20"]}, "1000 stations in all"),
        (group.key, {"callsigns": []}, "callsigns"),
        (group.key, {"callsign": "KAAA", "callsigns": ["KBBB"]}, "a callsign, or callsigns"),
        (group.key, {"callsign": "KAAA", "webhook_url": "ftp://a/"}, "must be http"),
        (admin, {}, "between stations and devices"),
    ):
        assert words in server.request("PUT", path, key, json=wish).json()["detail"]
    assert server.ok("GET", "/v1/subscriptions", group.key)[1]["claims"] == other["claims"]
    server.ok("DELETE", path, group.key)
