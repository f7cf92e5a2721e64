"""What an administrator sees of a booking that cuts other accounts' devices off."""

import json
import uuid
from datetime import timedelta

import pytest

from tests.end_to_end.test_registrations import booking, power
from tests.services.wsdb_ingestion.registrations.test_plausibility import REAL, REAL_CONTACT
from tests.support.paws import Paws, at
from tests.support.product import eventually
from tests.support.worlds import away

TOWER = (40.3, -102.7)


@pytest.mark.long_on_cluster
def test_a_theatre_passes_and_a_land_grab_is_flagged_with_the_devices_that_it_cut_off(
    server, product, admin, new_key
):
    paws = Paws(server, new_key("device", account := uuid.uuid4().hex))
    theatre_place, far_place = away(*TOWER, 0, 0.5), away(*TOWER, 180, 5)
    near, far = (paws.register(at(*place)) for place in (TOWER, far_place))
    for radio, place in ((near, TOWER), (far, far_place)):
        paws.spectrum(radio, at(*place))

    def book(place, **changes):
        points = [{"lat": place[0], "lon": place[1]}]
        form = booking(product.clock(), contact=REAL_CONTACT, points=points) | changes
        return server.ok("POST", "/v1/microphones", new_key("licensee"), json=form)

    def cut_offs(made):
        return server.ok("GET", f"/v1/registrations/{made['id']}/cut-offs", admin)

    def flagged():
        listed = server.ok("GET", "/v1/registrations?flagged=true&limit=1000", admin)
        return {each["id"]: each for each in listed}

    theatre = book(theatre_place, channels=[20, 21], rrule="FREQ=DAILY")
    (loss,) = eventually(lambda: cut_offs(theatre))
    assert (loss["account"], loss["serial"]) == (account, near["serialNumber"])
    assert (loss["lost_channels"], loss["has_no_channel_left"]) == ([20, 21], False)
    assert theatre["id"] not in flagged()

    next_week = booking(product.clock() + timedelta(days=7))
    later = book(theatre_place, channels=[22], start=next_week["start"], end=next_week["end"])
    (loss,) = cut_offs(later)
    assert (loss["serial"], loss["lost_channels"]) == (near["serialNumber"], [22])
    assert loss["is_foreseen"]

    end = (product.clock() + timedelta(days=365)).isoformat()
    grab = book(TOWER, callsign="NOSUCHCALL", channels="all", end=end)
    for words in ("NOSUCHCALL", "all channels for 8,760 hours", near["serialNumber"]):
        assert any(words in flag for flag in grab["flags"]), words
    eventually(lambda: power(server, 22, TOWER) is None)
    (loss,) = eventually(lambda: cut_offs(grab))
    assert (loss["serial"], loss["has_no_channel_left"]) == (near["serialNumber"], True)
    seen = flagged()[grab["id"]]
    assert seen["devices_cut_off"] == 1
    assert "it has left a device of another account with no TV channel" in seen["flags"]

    assert grab["id"] in product.run("registrations", "list", "--flagged")
    own = product.run("registrations", "list", "--account", theatre["account"])
    assert json.loads(own)["id"] == theatre["id"]
    listed = json.loads(product.run("registrations", "cut-offs", grab["id"]))
    assert listed["serial"] == near["serialNumber"]
    product.run("registrations", "review", grab["id"])
    assert grab["id"] not in flagged()

    # A change to something harmless does not wipe out what the booking has done.
    tame = booking(product.clock() + timedelta(days=300), contact=REAL_CONTACT)
    changed = server.ok("PUT", f"/v1/microphones/{grab['id']}", admin, json=tame)
    assert any("no TV channel" in flag for flag in changed["flags"])
    for made in (theatre, later, grab):
        server.ok("DELETE", f"/v1/microphones/{made['id']}", admin)
    assert server.request("GET", f"/v1/registrations/{grab['id']}/cut-offs", admin).is_error


@pytest.mark.long_on_cluster
def test_a_600_mhz_area_lists_its_victims_though_answers_hide_its_id(server, paws, admin):
    server.ok("PUT", "/v1/open-bands/service-band", admin)
    place = (39.7, -101.45)  # out of reach of test_interference's report

    def channels():
        return [each["channel"] for each in server.plan(*place).json()["channels"]]

    eventually(lambda: 40 in channels())
    server.wait_until_current()
    paws.spectrum(radio := paws.register(at(*place)), at(*place))
    form = REAL["600mhz-areas"] | {"contact": REAL_CONTACT}
    made = server.ok("POST", "/v1/600mhz-areas", admin, json=form)
    try:
        path = f"/v1/registrations/{made['id']}/cut-offs?limit=1000"
        eventually(lambda: radio["serialNumber"] in server.request("GET", path, admin).text)
    finally:
        server.ok("DELETE", f"/v1/600mhz-areas/{made['id']}", admin)
        server.ok("DELETE", "/v1/open-bands/service-band", admin)
    eventually(lambda: 40 not in channels())
    server.wait_until_current()
