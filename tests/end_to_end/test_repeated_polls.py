"""A poll that repeats an earlier one is answered from memory, but never past a change."""

import json
import uuid
from datetime import timedelta

import pytest

from tests.end_to_end.test_changes import cache_lookups
from tests.support.paws import Paws, airtime, at, call, device, whole_channels
from tests.support.product import eventually
from tests.support.worlds import CONTACT

PLACE = (38.6, -101.6)


def remembered(paws, descriptor, **params):
    """Polls until an answer comes from memory, and returns it."""
    paws.spectrum(descriptor, at(*PLACE), **params)
    hits = cache_lookups(paws.server, "local")
    spec = paws.spectrum(descriptor, at(*PLACE), **params)
    assert cache_lookups(paws.server, "local") == hits + 1
    return spec


@pytest.fixture
def own(server, new_key):
    return Paws(server, new_key("device", uuid.uuid4().hex))


@pytest.mark.parametrize("members", [{}, {"wsdbNarrowband": True}, {"note": ["100%s", "é\n", 1.5]}])
@pytest.mark.parametrize("kind", ["FIXED", "MODE_2"])
def test_it_is_the_same_reply_as_one_worked_out_afresh(own, server, kind, members):
    descriptor = device(kind, **members)
    if kind == "FIXED":
        own.register(at(*PLACE), 8, descriptor)
    ranges = {"frequencyRanges": [{"startHz": 180e6, "stopHz": 581e6}]}
    message = call("getSpectrum", deviceDesc=descriptor, location=at(*PLACE), capabilities=ranges)

    def both():
        body = json.dumps(message | {"id": "%d"}, indent=2)
        again = server.request("POST", "/paws", own.key, content=body).json()
        (afresh,) = own.send([message | {"id": "%d"}])  # a batch is never remembered
        return again["result"]["timestamp"] == afresh["result"]["timestamp"] and (again, afresh)

    both()
    hits = cache_lookups(server, "local")
    again, afresh = eventually(both)
    assert cache_lookups(server, "local") > hits
    assert again == afresh


def test_a_microphone_nearby_ends_it_and_one_far_away_does_not(own, server, product, admin):
    descriptor = own.register(at(*PLACE))
    assert whole_channels(remembered(own, descriptor))[34]

    def book(lat, lon):
        times = {
            "start": product.clock().isoformat(),
            "end": (product.clock() + timedelta(hours=1)).isoformat(),
        }
        form = {
            "callsign": "WMIC",
            "contact": CONTACT,
            "channels": [34],
            "points": [{"lat": lat, "lon": lon}],
        }
        version = server.plan(*PLACE).json()["data_version"]
        booking = server.ok("POST", "/v1/microphones", admin, json=form | times)
        eventually(lambda: server.plan(*PLACE).json()["data_version"] > version)
        return booking["id"]

    bookings, misses = [book(PLACE[0] + 0.05, PLACE[1])], cache_lookups(server, "miss")
    assert whole_channels(own.spectrum(descriptor, at(*PLACE)))[34]
    assert cache_lookups(server, "miss") == misses
    bookings.append(book(*PLACE))
    assert whole_channels(own.spectrum(descriptor, at(*PLACE)))[34] is None
    for booking in bookings:
        server.ok("DELETE", f"/v1/microphones/{booking}", admin)
    eventually(lambda: whole_channels(own.spectrum(descriptor, at(*PLACE)))[34])


def test_a_new_height_or_the_end_of_its_registration_ends_it(own, server, admin):
    descriptor = own.register(at(*PLACE))
    assert any(whole_channels(remembered(own, descriptor)).values())
    own.register(at(*PLACE), 600, descriptor)
    assert not any(whole_channels(own.spectrum(descriptor, at(*PLACE))).values())

    own.register(at(*PLACE), 30, descriptor)
    remembered(own, descriptor)
    server.ok("DELETE", f"/v1/devices/DEMO-WS1/{descriptor['serialNumber']}", admin)
    poll = call("getSpectrum", deviceDesc=descriptor, location=at(*PLACE))
    assert eventually(lambda: own.send(poll).get("error"))["code"] == -302


def test_an_order_ends_it(own, server, admin):
    remembered(own, descriptor := device("MODE_2"))
    order = {"fcc_id": "DEMO-WS1", "serial": descriptor["serialNumber"], "reason": "Interference"}
    server.ok("POST", "/v1/orders", admin, json=order)
    assert "15.715(k)" in eventually(lambda: own.spectrum(descriptor, at(*PLACE)).get("wsdbReason"))


def test_too_much_airtime_ends_it(own, server, product):
    remembered(own, descriptor := device("MODE_2", wsdbNarrowband=True))
    report = airtime(descriptor, product.clock() - timedelta(minutes=2), 40)
    server.ok("POST", "/v1/airtime", own.key, json=[report])
    assert "airtime" in eventually(lambda: own.spectrum(descriptor, at(*PLACE)).get("wsdbReason"))


def test_it_is_only_for_the_key_that_asked_and_while_that_key_is_good(own, paws, server, admin):
    remembered(own, descriptor := own.register(at(*PLACE)))
    poll = call("getSpectrum", deviceDesc=descriptor, location=at(*PLACE))
    assert paws.send(poll)["error"]["code"] == -301
    server.ok("DELETE", f"/v1/keys/{own.key.split('_')[1]}", admin)
    assert eventually(lambda: own.send(poll).get("error"))["code"] == -301


def test_a_fleet_that_asks_all_at_once_is_told_different_times_within_the_hour(own):
    waits_s = {own.spectrum(device("MODE_2"))["rulesetInfo"]["maxPollingSecs"] for _ in range(80)}
    assert len(waits_s) > 20
    assert 1800 <= min(waits_s) <= max(waits_s) == 3600
