"""The pages that need no key."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.console.looks import assert_fits_a_phone, assert_no_table_is_clipped_on_a_phone
from tests.support.file_server import FileServer
from tests.support.paws import OPEN_COUNTRY
from tests.support.product import Product, eventually, powers

SITE = "/#/plan?lat=39.39&lon=-101.05&height=30"


def channel(page, number):
    return page.get_by_role("radio", name=re.compile(f"^Channel {number}:"))


def check_shows(page, answer):
    expect(page.get_by_role("radio")).to_have_count(35)
    closed = {number for number, dbm in powers(answer).items() if dbm is None}
    expect(page.get_by_role("radio", name="closed")).to_have_count(len(closed))
    for number in closed:
        expect(channel(page, number)).to_have_accessible_name(re.compile("closed"))


def test_an_installer_pastes_a_place_sees_why_a_channel_is_limited_and_shares_it(page, server):
    page.goto("/")
    expect(page.get_by_text("Click the map, or name a place")).to_be_visible()
    expect(page.get_by_text("Demo: invented data")).to_be_visible()
    page.get_by_label("Location").fill("39°23′24″N 101°03′00″W")
    page.get_by_role("button", name="Show channels").click()
    check_shows(page, server.plan(*OPEN_COUNTRY).json())
    channel(page, 21).check()
    expect(page.locator("path.required")).to_have_count(1)

    link = page.url
    page.goto("about:blank")
    page.goto(link)
    expect(channel(page, 21)).to_be_checked()
    expect(page.locator(".card")).to_contain_text(
        "11.9 km from DEMO-21 contour, needs 14.3 km. 47 CFR 15.712(a)(2)"
    )
    expect(page.locator("path.protected").first).to_be_visible()
    expect(page.get_by_text("11.9 km to DEMO-21")).to_be_visible()


def test_the_height_chart_leads_to_that_heights_answer(page, server):
    page.goto(SITE)
    answer = server.plan(*OPEN_COUNTRY, height=300).json()
    page.get_by_role(
        "button", name=f"300 m: {sum(map(bool, powers(answer).values()))} channels"
    ).click()
    expect(page.get_by_text("a device needs a plan")).to_be_visible()
    check_shows(page, answer)


def test_an_answer_does_not_stay_under_another_question(page):
    page.goto(SITE)
    expect(page.get_by_role("radio")).to_have_count(35)
    page.get_by_label("Location").fill("38.6, -102.4")
    expect(page.get_by_role("radio")).to_have_count(0)
    assert "39.39" not in page.url


def test_it_works_by_keyboard_alone(page):
    page.goto("/")
    expect(page.get_by_label("Location")).to_be_visible()
    for _ in range(page.locator("a, button, input, select, summary").count()):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.id") == "map":
            break
    page.keyboard.press("Enter")
    expect(page.get_by_label("Location")).to_have_value(re.compile(r"39\.\d+, -10[01]"))
    channel(page, 20).focus()
    page.keyboard.press("ArrowRight")
    expect(page.get_by_role("heading", name="Channel 21")).to_be_visible()


def test_it_fits_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 740})
    page.goto(SITE + "&channel=21")
    expect(page.locator("path.protected").first).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.get_by_role("button", name="Menu").click()
    expect(page.get_by_role("link", name="Admin")).to_be_in_viewport()


def test_each_error_says_what_to_do_next(page):
    page.goto("/#/plan?lat=48.85&lon=2.35")
    expect(page.get_by_role("alert")).to_contain_text("Pick a place inside the area served")
    page.get_by_label("Location").fill("Qxzzy, Kansas")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("as in 39.39, -101.05")
    page.context.set_offline(True)
    page.get_by_label("Location").fill("39.39, -101.05")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("Check that wsdb is running")
    page.context.set_offline(False)
    page.get_by_role("button", name="Try again").click()
    expect(channel(page, 20)).to_be_attached()


def test_coordinates_are_read_as_people_paste_them(page):
    page.goto("/")
    read = """async (text) => {
        const { parsePlace } = await import("/console/coordinates.js");
        try { return Object.values(parsePlace(text)); } catch (error) { return error.message; }
    }"""
    for text in (
        "39.5,-101.25",
        " (39.5, \N{MINUS SIGN}101.25) ",
        "39.5\t-101.25",
        "39,5; -101,25",
        "39.5° N, 101.25° W",
        "101.25W 39.5N",
        "N 39 30.0 W 101 15.0",
        "39°30'00\"N 101°15'00\"W",
        "39 30 00 -101 15 00",
        "39-30-00 N 101-15-00 W",
        "https://maps.example/place/X/@39.1,-101.9,12z/data=!3d39.5!4d-101.25",
        "https://maps.example/#map=12/39.5/-101.25",
        "https://maps.example/?query=39.5%2C-101.25",
        "https://maps.example/place/@39.5,-101.25,12z",
    ):
        assert page.evaluate(read, text) == pytest.approx([39.5, -101.25]), text
    for text in ("", "39.5", "39 70 N 101 W", "39.5N 101.25N", "39 30 101 15", "-101.25, 39.5"):
        assert isinstance(page.evaluate(read, text), str), text


def test_the_policy_is_strict_and_a_tile_server_is_its_only_exception(page, server, tmp_path):
    policy = server.http.get("/").headers["content-security-policy"]
    assert policy.startswith("default-src 'none'; script-src 'self';")
    assert not re.search(r"unsafe|http|\*", policy)
    with closing(FileServer()) as tiles:
        product = Product(
            tmp_path / "data",
            tile_url=tiles.url + "/{z}/{x}/{y}.png",
            tile_credit="<b>Our maps</b>",
        )
        with product.serving() as empty:
            page.allowed_urls += [empty.url, tiles.url]
            page.goto(empty.url)
            eventually(lambda: page.wait_for_timeout(50) or tiles.requests)
            expect(page.get_by_text("<b>Our maps</b>")).to_be_visible()
            expect(page.get_by_role("alert")).to_contain_text("wsdb import")
        assert re.fullmatch(r"/\d+/\d+/\d+\.png", tiles.requests[0][0])


def test_the_rules_figures_come_from_the_server(page, server):
    script = server.http.get("/console/rules.js").text
    amended = script.replace('"schedule_s": 172800', '"schedule_s": 259200')
    page.route(
        "**/console/rules.js",
        lambda route: route.fulfill(body=amended, content_type="text/javascript"),
    )
    page.goto(SITE)
    expect(page.get_by_role("heading", name="The next 72 hours")).to_be_visible()


def test_a_narrowband_answer_fits_a_phone_with_its_long_citation_and_its_slots(page):
    page.goto(f"{SITE}&device=narrowband&channel=29")
    expect(page.locator(".card .cite")).to_contain_text("as adopted in")
    assert_fits_a_phone(page)
    assert_no_table_is_clipped_on_a_phone(page)
