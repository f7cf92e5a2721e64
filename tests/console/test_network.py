"""An installer's job: from a town's name and a list of customers to a printed plan."""

import csv
import re
from xml.etree import ElementTree

from playwright.sync_api import expect

from tests.console.looks import review, save_screenshots
from tests.support.worlds import away

COLBY = 39.395, -101.052
BEHIND_THE_PEAK = 39.63, -102.22
PIXEL_OF = """async (place) =>
    ({ ...(await import("/console/map.js")).leaflet.latLngToContainerPoint(place) })"""
MARKUP = "<img src=x onerror=alert(1)>"


def customer_file(folder, count, km=lambda n: 3 + n):
    """As a spreadsheet saves it, with heights in feet and a column of its own."""
    rows = [["Customer", "Latitude", "Longitude", "Height (ft)", "Phone"]]
    for n in range(count):
        lat, lon = away(*COLBY, 137 * n, km(n))
        rows.append(
            [MARKUP if n == 1 else f"Farm {n}, Inc.", f"{lat:.5f}", f"{lon:.5f}", 20, "555"]
        )
    with (path := folder / "customers.csv").open("w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file).writerows(rows)
    return path


def rows_of(page, name):
    return page.get_by_role("region", name=name, exact=True).locator("tbody tr")


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.path().read_text(encoding="utf-8-sig")


def test_from_a_towns_name_and_a_list_to_a_printed_plan(each_page, each_server, tmp_path):
    page = each_page
    page.goto("/#/network")
    page.get_by_label("Tower", exact=True).fill("Colby, KS")
    page.locator("input[type=file]").set_input_files(customer_file(tmp_path, 12))
    expect(page.get_by_text("columns are not used: 'Phone'")).to_be_visible()
    expect(rows_of(page, "Links")).to_have_count(12)
    expect(page.get_by_role("link", name=MARKUP)).to_be_visible()
    best = re.search(r"The best is channel (\d+)", page.locator("main").inner_text())[1]
    expect(page.get_by_role("radio", name=f"Channel {best}", exact=True)).to_be_checked()

    page.get_by_label("The tower's coverage").select_option("Out to 10 km")
    expect(page.get_by_text("the tower reaches")).to_be_visible()
    assert page.locator("path.coverage").count() > 0
    review(page, f"network-{each_server.name}")

    rows = list(csv.DictReader(saved(page, "Save as CSV").splitlines()))
    assert [(row["name"], row["channel"]) for row in rows[:2]] == [
        ("Colby, KS", best),
        ("Farm 0, Inc.", best),
    ]
    assert float(rows[1]["height_m"]) == 6.096
    assert len(ElementTree.fromstring(saved(page, "Save as KML")).findall(".//{*}LineString")) == 12

    page.evaluate("() => { window.print = () => (document.body.dataset.printed = 'yes') }")
    page.get_by_role("button", name="Print").click()
    expect(page.locator("body")).to_have_attribute("data-printed", "yes")
    page.emulate_media(media="print")
    expect(page.locator("form")).to_be_hidden()
    expect(page.locator("#map")).to_be_visible()
    printed = page.locator("main").inner_text()
    for words in (
        "Tower: Colby, KS, at 39.3",
        f"Links on channel {best}",
        "Farm 11",
        "changes no grant",
    ):
        assert words in printed
    assert page.pdf().startswith(b"%PDF")


def test_sites_are_clicked_in_and_a_link_opens_its_profile(page):
    page.goto("/#/network?lat=39.55&lon=-102.42&lowest_channel=14")
    expect(page.get_by_text("lawful at the tower")).to_be_visible()
    for count, place in enumerate([(39.47, -102.42), BEHIND_THE_PEAK], 1):
        page.locator("#map").click(position=page.evaluate(PIXEL_OF, place))
        expect(rows_of(page, "Links")).to_have_count(count)
    page.go_back()
    expect(rows_of(page, "Links")).to_have_count(1)
    page.go_forward()
    margin = rows_of(page, "Links").filter(has_text="Customer 2").locator(".tag").inner_text()
    page.get_by_role("link", name="Customer 2").click()
    expect(page.get_by_role("img", name="The ground blocks the line of sight")).to_be_visible()
    assert margin in page.locator("table .tag").all_inner_texts()
    review(page, "link")


def test_a_cure_is_tried_with_one_press(page):
    page.goto("/#/network?lat=39.39&lon=-101.05&sensitivity=-80&lowest_channel=14")
    page.get_by_label("Customers").fill("Near\t39.42\t-101.05\t6\nFar\t39.62\t-101.25\t3")
    page.get_by_role("button", name="Plan", exact=True).click()
    expect(page.get_by_text("1 of 2 links would be too weak")).to_be_visible()
    save_screenshots(page, "network-weak")
    page.get_by_role("button", name=re.compile(r"Try \d+ m at Far")).first.click()
    expect(page.get_by_text("every link should work")).to_be_visible()


def test_a_bad_row_is_named_and_long_work_can_be_cancelled(page, tmp_path):
    page.goto("/#/network?lat=39.39&lon=-101.05")
    page.get_by_label("Customers").fill("Name,Lat,Lon\nA,39.4,-101.1\nB,-101.2,39.5")
    page.get_by_role("button", name="Plan", exact=True).click()
    expect(page.get_by_role("alert")).to_contain_text(re.compile("line 3.*swapped"))
    page.locator("input[type=file]").set_input_files(
        customer_file(tmp_path, 500, lambda n: 1 + n / 30)
    )
    expect(page.get_by_text("Predicting each site")).to_be_visible()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("button", name="Start again")).to_be_visible()


def test_a_sites_plan_adds_the_tv_noise_on_request_and_its_address_keeps_it(page):
    page.goto("/#/plan?lat=39.39&lon=-101.05&height=30")
    page.get_by_role("button", name="Predict TV noise").click()
    on_21 = rows_of(page, "TV noise").filter(has=page.get_by_role("cell", name="21", exact=True))
    expect(on_21).to_contain_text("dBmDEMO-21 channel 21")
    page.reload()
    expect(on_21).to_be_visible()
    review(page, "noise")
