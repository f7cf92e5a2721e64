"""An operator finds what is wrong in its fleet, on the demo and on the national data."""

import csv
import re
import uuid
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.console.looks import on_a_phone, review
from tests.console.test_roles import MARKUP, check_is_text, rows, sign_in
from tests.support.paws import Paws, airtime, at, call, device, square, whole_channels
from tests.support.product import eventually
from tests.support.worlds import CONTACT

FCC_IDS = {"demo": "DEMO-WS1", "national": "A2UACRS20F"}
MASTS = 24
REPORTS, REPORTER_FIELDS = "/v1/interference-reports", ("name", "phone", "email")


class Fleet:
    """Masts on a grid, of which one is barred, one has lost a channel and one has never polled."""

    def __init__(self, server):
        self.server, self.name = server, uuid.uuid4().hex[:6]
        self.key = server.new_key("operator", self.name)
        self.paws = Paws(server, server.new_key("device", self.name))
        places = [(38.71 + n // 6 / 10, -100.91 + n % 6 / 10) for n in range(MASTS)]
        masts = [self.device(f"mast/{n:02}") for n in range(MASTS)]
        for mast, place in zip(masts, places, strict=True):
            self.paws.register(at(*place), descriptor=mast)
        specs = [self.paws.spectrum(masts[n], at(*places[n])) for n in range(MASTS - 1)]
        self.barred, self.victim = masts[7]["serialNumber"], masts[9]["serialNumber"]
        order = {"fcc_id": FCC_IDS[server.name], "serial": self.barred, "reason": "interference"}
        server.ok("POST", "/v1/orders", server.admin, json=order)
        self.channel = max(c for c, dbm in whole_channels(specs[9]).items() if dbm and c < 36)
        self.victim_place = places[9]
        self._book(self.victim_place)

        self.paws.spectrum(
            sensor := self.device(MARKUP, "MODE_2", wsdbNarrowband=True), at(38.8, -100.3)
        )
        report = airtime(sensor, datetime.now(UTC) - timedelta(minutes=2), 40)
        server.ok("POST", "/v1/airtime", self.paws.key, json=[report])
        fence = server.ok("POST", "/v1/fences?name=7", self.key, json=square(38.9, -100.3, 0.04))
        bus = self.device("bus", "MOBILE")
        self.paws.spectrum(bus, wsdbFenceId=fence["id"], antenna={"height": 3})
        eventually(self._has_settled)

    def device(self, serial, kind="FIXED", **more):
        fcc_id = FCC_IDS[self.server.name]
        return device(kind, fccId=fcc_id, serialNumber=f"{self.name}-{serial}", **more)

    def _book(self, place):
        booking = {"callsign": "WMIC", "contact": CONTACT, "channels": [self.channel]}
        booking["points"] = [{"lat": place[0], "lon": place[1]}]
        booking |= {"start": str(now := datetime.now(UTC)), "end": str(now + timedelta(hours=3))}
        self.server.ok("POST", "/v1/microphones", self.server.new_key("licensee"), json=booking)

    def _has_settled(self):
        totals = self.server.ok("GET", "/v1/fleet/totals", self.key)
        states = totals["by_state"]
        return (states["served"], states["over-airtime"], totals["lost_channels"]) == (23, 1, 1)


@pytest.fixture(
    scope="module",
    params=["server", pytest.param("national", marks=pytest.mark.long)],
    ids=["demo", "national"],
)
def fleet(request):
    return Fleet(request.getfixturevalue(request.param))


@pytest.fixture
def page(open_page, fleet):
    sign_in(page := open_page(fleet.server), "fleet", fleet.key)
    expect(page.get_by_text("26 devices in view on the map")).to_be_visible()
    return page


def total(page, name):
    return page.get_by_role("group", name="Devices by state").get_by_role("button", name=name)


def test_an_operator_sees_what_needs_attention_and_why(page, fleet):
    for name in ("26 All", "1 Barred", "1 Over airtime", "1 Never polled", "0 Silent"):
        expect(total(page, name)).to_be_visible()
    expect(rows(page, "Devices")).to_have_count(20)
    for number, state in enumerate(("Barred", "Over airtime", "Never polled", "Lost channels")):
        expect(rows(page, "Devices").nth(number)).to_contain_text(state)
    check_is_text(page)
    review(page, f"fleet-{fleet.server.name}")

    total(page, "1 Lost channels").click()
    expect(rows(page, "Devices")).to_have_count(1)
    expect(page.get_by_text("1 device in view on the map")).to_be_visible()
    page.get_by_role("link", name=fleet.victim).click()
    expect(page.locator("main")).to_contain_text("Example Networks")
    loss = rf"Channel {fleet.channel} lost from .* C[SD]T until .* C[SD]T: .*WMIC"
    expect(page.locator("main")).to_contain_text(re.compile(loss))
    review(page, f"device-{fleet.server.name}")

    page.go_back()
    expect(total(page, "1 Lost channels")).to_have_attribute("aria-pressed", "true")
    total(page, "1 Barred").click()
    page.get_by_role("link", name=fleet.barred).click()
    expect(page.get_by_text("The FCC has ordered no channels for this device")).to_be_visible()


def test_an_open_report_of_interference_is_shown_until_it_is_closed(page, fleet):
    server, (lat, lon) = fleet.server, fleet.victim_place
    report = {"lat": lat, "lon": lon, "radius_km": 1, "channel": fleet.channel, "callsign": "WMIC"}
    report |= {"description": "Dropouts", "contact": {k: CONTACT[k] for k in REPORTER_FIELDS}}
    report_id = server.ok("POST", REPORTS, server.admin, json=report)["id"]
    reminder = page.get_by_text(f"WMIC reports interference on channel {fleet.channel}")
    page.get_by_role("button", name="Refresh").click()
    expect(reminder).to_be_visible()
    server.ok("POST", f"{REPORTS}/{report_id}/closure", server.admin, json={"text": "A bad cable"})
    page.get_by_role("button", name="Refresh").click()
    expect(reminder).to_have_count(0)


def test_an_operator_searches_pages_and_saves_the_list(page, fleet):
    page.get_by_label("Find a device").fill("MAST/")
    expect(page.get_by_text("1 to 20 of 24 devices")).to_be_visible()
    with on_a_phone(page):
        page.get_by_role("button", name="Next").click()
        page.get_by_text("21 to 24 of 24 devices").wait_for()
        page.get_by_role("button", name="Previous").click()
        expect(page.get_by_text("1 to 20 of 24 devices")).to_be_in_viewport()
    page.get_by_role("button", name="Next").click()
    page.reload()
    expect(page.get_by_text("21 to 24 of 24 devices")).to_be_visible()
    page.emulate_media(media="print")
    expect(page.get_by_text("Searched for: “MAST/”")).to_be_visible()
    page.emulate_media(media="screen")
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save CSV").click()
    assert saved.value.path().read_bytes().startswith(b"\xef\xbb\xbf")  # which Excel needs
    listed = list(csv.DictReader(saved.value.path().read_text("utf-8-sig").splitlines()))
    assert (len(listed), listed[0]["serial"], listed[0]["state"]) == (24, fleet.barred, "barred")
    page.get_by_label("Find a device").fill("%")
    page.get_by_role("link", name="Show them all").click()
    expect(total(page, "26 All")).to_be_visible()


def test_a_device_that_does_not_register_is_opened_from_the_map(page, fleet):
    page.get_by_label("Class").select_option("narrowband")
    expect(page.get_by_text("1 device in view on the map")).to_be_visible()
    expect(page.locator("[aria-busy]")).to_have_count(0)
    page.locator("#map").hover()
    expect(page.get_by_role("tooltip")).to_contain_text(f"{MARKUP} · Over airtime")
    page.locator("#map").click()
    expect(rows(page, "Airtime")).to_contain_text("40.0 s")
    expect(page.get_by_text("Only fixed devices register")).to_be_visible()
    check_is_text(page)
    review(page, f"sensor-{fleet.server.name}")


def test_radios_on_one_tower_are_listed_from_its_mark_and_one_is_removed(open_page, server):
    key, paws = server.new_key("operator", "tower"), Paws(server, server.new_key("device", "tower"))
    for serial, lon in (("north", -100), ("south", -100), ("west", -100.5), ("east", -99.5)):
        paws.register(at(38.9, lon), descriptor=device(serialNumber=f"tower-{serial}"))
    sign_in(page := open_page(server), "fleet", key)
    expect(page.get_by_text("4 devices in view on the map")).to_be_visible()
    page.locator("#map").click()
    expect(rows(page, "Devices")).to_contain_text(["tower-north", "tower-south"])
    expect(rows(page, "Devices")).to_have_count(2)
    page.reload()
    expect(page.get_by_label("Only those in view")).to_be_checked()
    expect(page.get_by_text("2 devices in view on the map")).to_be_visible()

    paws.send(
        call("getSpectrum", deviceDesc=device(serialNumber="tower-south"), location=at(38.91, -100))
    )
    eventually(lambda: server.ok("GET", "/v1/fleet/totals", key)["by_state"]["refused"])
    page.get_by_role("button", name="Refresh").click()
    total(page, "1 Refused").click()
    page.get_by_role("link", name="tower-south").click()
    expect(
        page.get_by_text(re.compile("PAWS error -302: .* from where it registered"))
    ).to_be_visible()
    page.get_by_role("button", name="Remove from the fleet").click()
    page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(total(page, "3 All")).to_be_visible()
    page.goto("/#/device?fcc_id=DEMO-WS1&serial=tower-south")
    expect(page.get_by_role("alert")).to_contain_text(re.compile("No .*tower-south"))


def test_a_channel_that_is_booked_for_tonight_counts_as_granted_now(open_page, server):
    tonight, key = datetime.now(UTC) + timedelta(hours=18), server.new_key("operator", "evening")
    booking = {"callsign": "WMIC", "contact": CONTACT, "channels": [29]}
    booking["points"] = [{"lat": 38.55, "lon": -102.2}]
    booking |= {"start": str(tonight), "end": str(tonight + timedelta(hours=3))}
    server.ok("POST", "/v1/microphones", server.new_key("licensee"), json=booking)
    server.wait_until_current()
    paws, place = Paws(server, server.new_key("device", "evening")), at(38.55, -102.2)
    mast = paws.register(place, descriptor=device(serialNumber="evening"))
    assert whole_channels(paws.spectrum(mast, place))[29] == 42
    name = "fcc_id=DEMO-WS1&serial=evening"
    eventually(
        lambda: server.request("GET", f"/v1/fleet/device?{name}", key).json().get("last_answer")
    )

    sign_in(page := open_page(server), f"device?{name}", key)
    expect(rows(page, "Channels granted").filter(has_text="42 dBm")).to_contain_text("29")
    expect(page.get_by_text("it has less power, or none, on channel 29.")).to_be_visible()
    assert "less or none on 29" in server.product.run("devices", "show", "DEMO-WS1", "evening")
