"""An operator watches its fleet, by the routes and by the command."""

import csv
import io
import json
import uuid
from datetime import timedelta
from urllib.parse import quote

import pytest

from tests.support.installer import PEAK, Installer
from tests.support.paws import OPEN_COUNTRY, OWNER, Paws, airtime, at, call, device, square
from tests.support.product import eventually
from tests.support.worlds import CONTACT, away


class Operator:
    def __init__(self, server, new_key):
        self.server, self.account = server, uuid.uuid4().hex
        self.key = new_key("operator", self.account)
        self.paws = Paws(server, new_key("device", self.account))

    def get(self, path="", **query):
        return self.server.ok("GET", f"/v1/fleet{path}", self.key, params=query)


@pytest.fixture
def operator(server, new_key):
    return Operator(server, new_key)


def name_of(descriptor):
    return {"fcc_id": descriptor["fccId"], "serial": descriptor["serialNumber"]}


def status_when(who, descriptor, **expected):
    def status():
        reply = who.server.request("GET", "/v1/fleet/device", who.key, params=name_of(descriptor))
        return reply.is_success and expected.items() <= reply.json().items() and reply.json()

    return eventually(status)


@pytest.mark.long_on_cluster
def test_every_class_of_device_has_a_page_once_it_polls(server, operator):
    paws, fence = operator.paws, square(*OPEN_COUNTRY, 0.05)
    fence_id = server.ok("POST", "/v1/fences?name=Route", paws.key, json=fence)["id"]
    mast, tablet, bus = paws.register(), device("MODE_2"), device("MOBILE")
    sensor, phone = device("MODE_2", wsdbNarrowband=True), device("MODE_1")
    assert status_when(operator, mast, state="never-polled")["last_answer"] is None
    for each in (mast, tablet, sensor):
        paws.spectrum(each)
    paws.spectrum(bus, wsdbFenceId=fence_id, antenna={"height": 3})
    paws.result("getSpectrum", deviceDesc=phone, masterDeviceDesc=mast, masterDeviceLocation=at())

    classes = {"fixed": mast, "mode2": tablet, "mode1": phone, "mobile": bus, "narrowband": sensor}
    pages = {
        kind: status_when(operator, each, state="served", device_class=kind)
        for kind, each in classes.items()
    }
    assert [kind for kind, page in pages.items() if page["registration"]] == ["fixed"]
    assert [kind for kind, page in pages.items() if page["last_answer"]["fence"]] == ["mobile"]
    assert pages["fixed"]["last_answer"]["powers_dbm"]["20"] == 42
    assert pages["narrowband"]["last_answer"]["powers_dbm"]["20"] == 18.6
    assert operator.get("/totals")["by_state"]["served"] == len(operator.get()) == 5
    assert sum(each["devices"] for each in operator.get("/map")["marks"]) == 5
    assert [each["serial"] for each in operator.get(device_class="mobile")] == [bus["serialNumber"]]

    for each in (mast, tablet):
        server.ok("DELETE", "/v1/fleet/device", operator.key, params=name_of(each))
    assert operator.get("/totals")["total"] == 3
    poll = call("getSpectrum", deviceDesc=mast, location=at())
    assert eventually(lambda: paws.send(poll).get("error"))["code"] == -302


def test_a_poll_from_the_wrong_place_shows_as_refused_in_its_own_account_only(
    server, new_key, operator
):
    paws, stranger = operator.paws, Operator(server, new_key)
    mast = paws.register(descriptor=device(serialNumber=f"{operator.account}/1"))
    paws.spectrum(mast)
    poll = call("getSpectrum", deviceDesc=mast, location=at(*away(*OPEN_COUNTRY, 0, 1)))
    assert [each.paws.send(poll)["error"]["code"] for each in (operator, stranger)] == [-302, -301]
    assert status_when(stranger, mast, state="refused")["registration"] is None
    refusal = status_when(operator, mast, state="refused")["last_refusal"]
    assert (refusal["code"], refusal["cause"]) == (-302, "not-registered")
    assert "1000.0 m from where it registered" in refusal["message"]
    assert operator.get("/totals")["by_state"]["refused"] == 1
    paws.spectrum(mast)
    assert status_when(operator, mast, state="served")["last_refusal"] == refusal
    for route in ("devices", "airtime"):
        server.ok("GET", f"/v1/{route}/DEMO-WS1/{operator.account}%2F1", operator.key)


def test_an_order_bars_a_master_at_once_and_its_client_when_that_polls(server, admin, operator):
    master, client = operator.paws.register(), device("MODE_1")

    def poll():
        through = {"masterDeviceDesc": master, "masterDeviceLocation": at()}
        result = operator.paws.result("getSpectrum", deviceDesc=client, **through)
        return result["spectrumSpecs"][0].get("wsdbReason")

    operator.paws.spectrum(master)
    status_when(operator, master, state="served")
    server.ok("POST", "/v1/orders", admin, json=name_of(master) | {"reason": "interference"})
    assert operator.get("/device", **name_of(master))["state"] == "barred"
    eventually(poll)
    assert "its master" in status_when(operator, client, state="barred")["reasons"][0]["text"]

    server.ok("DELETE", "/v1/orders/DEMO-WS1", admin, params={"serial": master["serialNumber"]})
    assert operator.get("/device", **name_of(master))["state"] == "served"
    eventually(lambda: not poll())
    status_when(operator, client, state="served")


@pytest.mark.parametrize("fcc_id", ["DEMO/WS1", "/A/../B/", "A%2FB?#", "X" * 500], ids=len)
def test_an_order_is_lifted_whatever_its_fcc_id_holds(server, admin, fcc_id):
    for serial in (None, "a/b"):
        server.ok(
            "POST",
            "/v1/orders",
            admin,
            json={"fcc_id": fcc_id, "serial": serial, "reason": "A slip"},
        )
    path = f"/v1/orders/{quote(fcc_id, safe='')}"
    lifted = server.request("DELETE", path, admin, params={"serial": "a/b"})
    assert "whole model is still barred" in lifted.headers["Wsdb-Warning"]
    server.ok("DELETE", path, admin)
    assert fcc_id not in {each["fcc_id"] for each in server.ok("GET", "/v1/orders", admin)}


def test_a_high_site_waits_until_four_days_after_its_notice(server, product, new_key):
    installer = Installer(server, new_key)
    installer.terms |= {"channels": [8, 29], "max_eirp_dbm": 42}
    plan, radio = installer.file(), installer.radio
    installer.paws.register(at(*PEAK), descriptor=radio)
    (reason, _) = status_when(installer, radio, state="waiting-on-notice")["reasons"]
    assert plan["still_to_tell"][0] in reason["text"]

    installer.tell(plan["still_to_tell"], product.clock())
    product.clock.advance(days=4, minutes=-30)
    assert installer.granted() == {}
    page = eventually(lambda: (p := status_when(installer, radio))["last_seen_at"] and p)
    assert (page["state"], page["reasons"][0]["until"]) == (
        "waiting-on-notice",
        page["plan"]["operate_from"],
    )
    product.clock.advance(minutes=31)
    status_when(installer, radio, state="served")  # its schedule has had the channels since then
    server.ok("DELETE", installer.path, installer.key)
    assert "needs a plan" in status_when(installer, radio)["reasons"][0]["text"]


def test_a_sensor_is_over_its_airtime_without_polling_again(server, product, operator):
    operator.paws.spectrum(sensor := device("MODE_2", wsdbNarrowband=True))
    report = airtime(sensor, product.clock() - timedelta(minutes=2), 40)
    server.ok("POST", "/v1/airtime", operator.paws.key, json=[report])
    (reason,) = status_when(operator, sensor, state="over-airtime")["reasons"]
    path = f"/v1/airtime/DEMO-WS1/{sensor['serialNumber']}"
    (violation,) = eventually(lambda: server.ok("GET", path, operator.key)["violations"])
    assert reason["until"] == violation["end"]


def test_a_booking_marks_only_the_device_that_it_takes_a_channel_from(
    server, product, new_key, operator
):
    near, far = (38.71, -101.31), (38.81, -101.31)
    victim, other = (operator.paws.register(at(*each)) for each in (near, far))
    for each, place in ((victim, near), (other, far)):
        operator.paws.spectrum(each, at(*place))
        assert "29" in status_when(operator, each, state="served")["last_answer"]["powers_dbm"]
    booking = {"callsign": "WMIC", "contact": CONTACT, "channels": [29]}
    booking["points"] = [{"lat": near[0], "lon": near[1]}]
    booking |= {"start": str(now := product.clock()), "end": str(now + timedelta(hours=1))}
    server.ok("POST", "/v1/microphones", new_key("licensee"), json=booking)
    status_when(operator, victim, has_lost_channels=True)
    assert [each["serial"] for each in operator.get(lost=True)] == [victim["serialNumber"]]
    assert operator.get("/totals")["lost_channels"] == 1


@pytest.mark.long_on_cluster
def test_a_search_gives_the_same_devices_by_route_file_and_command(server, product, operator):
    owner = ["vcard", [["version", {}, "text", "4.0"], ["fn", {}, "text", "Peña [b]Radio"]]]
    serials = [f"={operator.account}-{n}" for n in range(3)]
    for serial in serials:
        where = {
            "location": at(),
            "antenna": {"height": 9},
            "deviceOwner": OWNER | {"owner": owner},
        }
        operator.paws.result("register", deviceDesc=device(serialNumber=serial), **where)
    operator.paws.register()

    page = server.request("GET", "/v1/devices?q=PEÑA&limit=2", operator.key)
    assert [each["serial"] for each in page.json()] == serials[:2]
    assert page.headers["X-Total-Count"] == "3"
    assert [each["serial"] for each in operator.get(q="PEÑA", offset=1)] == serials[1:]
    features = operator.get("/export", q="PEÑA", format="geojson")["features"]
    assert [each["properties"]["serial"] for each in features] == serials
    file = server.request("GET", "/v1/fleet/export?q=PEÑA", operator.key).text
    assert [each["serial"] for each in csv.DictReader(io.StringIO(file))] == [
        f"'{s}" for s in serials
    ]

    assert product.run("devices", "--account", operator.account, "PEÑA", "--csv") == file
    table = product.attempt("devices", f"{operator.account}-", "--most", 1)
    assert "Peña [b]Radio" in table.stdout
    assert (serials[0] in table.stdout, serials[1] in table.stdout) == (True, False)
    assert "3 devices: 3 never polled" in table.stderr
    shown = json.loads(product.run("devices", "show", "demo-ws1", serials[0], "--json"))
    assert shown == operator.get("/device", fcc_id="DEMO-WS1", serial=serials[0])


@pytest.mark.long_on_cluster
def test_an_operator_learns_nothing_of_another_account_s_fleet(server, admin, new_key, operator):
    mast, tablet, stranger = operator.paws.register(), device("MODE_2"), Operator(server, new_key)
    operator.paws.spectrum(tablet)
    status_when(operator, tablet)
    assert (stranger.get(), stranger.get("/map")["marks"]) == ([], [])
    assert stranger.get("/totals")["bounds"] is None
    assert stranger.get("/export", format="geojson")["features"] == []
    for method in ("GET", "DELETE"):
        for each in (mast, tablet):
            reply = server.request(method, "/v1/fleet/device", stranger.key, params=name_of(each))
            assert reply.status_code == 404
    theirs = name_of(mast) | {"account": operator.account}
    for path in ("", "/totals", "/map", "/export", "/device"):
        reply = server.request("GET", f"/v1/fleet{path}", stranger.key, params=theirs)
        assert reply.status_code == 403
    assert server.ok("GET", f"/v1/fleet/totals?account={operator.account}", admin)["total"] == 2


def test_a_bad_filter_is_refused_by_name(server, operator):
    for query, words in {
        "state=asleep": "state",
        "q=%00": "q",
        "south=50&north=40": "south",
        "west=nan": "west",
    }.items():
        reply = server.request("GET", f"/v1/fleet/map?{query}", operator.key)
        assert (reply.status_code, words in reply.json()["detail"]) == (422, True), query
