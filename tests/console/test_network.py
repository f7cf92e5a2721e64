"""An installer's job: from a town's name and a list of customers to a printed plan."""

import csv
import re
from xml.etree import ElementTree

from playwright.sync_api import expect

from tests.console.looks import CLIPPED, on_a_phone, review, save_screenshots
from tests.support.site_files import FORMATS, write_workbook
from tests.support.worlds import away

COLBY = 39.395, -101.052
PEAK, BEHIND_THE_PEAK = (39.6, -102.3), (39.63, -102.22)
PIXEL_OF = """async (place) =>
    ({ ...(await import("/console/map.js")).leaflet.latLngToContainerPoint(place) })"""
NAMES_OVERLAP = """() => {
    const boxes = [...document.querySelectorAll(".site-name")]
        .filter((each) => each.style.visibility !== "hidden").map((e) => e.getBoundingClientRect());
    return boxes.some((a, n) => boxes.slice(n + 1).some((b) =>
        a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom));
}"""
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

    with on_a_phone(page):
        assert page.evaluate(CLIPPED) == []
        page.get_by_label("The tower's coverage").select_option("Out to 10 km")
        expect(page.get_by_text("the tower reaches")).to_be_visible()
        expect(page.locator("#map")).to_be_in_viewport(ratio=0.9)
    assert page.locator("path.coverage").count() > 0
    review(page, f"network-{each_server.name}")

    rows = list(csv.DictReader(saved(page, "Save as CSV").splitlines()))
    assert [(row["name"], row["channel"]) for row in rows[:2]] == [
        ("Colby, KS", best),
        ("Farm 0, Inc.", best),
    ]
    assert float(rows[1]["height_m"]) == 6.096
    assert len(ElementTree.fromstring(saved(page, "Save as KML")).findall(".//{*}LineString")) == 12

    second = page.get_by_role("radio").nth(1)
    second.check()
    other = second.get_attribute("aria-label").removeprefix("Channel ")
    page.evaluate("() => { window.print = () => (document.body.dataset.printed = 'yes') }")
    page.get_by_role("button", name="Print").click()
    expect(page.locator("body")).to_have_attribute("data-printed", "yes")
    page.emulate_media(media="print")
    expect(page.locator("form")).to_be_hidden()
    expect(page.locator("#map")).to_contain_text(re.compile("Marginal.*Coverage"))
    printed = page.locator("main").inner_text()
    for words in (
        "Tower: Colby, KS, at 39.3",
        f"On channel {other}, ",
        f"Links on channel {other}",
        "Farm 11",
        "changes no grant",
    ):
        assert words in printed
    assert "The best is" not in printed


def test_from_a_workbook_in_feet_with_three_towers_to_a_printed_plan(
    each_page, each_server, tmp_path
):
    page, towers = each_page, [away(*COLBY, 120 * n, 5) for n in range(3)]
    rows = [["Name", "Type", "Latitude", "Longitude", "Height", "Measured SNR"]]
    for n in range(18):
        place = away(*towers[n % 3], 120 * (n % 3) + 9 * (n - 9), 1 + n / 6)
        rows.append([f"Farm {n}", "customer", *place, 20, {0: 45, 4: 40, 17: "no link"}.get(n)])
    rows += [[f"Silo {n}", "tower", *place, 100] for n, place in enumerate(towers)]
    page.goto("/#/network")
    page.get_by_label("Units").select_option("feet")
    page.get_by_label("The radios tune").select_option("UHF only")
    page.locator("input[type=file]").set_input_files(write_workbook(tmp_path / "a.xlsx", A=rows))
    expect(page.get_by_text("heights that name no unit are read in feet")).to_be_visible()
    expect(rows_of(page, "Towers")).to_have_count(3)
    planned = list(csv.DictReader(saved(page, "Save as CSV").splitlines()))
    assert [row["served_by"] for row in planned[:18]] == [f"Silo {n % 3}" for n in range(18)]
    assert {row["height_m"] for row in planned} == {"6.096", "30.48"}
    assert len({row["channel"] for row in planned}) == 3
    assert not page.evaluate(NAMES_OVERLAP)

    page.get_by_label("Channel of Silo 1").select_option(index=4)
    expect(page.get_by_label("Channel of Silo 1")).to_contain_text("Let the plan choose")
    pinned = page.get_by_label("Channel of Silo 1").input_value()
    page.reload()
    expect(page.get_by_text(f", Silo 1 on channel {pinned}")).to_be_visible()
    review(page, f"towers-{each_server.name}")
    with on_a_phone(page):
        assert page.evaluate(CLIPPED) == []

    page.emulate_media(media="print")
    printed = page.locator("main").inner_text()
    for words in (
        "Tower: Silo 2, at 39.3",
        "Its antenna is 100 ft up",
        f"Links from Silo 1 on channel {pinned}",
        "A survey of 2 sites",
        "Farm 17: the survey made no link there",
    ):
        assert words in printed
    assert re.search(r"Planned \w+ \d+, 20\d\d, .* C[SD]T", printed)
    assert page.pdf().startswith(b"%PDF")

    page.emulate_media(media="screen")
    row = rows_of(page, "Links from Silo 2").filter(has_text="Farm 14")
    margin, chance = row.locator("td").all_inner_texts()[1:]
    row.get_by_role("link").click()
    expect(page.get_by_text(f"Its chance of working is {chance}")).to_be_visible()
    assert margin in page.locator("table .tag").all_inner_texts()


def test_lists_of_every_format_are_loaded_and_a_change_of_units_converts_them_all(page, tmp_path):
    page.goto("/#/network")
    box = page.get_by_label("Customers")
    for number, (name, write) in enumerate(FORMATS.items()):
        write(path := tmp_path / name, [["Name", "Lat", "Lon", "Height"], [number, 39.4, -101, 6]])
        page.locator("input[type=file]").set_input_files(path)
        expect(box).to_have_value(f"Name, Lat, Lon, Height (m)\n{number}, 39.4, -101, 6")
    page.get_by_role("button", name="They are in feet").click()
    expect(box).to_have_value(re.compile(r" 1\.83$"))

    box.fill("7 39°25'N 101°3'W 6")
    page.get_by_label("Tower", exact=True).fill("39.39, -101.05")
    page.get_by_role("link", name="Link", exact=True).click()
    page.go_back()
    page.get_by_role("button", name="Plan", exact=True).click()
    expect(rows_of(page, "Links")).to_contain_text("6\u00a0m\u00a0up")
    for units, tower, customer in [("feet", "98.42", "19.68"), ("metres", "30", "6")]:
        page.get_by_label("Units").select_option(units)
        expect(page.get_by_label("Tower antenna")).to_have_value(tower)
        expect(box).to_have_value(re.compile(f"-101.05, {customer}$"))
        expect(rows_of(page, "Links")).to_be_visible()


def test_a_high_tower_leads_to_filing_from_a_network_and_from_a_link(page):
    site = f"lat={PEAK[0]}&lon={PEAK[1]}&height=30"
    for address in (f"network?{site}", f"link?{site}&to_lat=39.6&to_lon=-102.2"):
        page.goto(f"/#/{address}")
        filing = page.get_by_role("link", name="File a plan for")
        expect(filing).to_have_attribute("href", re.compile(re.escape(f"#/filing?{site}&")))


def test_sites_are_clicked_in_and_a_link_opens_its_profile(page):
    page.goto("/#/network?lat=39.55&lon=-102.42&lowest_channel=14")
    expect(page.get_by_text("lawful at the tower")).to_be_visible()
    for count, place in enumerate([(39.47, -102.42), BEHIND_THE_PEAK], 1):
        page.locator("#map").click(position=page.evaluate(PIXEL_OF, place))
        expect(rows_of(page, "Links")).to_have_count(count)
    with_two = page.url
    page.go_back()
    expect(rows_of(page, "Links")).to_have_count(1)
    page.locator("#map").dblclick(position=page.evaluate(PIXEL_OF, (39.5, -102.4)))
    page.locator("path.site:is(.good, .warn, .bad)").click()
    page.get_by_label("Measured S/N").fill("12")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("A survey of 1 site")).to_be_visible()
    expect(rows_of(page, "Links")).to_have_count(1)
    page.goto(with_two)
    margin = rows_of(page, "Links").filter(has_text="Customer 2").locator(".tag").inner_text()
    page.get_by_role("link", name="Customer 2").click()
    expect(page.get_by_role("img", name="The ground blocks the line of sight")).to_be_visible()
    assert margin in page.locator("table .tag").all_inner_texts()
    review(page, "link")


def test_a_cure_is_tried_with_one_press(page):
    page.goto("/#/network?lat=39.39&lon=-101.05&sensitivity=-87&lowest_channel=14")
    page.get_by_label("Customers").fill("Near\t39.42\t-101.05\t6\nFar\t39.62\t-101.25\t3")
    page.get_by_role("button", name="Plan", exact=True).click()
    expect(page.get_by_text("1 of 2 links would be too weak")).to_be_visible()
    save_screenshots(page, "network-weak")
    page.get_by_role("button", name=re.compile(r"Try \d+ m at Far")).first.click()
    expect(page.get_by_text("every link should work")).to_be_visible()

    # Next to a station's channel, 40 mW is lawful only up to 10 m, which is 32.808 ft.
    page.goto("/#/network?lat=39.5&lon=-100.9&height=9&units=ft&customers=Silo+39.51+-100.91+100")
    page.get_by_role("button", name="Try 32.8 ft at Silo").first.click()
    for _ in ("as it is tried", "and reopened"):
        expect(page.get_by_label("Customers")).to_have_value(re.compile(", 32.8$"))
        expect(page.get_by_label("Channel 36", exact=True)).to_be_attached()
        expect(page.get_by_role("button", name="Try 32.8 ft at Silo")).to_have_count(0)
        page.reload()


def test_a_bad_row_is_named_and_long_work_can_be_cancelled(page, tmp_path):
    page.goto("/#/network?lat=39.39&lon=-101.05")
    page.get_by_label("Customers").fill("Name,Lat,Lon\nA,39.4,-101.1\nB,-101.2,39.5")
    page.get_by_role("button", name="Plan", exact=True).click()
    expect(page.locator(".customers [role=alert]")).to_contain_text(re.compile("line 3.*swapped"))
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
