"""A station's record, a report of an error in it, and a notice against its contour."""

import csv
import re

import pytest
from playwright.sync_api import expect

from tests.console.looks import review
from tests.console.test_roles import MARKUP, check_is_text, rows, sign_in
from tests.support.installer import CONTACT
from tests.support.product import eventually, powers
from wsdb_rules.nominal_powers import NOMINAL_POWERS

SEARCHES = {"demo": ("demo-t", "DEMO-T20"), "national": ("Colby, KS", "KLBY")}
HIGH_SITES = {
    "demo": {"fcc_id": "DEMO-WS1", "lat": 39.6, "lon": -102.3},
    "national": {"fcc_id": "A2UACRS20F", "lat": 40.3, "lon": -116.0},  # 280 m HAAT, in Nevada
}


@pytest.fixture
def imported_row(each_server, request):
    """The station as its source file has it."""
    folder = (
        each_server.product.data_dir / "demo/files"
        if each_server.name == "demo"
        else request.getfixturevalue("shared") / "data/national"
    )
    with (folder / "fcc_tv_station.csv").open() as file:
        callsign = SEARCHES[each_server.name][1]
        return next(row for row in csv.DictReader(file) if row["callsign"] == callsign)


def field_of(page, label):
    return page.locator("dl.record div").filter(has_text=label).locator("dd")


def test_a_station_is_found_and_an_error_in_its_record_is_settled(
    each_server, each_page, open_page, imported_row
):
    server, page, (words, callsign) = each_server, each_page, SEARCHES[each_server.name]
    page.goto("/#/station")
    page.get_by_label("Call sign, facility ID or city").fill(words)
    page.get_by_role("button", name="Find station").click()
    page.get_by_role("link", name=callsign, exact=True).click()
    expect(field_of(page, "RF channel")).to_have_text(imported_row["channel"])
    expect(field_of(page, "ERP")).to_have_text(f"{float(imported_row['erp_kw']):g} kW")
    expect(page.locator("path.protected")).to_be_in_viewport()
    expect(page.get_by_role("link", name="See who was granted")).to_have_attribute(
        "href", re.compile(rf"#/interference\?lat=.*&channel={imported_row['channel']}$")
    )
    review(page, f"station-{server.name}")
    page.go_back()
    expect(rows(page, "Matching stations").filter(has_text=callsign)).to_have_count(1)
    page.go_forward()

    page.get_by_role("link", name="Report an error").click()
    page.get_by_role("textbox", name="Key").fill(server.new_key("broadcaster"))
    page.get_by_role("button", name="Sign in").click()
    send = page.get_by_role("button", name="Send report")
    page.get_by_role("textbox", name=re.compile("^File number")).fill("0000123456")
    page.get_by_label("ERP").fill("5 furlongs")
    page.get_by_label("How you know").fill(MARKUP)
    send.click()
    expect(page.locator("label", has_text="ERP").get_by_role("alert")).to_contain_text("not W, kW")
    page.get_by_label("ERP").fill(f"{1000 * float(imported_row['erp_kw'])} W")  # as it is
    page.reload()
    expect(page.get_by_label("How you know")).to_have_value(MARKUP)
    review(page, f"correction-{server.name}")
    send.click()
    expect(rows(page, "Your reports")).to_contain_text(f"{float(imported_row['erp_kw']):g} kW")
    page.get_by_role("button", name="Report another error").click()
    page.get_by_label("How you know").fill("Hearsay")
    send.click()
    expect(rows(page, "Your reports").filter(has_text="Waiting")).to_have_count(2)

    sign_in(desk := open_page(server), "admin", server.admin)
    reports = rows(desk, "Reported errors").filter(has_text=callsign)
    reports.filter(has_text="File number").get_by_role("button", name="Correct").click()
    check_is_text(desk)
    expect(desk.get_by_label("File number")).to_have_value("0000123456")
    review(desk, f"correct-{server.name}")
    desk.get_by_role("button", name="Correct it").click()
    expect(reports).to_have_count(1, timeout=120_000)
    reports.get_by_role("button", name="Reject").click()
    desk.get_by_label("Outcome").fill("The licence agrees with the record")
    desk.get_by_role("button", name="Reject the report").click()
    expect(reports).to_have_count(0)
    page.reload()
    expect(page.locator("main .tag.bad")).to_have_text("Rejected")
    expect(page.locator("main .tag.good")).to_have_text("Corrected")
    rows(page, "Your reports").get_by_role("link").first.click()
    expect(field_of(page, "File number")).to_have_text("0000123456")


def test_a_notice_marks_the_stations_channel_and_shows_the_site_against_its_contour(
    each_server, each_page
):
    server, page, operator = each_server, each_page, each_server.new_key("operator")
    terms = HIGH_SITES[server.name] | {"serial": "notice-1", "height_m": 30, "max_eirp_dbm": 42}
    answer = server.plan(terms["lat"], terms["lon"]).json()
    planned = [channel for channel, dbm in powers(answer).items() if dbm]
    terms |= {"channels": planned, "contact": CONTACT | {"name": MARKUP}}
    station = next(each for each in answer["notify"] if each["channel"] in planned)
    callsign, channel = station["callsign"], station["channel"]
    watts = NOMINAL_POWERS[powers(answer)[channel]]

    sign_in(page, f"notices?callsign={callsign}", key := server.new_key("broadcaster"))
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
    page.get_by_role("button", name="Subscribe").click()
    expect(rows(page, "Subscriptions")).to_contain_text("Awaits approval")
    (claim,) = server.ok("GET", "/v1/subscriptions", key)
    server.ok("POST", f"/v1/subscriptions/{claim['id']}/approval", server.admin)
    plan = server.ok("POST", "/v1/plans", operator, json=terms)

    card = page.get_by_role("article").filter(has_text="notice-1")
    expect(card.get_by_role("listitem").filter(has_text="your channel")).to_have_text(
        f"Channel {channel}, your channel: {watts}"
    )
    review(page, f"notices-{server.name}")
    card.get_by_role("link", name="See it against your contour").click()
    page.reload()
    # The planning answer measures the same distance in its own way.
    limits = next(each for each in answer["channels"] if each["channel"] == channel)["limited_by"]
    km = min(each["distance_km"] for each in limits if each.get("entity") == callsign)
    expect(page.locator(".figures")).to_contain_text(f"{km:.1f} km" if km else "Inside it")
    expect(page.locator("path.protected")).to_be_in_viewport()
    expect(page.locator("path.site.flagged")).to_be_in_viewport()
    own = rows(page, "Predicted signals").first
    expect(own).to_contain_text(
        re.compile(rf"^{channel}, at {watts}\u2212?\d+.dBu\d+.dBu\u2212?\d+.dB23.dB$")
    )
    check_is_text(page)
    review(page, f"notice-{server.name}")

    page.get_by_role("button", name="Ask for its operating times").click()
    (inquiry,) = eventually(lambda: server.ok("GET", "/v1/inquiries", operator))
    server.ok("POST", f"/v1/inquiries/{inquiry['id']}/answer", operator, json={"answer": "All day"})
    page.get_by_role("link", name="All notices").click()
    expect(page.get_by_text("All day")).to_be_visible()
    page.get_by_role("button", name="Remove").click()
    page.get_by_role("button", name="Remove it").click()
    expect(page.get_by_text("You have no subscriptions")).to_be_visible()
    server.ok("DELETE", f"/v1/plans/{plan['id']}", operator)
