"""Finding oneself on the map, and its layers."""

import re

import h3
import pytest
from playwright.sync_api import expect

from tests.console.looks import review, save_screenshots
from tests.support.product import eventually, powers

LOWER_48 = {"south": 24, "west": -125, "north": 50, "east": -66}
COLBY = "/#/plan?lat=39.39&lon=-101.05&height=30"
PIXEL = """async ([pane, lat, lng]) => {
    const { leaflet } = await import("/console/map.js");
    const canvas = leaflet.getPane(pane).querySelector("canvas");
    const corner = L.DomUtil.getPosition(canvas);
    const { x, y } = leaflet.latLngToLayerPoint({ lat, lng }).subtract(corner);
    const copy = new OffscreenCanvas(1, 1).getContext("2d");
    copy.drawImage(canvas, -x, -y);
    return [...copy.getImageData(0, 0, 1, 1).data];
}"""
VIEW = """async () => {
    const { leaflet } = await import("/console/map.js");
    return [leaflet.getCenter().lat, leaflet.getCenter().lng, leaflet.getZoom()];
}"""


def pixel(page, pane, place):
    return page.evaluate(PIXEL, [pane, *place])


def expect_named(page, *names):
    for name in names:
        pattern = re.compile(f"[:,] {name}(,|$)")
        expect(page.locator(".leaflet-names-pane canvas")).to_have_attribute(
            "aria-description", pattern
        )


def expect_answer(page):
    expect(page.get_by_role("radio")).to_have_count(35)


def test_the_first_page_shows_the_whole_country_with_its_neighbours(national_page):
    page = national_page
    page.goto("/")
    expect(page.get_by_text("cells of resolution 5")).to_be_visible()
    expect_named(page, "Chicago", "Miami", "Toronto", "CANADA", "MEXICO")
    miami, detroit, montana, gulf = (25.8, -80.35), (42.4, -83.2), (47, -107), (26, -90)
    assert all(pixel(page, "cells", each)[3] > 200 for each in (miami, detroit, montana))
    assert pixel(page, "cells", gulf)[3] == 0
    ontario, chihuahua, lake_superior = (50, -85), (28, -106), (47.9, -87)
    assert [pixel(page, "land", e)[3] for e in (ontario, chihuahua, lake_superior)] == [255, 255, 0]
    expect(page.locator(".leaflet-relief-pane .leaflet-tile-loaded").first).to_be_attached()
    review(page, "country")
    page.get_by_role("link", name="A school bus").click()
    expect(page.get_by_role("heading", name="Geo-fence a mobile device")).to_be_visible()


def test_the_layer_shows_one_channel_for_a_chosen_radio_and_is_in_the_address(page):
    open_country, in_the_city = (39.9, -102.6), (39.05, -99.9)
    page.goto("/")
    page.get_by_label("Map layer").select_option(label="One channel")
    page.get_by_label("Shown on the map").select_option(label="Channel 24")
    page.get_by_label("Radio on the map").select_option(label="Portable (Mode II)")
    link = page.url
    page.goto("about:blank")
    page.goto(link)
    expect(page.get_by_text("Indicative.")).to_be_visible()
    assert pixel(page, "cells", open_country) != pixel(page, "cells", in_the_city)
    page.locator("#map").hover(position={"x": 150, "y": 400})
    expect(page.get_by_text("About 100 mW")).to_be_visible()
    save_screenshots(page, "one-channel")
    page.get_by_label("Map layer").select_option(label="No map layer")
    eventually(lambda: not pixel(page, "cells", open_country)[3])


def test_the_national_layer_has_a_cell_for_every_city_on_an_edge(national):
    world = {"south": -89, "west": -180, "north": 89, "east": 180}
    layer = national.ok("GET", "/v1/map/availability", params=world)
    assert layer["resolution"] == 5
    assert len(cells := set(layer["cells"])) == len(layer["cells"])
    cities = {
        "Miami": (25.77, -80.19),
        "Detroit": (42.331, -83.046),
        "El Paso": (31.759, -106.487),
        "Key West": (24.555, -81.78),
        "Buffalo": (42.886, -78.878),
        "Honolulu": (21.307, -157.858),
        "Attu": (52.9, 172.9),
        "Utqiagvik": (71.29, -156.79),
    }
    assert [name for name, at in cities.items() if h3.latlng_to_cell(*at, 5) not in cells] == []
    assert h3.latlng_to_cell(43.65, -79.38, 5) not in cells  # Toronto


def test_a_cell_has_the_planning_answer_at_its_centre(national):
    """A portable device's answer depends on no height, so the terrain makes no difference."""
    asked = LOWER_48 | {"device": "mode2"}
    layer = national.ok("GET", "/v1/map/availability", params=asked)
    channel_21 = national.ok("GET", "/v1/map/availability", params=asked | {"channel": 21})
    compared = []
    for index in range(0, len(layer["cells"]), 250):
        reply = national.plan(*h3.cell_to_latlng(layer["cells"][index]), device="mode2", height=1.5)
        if reply.is_success and reply.json()["haat_m"] < 100:
            own = powers(reply.json())
            compared.append(free := sum(map(bool, own.values())))
            assert layer["free_channels"][index] == free
            assert channel_21["max_eirp_dbm"][index] == own[21]
    assert len(compared) > 100
    assert len(set(compared)) > 15


def test_a_town_is_found_as_it_is_typed_and_named_on_the_map(each_page):
    page = each_page
    page.goto("/")
    page.get_by_label("Location").press_sequentially("colby, k")
    page.get_by_role("option", name="Colby, KS").click()
    expect_answer(page)
    expect(page.get_by_label("Location")).to_have_value("Colby, KS")
    expect_named(page, "Colby", "Oakley")
    expect(page.get_by_label("Map layer")).to_have_value("none")
    page.reload()
    expect_answer(page)
    expect(page.get_by_label("Location")).to_have_value("Colby, KS")


def test_a_zip_code_or_a_call_sign_is_a_place_and_a_guess_is_only_offered(page):
    page.goto("/")
    for text, name in (("67748", "Oakley, KS 67748"), ("demo-t23", "DEMO-T23")):
        page.get_by_label("Location").fill(text)
        page.keyboard.press("Enter")
        expect_answer(page)
        expect(page.get_by_label("Location")).to_have_value(name)
    assert "lat=39.7&lon=-100.95" in page.url
    page.get_by_label("Location").fill("Goodlnd, KS")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Use Goodland, KS").click()
    expect_answer(page)


def test_suggestions_are_chosen_by_keyboard(page):
    page.goto("/")
    page.get_by_label("Location").fill("DEMO-T2")
    expect(page.get_by_role("listbox").get_by_role("option")).to_have_count(3)
    for key in ("ArrowUp", "ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_label("Location")).to_have_value("DEMO-T23")


def test_the_browser_tells_where_one_is_if_it_is_allowed_to(page):
    page.goto("/")
    page.context.grant_permissions([])
    page.get_by_role("button", name="Use my location").click()
    expect(page.get_by_text("is not allowed to tell where you are")).to_be_visible()
    page.context.grant_permissions(["geolocation"])
    page.context.set_geolocation({"latitude": 39.5, "longitude": -101.25, "accuracy": 30})
    page.get_by_role("button", name="Use my location").click()
    expect_answer(page)
    expect(page.get_by_label("Location")).to_have_value("39.5, -101.25")


@pytest.mark.parametrize("slip", ["39.5, 101.25", "-101.25, 39.5", "101.25 39.5"])
def test_a_slip_offers_its_correction_and_leaves_the_map_where_it_was(page, slip):
    page.goto(COLBY)
    expect_answer(page)
    view = page.evaluate(VIEW)
    page.get_by_label("Location").fill(slip)
    page.keyboard.press("Enter")
    expect(offer := page.get_by_role("button", name="Use 39.5, -101.25")).to_be_visible()
    assert page.evaluate(VIEW) == view
    offer.click()
    expect_answer(page)
    assert "lat=39.5&lon=-101.25" in page.url


def test_back_returns_to_each_answer_and_a_link_keeps_the_view(page):
    page.goto("/")
    for text in ("39.39, -101.05", "38.6, -102.4"):
        page.get_by_label("Location").fill(text)
        page.keyboard.press("Enter")
        expect_answer(page)
    page.go_back()
    expect(page.get_by_label("Location")).to_have_value("39.39, -101.05")
    expect_answer(page)
    page.get_by_role("button", name="Zoom out").click()
    expect(page).to_have_url(re.compile("map="))
    view, link = page.evaluate(VIEW), page.url
    page.go_back()
    expect(page.get_by_text("Click the map, or name a place")).to_be_visible()
    page.goto("about:blank")
    page.goto(link + "&channel=21")
    expect(page.locator("path.protected").first).to_be_attached()
    assert page.evaluate(VIEW) == pytest.approx(view, abs=0.002)


def test_each_contour_is_labelled_wherever_the_map_is(page):
    page.goto(COLBY + "&channel=21")
    expect_named(page, "DEMO-21 · channel 21")
    page.goto(COLBY + "&channel=21&map=39.39,-101,10")
    expect(page.locator("path.protected").first).to_be_attached()
    expect_named(page, "DEMO-21 · channel 21", "Colby")
