"""A school's job: a fence from a district file or a bus route, saved, reopened and downloaded."""

import json

import numpy as np
import pytest
import shapely
from playwright.sync_api import expect

from tests.console.files import placemark_names, saved, saved_rows, upload
from tests.console.looks import review
from tests.console.test_roles import sign_in
from tests.support.fence_files import gpx, shapefile_of
from tests.support.fences import district
from tests.support.installer import Installer
from tests.support.paws import OPEN_COUNTRY, at, device, square
from tests.support.product import eventually, powers

NAME = "<b>=Route 7</b>"
ROUTE = [(-101.3 + 0.02 * step, 39.36 + 0.03 * np.sin(step / 3)) for step in range(25)]


def file_field(page):
    return page.get_by_label("District or route file")


def expect_powers(page, answer):
    expect(page.get_by_role("radio")).to_have_count(35)
    shown = {row["first_channel"]: row["max_eirp_dbm"] for row in saved_rows(page)[:35]}
    assert shown == {str(channel): str(dbm or "") for channel, dbm in powers(answer).items()}


@pytest.fixture(scope="module")
def state_file():
    """Like the Census Bureau's for a state, it is larger than a request may be."""
    districts = {
        (f"District {number}", f"20000{number:02}"): district(38.6, -102, 10, 5000, seed=number)
        for number in range(20)
    }
    colby = district(*OPEN_COUNTRY, 15, 300)
    content = shapefile_of(districts | {("Colby Public Schools", "2004740"): colby})
    assert len(content) > 1 << 20
    return content, colby


def test_a_district_is_picked_from_a_state_saved_reopened_and_downloaded(
    each_page, each_server, open_page, state_file
):
    page, server, (content, colby) = each_page, each_server, state_file
    page.goto("/#/fence")
    upload(file_field(page), "tl_2025_20_unsd.zip", content)
    expect(page.get_by_text("The file has 21 districts")).to_be_visible()
    page.get_by_label("Which one").select_option(label="Colby Public Schools (2004740)")
    answer = server.ok("POST", "/v1/channels?height=3", json=colby.__geo_interface__)
    expect_powers(page, answer)
    review(page, f"district-{server.name}")

    page.get_by_label("Operator key").fill(key := server.new_key("operator"))
    page.get_by_role("button", name="Save the fence").click()
    expect(page.get_by_text("Give the radio this fence ID")).to_be_visible()
    (stored,) = server.ok("GET", "/v1/fences", key)
    assert stored["name"] == "Colby Public Schools (2004740)"

    later = open_page(server)
    later.goto("/#/fence")
    later.get_by_role("link", name="Sign in to reopen").click()
    later.get_by_role("textbox", name="Key").fill(key)
    later.keyboard.press("Enter")
    later.get_by_role("link", name="Colby Public Schools").click()
    expect(later.get_by_text(stored["id"])).to_be_visible()
    expect_powers(later, answer)
    outline = shapely.geometry.shape(json.loads(saved(later, "Save GeoJSON"))["geometry"])
    assert outline.hausdorff_distance(colby) < 1e-6
    assert placemark_names(kml := saved(later, "Save KML")) == [stored["name"]]
    assert powers(server.ok("POST", "/v1/channels?height=3", content=kml)) == powers(answer)
    review(later, f"saved-fence-{server.name}")


def test_a_bus_route_becomes_a_fence_whose_inner_area_holds_it(each_page, each_server):
    page, server, key = each_page, each_server, each_server.new_key("operator")
    page.goto("/#/fence")
    upload(file_field(page), "bus-7.gpx", gpx(ROUTE))
    expect(page.get_by_text("may transmit within 100 m of it")).to_be_visible()
    page.get_by_label("May stray by").fill("300")
    page.keyboard.press("Enter")
    expect(page.get_by_text("may transmit within 300 m of it")).to_be_visible()
    review(page, f"route-{server.name}")
    page.get_by_label("Name", exact=True).fill(NAME)
    page.get_by_label("Operator key").fill(key)
    page.get_by_role("button", name="Save the fence").click()
    expect(page.get_by_role("heading", name=NAME)).to_be_visible()

    (stored,) = server.ok("GET", "/v1/fences", key)
    asked = {"device": "mobile", "height": 3, "fence": stored["id"]}
    inner = shapely.geometry.shape(
        server.ok("GET", "/v1/channels", key, params=asked)["inner_area"]
    )
    assert inner.covers(shapely.LineString(ROUTE).buffer(0.002))  # about 220 m north and south

    page.get_by_role("button", name="Delete").click()
    page.get_by_role("button", name="Delete the fence").click()
    expect(page.get_by_text("You have saved none")).to_be_visible()
    assert server.ok("GET", "/v1/fences", key) == []


def test_a_drawn_fence_is_in_the_address(page):
    page.goto("/#/fence")
    page.get_by_role("button", name="Show channels").click()
    expect(page.get_by_role("alert")).to_contain_text("Click three or more corners")
    page.get_by_text("Move the map to a town").click()
    page.get_by_label("Find a place").fill("Oakley, KS")
    page.get_by_role("button", name="Go there").click()
    expect(page.get_by_text("39.13")).to_be_visible()
    for x, y in ((300, 300), (500, 300), (500, 500), (300, 500), (100, 100)):
        page.locator("#map").click(position={"x": x, "y": y})
    page.get_by_role("button", name="Undo corner").click()
    page.get_by_role("button", name="Show channels").click()
    expect(page.locator("path.inner")).to_be_visible()
    rows = saved_rows(page)
    page.reload()
    assert [row["max_eirp_dbm"] for row in saved_rows(page)] == [r["max_eirp_dbm"] for r in rows]
    assert float(rows[0]["lat"]) == pytest.approx(39.13, abs=0.1)


def test_a_drawn_fence_is_closed_kept_saved_at_its_height_and_deleted_knowingly(page, server):
    def click_map(*points):
        for x, y in points:
            page.locator("#map").click(position={"x": x, "y": y})

    school, name = Installer(server, server.new_key), page.get_by_label("Name", exact=True)
    sign_in(page, "fence?saved=1&map=39.39,-101.05,11", school.key)
    page.get_by_label("Antenna height").fill("30")
    click_map((300, 300), (340, 300), (340, 340), (300, 300))
    warning = page.get_by_role("alert").filter(has_text="too small")
    assert warning.bounding_box()["y"] < page.locator(".figures").bounding_box()["y"]
    review(page, "small-fence")

    page.goto("/#/fence?height=30&map=39.39,-101.05,11&points=39.3,-101.1_39.3,-101")
    click_map((400, 200))
    page.get_by_role("button", name="Show channels").click()
    name.fill("Route 9")
    click_map((100, 100), (400, 400))
    expect(page.locator("path.inner")).to_be_visible()
    page.get_by_role("link", name="Plan", exact=True).click()
    page.get_by_role("link", name="Fence", exact=True).click()
    expect(name).to_have_value("Route 9")
    page.get_by_role("button", name="Save the fence").click()
    expect(page.get_by_text("Give the radio this fence ID")).to_be_visible()
    (stored,) = server.ok("GET", "/v1/fences", school.key)
    page.goto(f"/#/fence?id={stored['id']}")
    expect(page.locator(".print-only").filter(has_text="antenna 30 m up")).to_be_attached()

    school.terms |= {"lat": None, "lon": None, "fence_id": stored["id"]}
    plan, bus = school.file(), device("MOBILE")
    school.paws.spectrum(bus, at(), antenna={"height": 3}, wsdbFenceId=stored["id"])
    eventually(lambda: server.ok("GET", "/v1/fleet", school.key))
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("dialog")).to_contain_text(f"plan for {plan['serial']}")
    expect(page.get_by_role("dialog")).to_contain_text(f"{bus['serialNumber']} (DEMO-WS1) last")


def test_one_route_of_several_can_be_picked_and_a_bad_file_gets_a_reason(page, server):
    page.goto("/#/fence")
    upload(file_field(page), "fence.geojson", "not a fence")
    expect(page.get_by_role("alert")).to_contain_text("not valid GeoJSON or KML")
    upload(
        file_field(page), "a.geojson", "\ufeff" + json.dumps(fence := square(*OPEN_COUNTRY, 0.08))
    )
    expect_powers(page, server.ok("POST", "/v1/channels?height=3", json=fence))

    east = [(lon + 1, lat) for lon, lat in ROUTE]
    west_only, east_only = (
        gpx(points, f"<trk><name>{name}</name><trkseg>{{}}</trkseg></trk>")
        for name, points in (("West", ROUTE), ("East", east))
    )
    both = west_only.removesuffix("</gpx>") + east_only[east_only.index("<trk>") :]
    upload(file_field(page), "buses.gpx", both)
    page.get_by_label("Which one").select_option(label="East")
    expect(page.get_by_label("Name", exact=True)).to_have_value("East")
    expect_powers(page, server.ok("POST", "/v1/channels?height=3", content=east_only))
    page.reload()
    expect(page.get_by_text("Choose buses.gpx again")).to_be_visible()


def test_a_town_is_picked_by_a_name_in_any_column(page, server):
    towns = {"Colby": square(*OPEN_COUNTRY, 0.05), "Oakley": square(39.1, -100.9, 0.05)}
    outlines = {(name, f"20{len(name)}"): shapely.geometry.shape(towns[name]) for name in towns}
    page.goto("/#/fence")
    upload(file_field(page), "towns.zip", shapefile_of(outlines, columns=("ST", "CODE", "TOWN")))
    expect(page.get_by_text("The file has 2 districts")).to_be_visible()
    page.get_by_label("Which one").select_option(label="Colby")
    expect_powers(page, server.ok("POST", "/v1/channels?height=3", json=towns["Colby"]))
