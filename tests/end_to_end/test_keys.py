"""Bound keys, expiry and last use, through the running services."""

import json
import uuid
from datetime import timedelta

import pytest

from tests.support.paws import OPEN_COUNTRY, OWNER, Paws, airtime, at, call, device, square
from tests.support.product import eventually


class Fleet:
    def __init__(self, server, new_key):
        self.server, self.key = server, new_key("operator", uuid.uuid4().hex)

    def make(self, **terms):
        return self.server.ok("POST", "/v1/keys", self.key, json={"role": "device"} | terms)

    def bound(self, radio):
        made = self.make(fcc_id=radio["fccId"], serial=radio["serialNumber"])
        return Paws(self.server, made["key"])


@pytest.fixture
def fleet(server, new_key):
    return Fleet(server, new_key)


def test_a_bound_key_serves_its_radio_and_its_clients_and_no_other(server, product, fleet):
    master, tower, keyed, client = device(), device(), device("MODE_1"), device("MODE_1")
    paws, shared = fleet.bound(master), Paws(server, fleet.make()["key"])
    keyed_paws = fleet.bound(keyed)
    paws.spectrum(paws.register(descriptor=master))
    shared.register(descriptor=tower)
    server.wait_until_current()
    through = {"masterDeviceDesc": master, "masterDeviceLocation": at()}

    def report(radio):
        reports = [airtime(radio, product.clock(), 1)]
        path = f"/v1/airtime/DEMO-WS1/{radio['serialNumber']}"
        sent = server.request("POST", "/v1/airtime", paws.key, json=reports)
        return sent.status_code, server.request("GET", path, paws.key).status_code

    assert report(master) == report(client) == (202, 200)
    for sender, radio in ((paws, client), (keyed_paws, keyed), (shared, keyed)):
        sender.result("getSpectrum", deviceDesc=radio, **through)
    paws.result("notifySpectrumUse", deviceDesc=client, masterDeviceLocation=at(), spectra=[])

    moved = {"location": at(39.6, -101.6), "antenna": {"height": 30}, "deviceOwner": OWNER}
    for radio, why in (
        (tower, "is a registered device"),
        (tower | {"fccTvbdDeviceType": "MODE_1"}, "is a registered device"),
        (keyed, "has a key of its own"),
        (device(), "is a fixed device"),
    ):
        for method in ("register", "getSpectrum", "notifySpectrumUse"):
            error = paws.error(method, deviceDesc=radio, spectra=[], **through, **moved)
            assert (error["code"], why in error["message"]) == (-301, True), (method, error)
    assert report(tower) == report(keyed) == (403, 403)
    for others in ({"deviceDesc": client, "masterDeviceDesc": tower}, {"masterDeviceDesc": None}):
        asked = {"deviceDesc": device("MODE_2"), "location": at()} | through | others
        assert "as its master" in paws.error("getSpectrum", **asked)["message"]
    assert shared.spectrum(tower)


def test_a_bound_key_uses_the_account_s_fence_and_its_use_is_listed(server, fleet):
    fence = server.ok("POST", "/v1/fences", fleet.key, json=square(*OPEN_COUNTRY, 0.05))["id"]
    paws, idle = fleet.bound(bus := device("MOBILE")), fleet.make(label="spare")
    assert paws.spectrum(bus, antenna={"height": 3}, wsdbFenceId=fence)

    def last_use(text):
        return server.ok("GET", "/v1/keys", fleet.key, params={"q": text})[0]["last_used_at"]

    eventually(lambda: last_use(bus["serialNumber"]))
    assert last_use(idle["label"]) is None
    assert server.ok("GET", "/v1/me", paws.key)["serial"] == bus["serialNumber"]
    asked = {"device": "mobile", "height": 3, "fence": fence}
    assert server.request("GET", "/v1/channels", paws.key, params=asked).status_code == 403


@pytest.mark.long_on_cluster
def test_a_replaced_key_is_warned_of_and_then_refused_by_every_service(server, product, fleet):
    radio = device("MODE_2")
    olds = fleet.make(), fleet.make(fcc_id="DEMO-WS1", serial=radio["serialNumber"])
    path, overlap = f"/v1/airtime/DEMO-WS1/{radio['serialNumber']}", {"overlap_hours": 0.01}
    news = [
        server.ok("POST", f"/v1/keys/{old['id']}/replacement", fleet.key, json=overlap)
        for old in olds
    ]
    server.wait_until_current()
    poll = {"deviceDesc": radio, "location": at()}
    for old in olds:
        (paws := Paws(server, old["key"])).spectrum(radio)
        for reply in (
            server.request("GET", "/v1/me", paws.key),
            server.request("GET", path, paws.key),
            server.request("POST", "/paws", paws.key, json=[call("getSpectrum", **poll)] * 2),
        ):
            assert reply.headers["wsdb-warning"].count("this key expires at") == 1
    product.clock.advance(seconds=37)
    for old, new in zip(olds, news, strict=True):
        assert "expired at" in Paws(server, old["key"]).error("getSpectrum", **poll)["message"]
        for route in ("/v1/me", path):
            assert server.request("GET", route, old["key"]).json()["type"].endswith("key-expired")
            assert "wsdb-warning" not in server.request("GET", route, new["key"]).headers
        assert Paws(server, new["key"]).spectrum(radio)


@pytest.mark.parametrize(
    ("terms", "status", "words"),
    [
        ({"serial": "7"}, 422, "both the radio's FCC ID and its serial"),
        ({"role": "operator", "fcc_id": "A", "serial": "7"}, 422, "only a device key"),
        ({"expires_at": "2001-01-01T00:00:00Z"}, 422, "in the past"),
        ({"expires_at": "9999-12-31T23:59:59-12:00"}, 422, "after the year"),
        ({"label": "a\x00"}, 422, "control character"),
        ({"role": "admin"}, 403, "cannot make one with the role admin"),
        ({"account": "fleet"}, 403, "only for"),
    ],
)
def test_a_key_that_cannot_be_made_is_refused_with_the_cause(server, fleet, terms, status, words):
    reply = server.request("POST", "/v1/keys", fleet.key, json={"role": "device"} | terms)
    assert (reply.status_code, words in reply.json()["detail"]) == (status, True), reply.text


@pytest.mark.long_on_cluster
def test_the_command_binds_replaces_and_lists(server, product):
    end = f"{product.clock() + timedelta(days=30):%Y-%m-%d}"
    radio = "--fcc-id", "demo-ws1", "--serial", (serial := uuid.uuid4().hex)
    create = "keys", "create", "--role", "device"
    old = product.run(*create, *radio, "--label", "Mast", "--expires-at", end).strip()
    new = product.run("keys", "replace", old, "--overlap-hours", 0).strip()
    assert server.ok("GET", "/v1/me", new)["fcc_id"] == "DEMO-WS1"
    listed = [e for e in json.loads(product.run("keys", "list", "--json")) if e["serial"] == serial]
    assert [(e["label"], e["state"]) for e in listed] == [("Mast", "expired"), ("Mast", "active")]
    assert "--expires-at" in product.refusal(*create, "--expires-at", "soon")
