"""A station engineer traces a complaint, an operator answers, and an administrator orders."""

import csv
import re
from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.console.looks import on_a_phone, review
from tests.support.paws import Paws, at, device, whole_channels
from tests.support.product import eventually
from tests.support.worlds import away

# A station, its channel, a viewer beyond its contour, and a certified model.
CASES = {
    "demo": ("DEMO-T23", 23, (40.2, -100.95), "DEMO-WS1"),
    "national": ("KLBY", 17, (40.1, -101.0), "A2UACRS20F"),
}
MARKUP = "<b>Blocks</b> on screen since noon"


def opened(open_page, server, key, address):
    (page := open_page(server)).goto(address)
    page.get_by_role("textbox", name="Key").fill(key)
    page.get_by_role("button", name="Sign in").click()
    return page


def test_a_complaint_goes_from_the_look_up_to_an_order(each_server, open_page):
    server, (callsign, channel, viewer, fcc_id) = each_server, CASES[each_server.name]
    tv, wisp = server.new_key("broadcaster", "station"), server.new_key("operator", "wisp")
    claim = server.ok("POST", "/v1/subscriptions", tv, json={"callsign": callsign})
    server.ok("POST", f"/v1/subscriptions/{claim['id']}/approval", server.admin)
    paws = Paws(server, server.new_key("device", "wisp"))
    masts = {f"mast-{km}": at(*away(*viewer, 50 * km, km)) for km in (1, 6)}
    for serial, place in masts.items():
        mast = paws.register(place, descriptor=device(fccId=fcc_id, serialNumber=serial))
        paws.spectrum(mast, place)
    paws.spectrum(device("MODE_2", fccId=fcc_id, serialNumber="laptop"), at(*away(*viewer, 0, 9)))
    question = {"lat": viewer[0], "lon": viewer[1], "radius_km": 15, "channel": channel}
    eventually(
        lambda: "laptop" in server.request("GET", "/v1/grants", server.admin, params=question).text
    )

    page = opened(open_page, server, tv, "/#/interference")
    page.get_by_label("Location", exact=True).fill(f"{viewer[0]}, {viewer[1]}")
    page.get_by_label("Channel").fill(str(channel - 1))
    page.get_by_label("Within (km)").fill("0.1")
    page.get_by_role("button", name="Look up").click()
    expect(page.get_by_text(f"Channel {channel - 2} was left out")).to_be_visible()
    expect(page.get_by_text(f"granted channel {channel - 1} or {channel} in")).to_be_visible()
    expect(page.locator(".note.good")).to_have_count(0)
    page.get_by_label("Channel").fill(str(channel))
    page.get_by_label("Within (km)").fill("15")
    page.get_by_role("button", name="Look up").click()
    rows = page.get_by_role("region", name="Devices").locator("tbody tr")
    expect(rows).to_have_count(3)
    expect(rows.first).to_contain_text(re.compile(r"mast-1.*Example Networks.*1\.0 km.*co-channel"))
    expect(rows.last).to_contain_text("1 portable or mobile device")
    review(page, f"look-up-{server.name}")
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save CSV").click()
    with saved.value.path().open(encoding="utf-8-sig") as file:
        assert {row["serial"] for row in csv.DictReader(file)} == {*masts, ""}

    page.reload()
    page.get_by_label("Report mast-6").uncheck()
    page.get_by_label("What happened").fill(MARKUP)
    page.get_by_label("Your name").fill("Chief Engineer")
    page.get_by_label("Phone").fill("785-555-0142")
    page.get_by_label("Email").fill("engineer@tv.example")
    asked_place = page.get_by_label("Location", exact=True).input_value()
    with on_a_phone(page):
        page.locator("path.site").first.click()
        expect(rows.first).to_be_in_viewport()
    expect(page.get_by_label("Location", exact=True)).to_have_value(asked_place)
    with page.expect_response(re.compile(r"/v1/grants\?")):
        page.locator("#map").click()  # its middle, so the same devices are found again
    expect(page.get_by_text("This is as you left it")).to_be_visible()
    page.reload()
    expect(page.get_by_label("What happened")).to_have_value(MARKUP)
    page.get_by_role("button", name="File the report").click()
    expect(page.get_by_role("list", name="Story")).to_contain_text(MARKUP)
    expect(rows).to_have_count(2)

    operator = opened(open_page, server, wisp, "/#/interference")
    operator.get_by_role("link", name=f"{callsign}, channel {channel}").click()
    operator.get_by_label("Your answer").fill("We will lower it on Monday")
    operator.get_by_role("button", name="Answer").click()
    expect(operator.get_by_role("list", name="Story")).to_contain_text("wisp answered")
    operator.get_by_role("link", name="Notices").click()
    news = operator.get_by_role("article").filter(has_text=f"channel {channel}: a report")
    news.get_by_role("link", name="Open the report").click()
    expect(operator.get_by_role("list", name="Story")).to_contain_text("wisp answered")

    admin = opened(open_page, server, server.admin, page.url)
    admin.get_by_role("button", name="Order no channels for mast-1").click()
    admin.get_by_role("button", name="Give the order").click()
    expect(admin.get_by_role("list", name="Story")).to_contain_text("ordered no channels for")
    barred = device(fccId=fcc_id, serialNumber="mast-1")
    eventually(lambda: not any(whole_channels(paws.spectrum(barred, masts["mast-1"])).values()))
    admin.get_by_label("Comment").fill("Stopped until the antenna is lowered")
    admin.get_by_label("This is the outcome").check()
    admin.get_by_role("button", name="Send").click()
    admin.get_by_role("button", name="Close the report").click()
    expect(admin.get_by_text("Closed", exact=True)).to_be_visible()
    review(admin, f"report-{server.name}")
    admin.goto(f"/#/interference?{urlencode(question)}")
    expect(admin.get_by_role("row").filter(has_text="mast-1")).to_contain_text("BarredSince")

    server.ok("DELETE", f"/v1/orders/{fcc_id}?serial=mast-1", server.admin)
    server.ok("DELETE", f"/v1/subscriptions/{claim['id']}", tv)
