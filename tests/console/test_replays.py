"""An operator asks why a device got what it did, what it had before, and what it could lose."""

import csv
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from tests.console.looks import review
from tests.console.test_interference import opened
from tests.support.paws import Paws, at, device
from tests.support.product import eventually
from tests.support.worlds import CONTACT

SITE = {"lat": 38.6, "lon": -102.4}


def test_a_grant_is_replayed_after_its_cause_has_gone_and_a_new_station_is_supposed(
    server, open_page
):
    now = datetime.now(UTC)
    form = {"callsign": "WPAST", "contact": CONTACT, "channels": [29], "points": [SITE]}
    form |= {"start": now.isoformat(), "end": (now + timedelta(days=3)).isoformat()}
    booking = server.ok("POST", "/v1/microphones", server.admin, json=form)
    paws, place = Paws(server, server.new_key("device", "past")), at(*SITE.values())
    server.wait_until_current()
    paws.spectrum(paws.register(place, descriptor=device(serialNumber="past-1")), place)
    then = datetime.now(ZoneInfo("America/Chicago")) + timedelta(seconds=1)
    time.sleep(1)  # the page's field has whole seconds
    server.ok("DELETE", f"/v1/microphones/{booking['id']}", server.admin)
    key, name = server.new_key("operator", "past"), {"fcc_id": "DEMO-WS1", "serial": "past-1"}
    eventually(lambda: server.request("GET", "/v1/replay", key, params=name).is_success)

    page = opened(open_page, server, key, "/#/device?fcc_id=DEMO-WS1&serial=past-1")
    page.get_by_role("link", name="Why?").click()
    expect(page.get_by_text("accounts for this grant on every channel")).to_be_visible()
    expect(page.get_by_role("row").filter(has_text="WPAST")).to_contain_text("29NoneNone")
    review(page, "why")

    page.goto("/#/plan?lat=38.6&lon=-102.4&height=30&channel=29")
    expect(page.locator(".card")).to_contain_text("16 W")
    page.get_by_text("A past moment").click()
    page.get_by_label("Answer as it was at").evaluate(
        "(input, clock) => { input.value = clock; input.form.requestSubmit(); }",
        f"{then:%Y-%m-%dT%H:%M:%S}",
    )
    expect(page.locator(".card")).to_contain_text("WPAST")
    page.reload()
    expect(page.get_by_text("This is the answer of")).to_be_visible()
    review(page, "past-answer")

    page.get_by_role("link", name="What if").click()
    page.get_by_label("Its new site").fill("38.65, -102.4")
    page.get_by_label("Channel").fill("31")
    page.get_by_role("button", name="Show the losses").click()
    expect(page.get_by_role("alert")).to_contain_text("give its ERP, height above ground")
    page.get_by_label("ERP").fill("15")
    page.get_by_label("Height above ground").fill("150")
    page.get_by_role("button", name="Show the losses").click()
    expect(page.get_by_role("row").filter(has_text="past-1")).to_contain_text("30, 31, 32 gone")
    review(page, "what-if")
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save CSV").click()
    with saved.value.path().open(encoding="utf-8-sig") as file:
        assert [row["channel"] for row in csv.DictReader(file)] == ["30", "31", "32"]
