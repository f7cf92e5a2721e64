"""An installer's job: from a town's name to a report, and for a high site to a cleared plan."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.console.conftest import SETTINGS, serving
from tests.console.files import placemark_names, saved, saved_rows
from tests.console.looks import THUMB_PX, on_a_phone, review
from tests.support.paws import Paws, at, device, whole_channels
from tests.support.product import Product, powers
from wsdb_rules.nominal_powers import NOMINAL_POWERS

FCC_IDS = {"demo": "DEMO-WS1", "national": "A2UACRS20F"}
HIGH_SITES = {"demo": (39.6, -102.3), "national": (38.3, -117.2)}
NAME = "<b>=1+1</b>"


def open_channels(answer):
    return {channel for channel, dbm in powers(answer).items() if dbm}


def ask_about_colby(page, server, feet):
    page.goto("/")
    page.get_by_label("Antenna height").fill(str(feet))
    page.get_by_label("Units").select_option(label="feet")
    page.get_by_label("Gain").fill("14")
    page.get_by_label("Location").fill("Colby, Kansas")
    page.keyboard.press("Enter")
    expect(page.get_by_role("radio")).to_have_count(35)
    (colby, *_) = server.ok("GET", "/v1/places", params={"q": "Colby, KS"})
    return server.plan(colby["lat"], colby["lon"], height=f"{feet}ft", gain=14).json()


def test_an_installer_works_in_feet_and_takes_the_answer_away(each_page, each_server):
    page, answer = each_page, ask_about_colby(each_page, each_server, feet=30)
    expect(page.locator(".figures")).to_contain_text(f"{answer['haat_m'] / 0.3048:.0f} ft")
    rows = page.get_by_role("region", name="Spectrum that may be used").locator("tbody tr")
    expect(rows).to_have_count(len(open_channels(answer)) + len(answer["bonded"]) + 1)
    expect(rows.filter(has_text="Bonded")).not_to_have_count(0)
    expect(rows.last).to_contain_text("Duplex gap 657–663")  # noqa: RUF001

    best = next(each for each in answer["channels"] if each["max_eirp_dbm"] == 42)
    number = page.get_by_role("button", name=str(best["channel"]), exact=True)
    # 15.709(c)(2): 1 W, less 1 dB for each dB of gain above 12 dBi.
    expect(rows.filter(has=number)).to_contain_text("28 dBm")
    limited = next(
        e for e in answer["channels"] if e["max_eirp_dbm"] and e["limited_by"][0]["entity"]
    )
    page.get_by_role("button", name=str(limited["channel"]), exact=True).click()
    expect(page.get_by_role("heading", name=f"Channel {limited['channel']}")).to_be_in_viewport()
    expect(page.locator("path.protected").first).to_be_attached()

    lines = saved_rows(page)
    assert {
        int(line["first_channel"]): float(line["max_eirp_dbm"] or 0) or None
        for line in lines
        if line["kind"] == "Channel"
    } == powers(answer)
    assert {(line["name"], line["height_m"]) for line in lines} == {("Colby, KS", "9.144")}
    assert {line["kind"] for line in lines} == {"Channel", "Bonded", "Duplex gap"}
    site, *contours = placemark_names(saved(page, "Save KML"))
    assert site == "Colby, KS"
    limits = [limit for each in answer["channels"] for limit in each["limited_by"]]
    drawn = {limit["entity"] for limit in limits if limit["entity_id"]}
    assert {name.partition(" · ")[0] for name in contours} == drawn
    review(page, f"installer-{each_server.name}")


def test_an_installer_is_told_of_a_lower_antenna_that_opens_more(each_page, each_server):
    page, answer = each_page, ask_about_colby(each_page, each_server, feet=100)
    advice = page.locator(".advice")
    feet, listed = re.search(r"At (\d+) ft, .* open: (.+W)\.", advice.inner_text()).groups()
    if each_server.name == "national":  # 15.712(a)(2)(iv): beside a TV channel, up to 10 m
        assert feet == "32"
    lower = each_server.plan(answer["lat"], answer["lon"], height=f"{feet}ft").json()
    groups = (each.split(" at ") for each in listed.split("; "))
    assert {int(each): watts for channels, watts in groups for each in channels.split(", ")} == {
        each: NOMINAL_POWERS[powers(lower)[each]]
        for each in open_channels(lower) - open_channels(answer)
    }
    advice.get_by_role("button").click()
    expect(page.locator(".figures")).to_contain_text(f"{len(open_channels(lower))} of 35")


def test_a_bar_fits_a_thumb_and_is_on_the_printed_page(page):
    page.goto("/#/plan?lat=39.39&lon=-101.05&height=30")
    expect(bars := page.get_by_role("radio")).to_have_count(35)
    with on_a_phone(page):
        sides = bars.evaluate_all("(all) => all.flatMap((e) => [e.offsetWidth, e.offsetHeight])")
        assert min(sides) >= THUMB_PX
    page.emulate_media(media="print")
    expect(page.get_by_role("button", name="Print")).to_be_hidden()
    expect(page.get_by_text("39.39, -101.05 · Fixed · antenna 30 m up")).to_be_visible()
    expect(page.locator(".bar .power").first).to_have_css("print-color-adjust", "exact")


def test_a_name_in_a_link_stays_text_in_the_saved_files(page):
    page.goto("/#/plan?lat=39.39&lon=-101.05&name=%3D1%2B1%2C%22%3Cb%3E%26")
    assert {line["name"] for line in saved_rows(page)} == {"'=1+1,\"<b>&"}
    assert placemark_names(saved(page, "Save KML"))[0] == '=1+1,"<b>&'


@pytest.fixture(params=["demo", pytest.param("national", marks=pytest.mark.long)])
def server_with_a_clock(request, tmp_path):
    """Its own server, since four days must pass on it."""
    if request.param == "demo":
        product = Product(tmp_path / "data", demo=True, **SETTINGS)
    else:
        data_dir = shutil.copytree(request.getfixturevalue("national_import"), tmp_path / "data")
        terrain = request.getfixturevalue("shared") / "data/terrain/30s"
        product = Product(data_dir, terrain, **SETTINGS)
    clock = product.inject_clock()
    with serving(product, request.param) as server:
        server.clock = clock
        yield server


def test_a_high_site_is_filed_noticed_and_followed_to_clearance(open_page, server_with_a_clock):
    server, page = server_with_a_clock, open_page(server_with_a_clock)
    (lat, lon), radio = HIGH_SITES[server.name], device(fccId=FCC_IDS[server.name])
    answer = server.plan(lat, lon).json()
    channel = min(open_channels(answer) & {each["channel"] for each in answer["notify"]})
    page.goto(f"/#/plan?lat={lat}&lon={lon}&height=30")
    expect(page.get_by_text("a device needs a plan")).to_be_visible()
    page.get_by_role("radio", name=f"Channel {channel}:").check()
    review(page, f"high-site-{server.name}")
    page.get_by_role("button", name="File the plan").click()
    page.get_by_role("textbox", name="Key").fill(server.new_key("operator", "towers"))
    page.get_by_role("button", name="Sign in").click()

    expect(page.get_by_role("checkbox", checked=True)).to_have_value(str(channel))
    typed = {"FCC ID": radio["fccId"], "Serial": radio["serialNumber"], "Contact name": NAME}
    typed |= {"Phone": "785-555-0100", "Address": "1 Summit Rd", "Email": "towers@example.com"}
    for label, text in typed.items():
        page.get_by_label(label).fill(text)
    review(page, f"filing-{server.name}")
    page.get_by_role("button", name="File the plan").click()
    expect(page.get_by_text("No address on record").first).to_be_visible()
    expect(page.locator("main")).to_contain_text(NAME)
    review(page, f"notifying-{server.name}")

    stations = page.get_by_role("combobox", name="Station").locator("option")
    for left in reversed(range(stations.count())):
        page.get_by_label("Person told").fill("The chief engineer")
        page.get_by_role("button", name="Record the notice").click()
        expect(page.locator("select[name=callsign] option")).to_have_count(left)
    expect(page.get_by_text("Every station is told")).to_be_visible()

    paws = Paws(server, server.new_key("device", "towers"))
    server.clock.advance(hours=96, minutes=1)
    expect(page.get_by_text("Cleared.")).to_be_visible()
    paws.register(at(lat, lon), 30, radio)
    granted = whole_channels(paws.spectrum(radio, at(lat, lon)))
    assert {number: dbm for number, dbm in granted.items() if dbm} == {
        channel: powers(answer)[channel]
    }
    record = json.loads(saved(page, "Save the record"))
    assert {notice["given_to"] for notice in record["notices"]} == {"The chief engineer"}
    review(page, f"cleared-{server.name}")
