"""A device that polls again is admitted again, so no earlier answer outlives a change."""

import json
import uuid
from datetime import timedelta

import pytest

from tests.support.paws import OWNER, Paws, airtime, at, call, device, whole_channels
from tests.support.product import eventually
from tests.support.worlds import CONTACT, away

PLACE = (38.6, -101.6)


def polled_twice(paws, descriptor):
    """Polls twice, so that anything that is kept between polls has been."""
    paws.spectrum(descriptor, at(*PLACE))
    return paws.spectrum(descriptor, at(*PLACE))


@pytest.fixture
def own(server, new_key):
    return Paws(server, new_key("device", uuid.uuid4().hex))


@pytest.mark.parametrize("members", [{}, {"wsdbNarrowband": True}, {"note": ["100%s", "é\n", 1.5]}])
@pytest.mark.parametrize("kind", ["FIXED", "MODE_2"])
def test_a_lone_poll_gets_the_same_reply_as_one_in_a_batch(own, server, kind, members):
    descriptor = device(kind, **members)
    if kind == "FIXED":
        own.register(at(*PLACE), 8, descriptor)
    ranges = {"frequencyRanges": [{"startHz": 180e6, "stopHz": 581e6}]}
    message = call("getSpectrum", deviceDesc=descriptor, location=at(*PLACE), capabilities=ranges)

    def both():
        body = json.dumps(message | {"id": "%d"}, indent=2)
        again = server.request("POST", "/paws", own.key, content=body).json()
        (afresh,) = own.send([message | {"id": "%d"}])
        return again["result"]["timestamp"] == afresh["result"]["timestamp"] and (again, afresh)

    both()
    again, afresh = eventually(both)
    assert again == afresh


def test_a_microphone_nearby_ends_a_grant_and_one_far_away_does_not(own, server, product, admin):
    descriptor = own.register(at(*PLACE))
    assert whole_channels(polled_twice(own, descriptor))[34]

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
        server.wait_until_current()
        return booking["id"]

    bookings = [book(PLACE[0] + 0.05, PLACE[1])]
    assert whole_channels(own.spectrum(descriptor, at(*PLACE)))[34]
    bookings.append(book(*PLACE))
    assert whole_channels(own.spectrum(descriptor, at(*PLACE)))[34] is None
    for booking in bookings:
        server.ok("DELETE", f"/v1/microphones/{booking}", admin)
    eventually(lambda: whole_channels(own.spectrum(descriptor, at(*PLACE)))[34])


def test_a_new_height_or_the_end_of_its_registration_ends_a_grant(own, server, admin):
    descriptor = own.register(at(*PLACE))
    assert any(whole_channels(polled_twice(own, descriptor)).values())
    own.register(at(*PLACE), 600, descriptor)
    assert not any(whole_channels(own.spectrum(descriptor, at(*PLACE))).values())

    own.register(at(*PLACE), 30, descriptor)
    polled_twice(own, descriptor)
    server.ok("DELETE", f"/v1/devices/DEMO-WS1/{descriptor['serialNumber']}", admin)
    poll = call("getSpectrum", deviceDesc=descriptor, location=at(*PLACE))
    assert eventually(lambda: own.send(poll).get("error"))["code"] == -302


def test_an_order_ends_a_grant(own, server, admin):
    polled_twice(own, descriptor := device("MODE_2"))
    order = {"fcc_id": "DEMO-WS1", "serial": descriptor["serialNumber"], "reason": "Interference"}
    server.ok("POST", "/v1/orders", admin, json=order)
    assert "15.715(k)" in eventually(lambda: own.spectrum(descriptor, at(*PLACE)).get("wsdbReason"))


def test_too_much_airtime_ends_a_grant(own, server, product):
    polled_twice(own, descriptor := device("MODE_2", wsdbNarrowband=True))
    report = airtime(descriptor, product.clock() - timedelta(minutes=2), 40)
    server.ok("POST", "/v1/airtime", own.key, json=[report])
    assert "airtime" in eventually(lambda: own.spectrum(descriptor, at(*PLACE)).get("wsdbReason"))


def test_a_grant_is_only_for_the_key_that_asked_and_while_that_key_is_good(
    own, paws, server, admin
):
    polled_twice(own, descriptor := own.register(at(*PLACE)))
    poll = call("getSpectrum", deviceDesc=descriptor, location=at(*PLACE))
    assert paws.send(poll)["error"]["code"] == -301
    server.ok("DELETE", f"/v1/keys/{own.key.split('_')[1]}", admin)
    assert eventually(lambda: own.send(poll).get("error"))["code"] == -301


def test_a_fleet_that_asks_all_at_once_is_told_different_times_within_the_hour(own):
    waits_s = {own.spectrum(device("MODE_2"))["rulesetInfo"]["maxPollingSecs"] for _ in range(80)}
    assert len(waits_s) > 20
    assert 1800 <= min(waits_s) <= max(waits_s) == 3600


def test_a_wandering_fix_sent_with_its_owner_registers_again_only_past_50_m(own, server, admin):
    descriptor = own.register(at(*PLACE))

    def registered_lat_after_a_poll(metres):
        lat, lon = away(*PLACE, 0, metres / 1000)
        own.spectrum(descriptor, at(lat, lon), owner=OWNER, antenna={"height": 30})
        return server.ok("GET", f"/v1/devices/DEMO-WS1/{descriptor['serialNumber']}", admin)["lat"]

    assert registered_lat_after_a_poll(49) == PLACE[0]
    assert registered_lat_after_a_poll(51) > PLACE[0]
