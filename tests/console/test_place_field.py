"""Pages that take a place, on a slow link and on a phone."""

import re
from contextlib import contextmanager

from playwright.sync_api import expect

from tests.console.looks import PHONE


@contextmanager
def held_back(page, path):
    """Keeps the page's requests for a path waiting until the block ends. Gives a wait for one."""
    held = []

    def wait():
        while not held:
            page.wait_for_timeout(20)

    page.route(f"**{path}?*", lambda route: held.append(route))
    yield wait
    for route in held:
        route.continue_()
    page.unroute(f"**{path}?*")


def test_on_a_slow_link_the_newest_values_win(page):
    page.goto("/#/plan")
    asked, where = page.locator("p.print-only").first, page.get_by_label("Location")
    with held_back(page, "/v1/places") as wait:
        where.fill("Colby, Kansas")
        page.keyboard.press("Enter")
        wait()
        page.get_by_label("Units").select_option(label="feet")
    expect(asked).to_contain_text("Colby, KS")
    expect(asked).to_contain_text("antenna 30 ft up")

    with held_back(page, "/v1/places") as wait:
        where.fill("Qxzzyqq")
        page.keyboard.press("Enter")
        wait()
        where.fill("39.5, -101.25")
        page.keyboard.press("Enter")
    expect(asked).to_contain_text("39.5, -101.25")

    page.goto("/#/link")
    start, end = (page.get_by_role("combobox", name=each, exact=True) for each in ("Start", "End"))
    with held_back(page, "/v1/places") as wait:
        start.fill("39.3, -101")
        end.fill("Colby, Kansas")
        page.keyboard.press("Enter")
        wait()
        start.fill("39.35, -101")
        page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile(r"link\?lat=39\.35&"))

    page.goto("/#/microphones")
    with held_back(page, "/v1/venue-channels") as wait:
        for venue in ("39.1, -101.1", "39.2, -101.2"):
            page.get_by_label("Venue").fill(venue)
            page.keyboard.press("Enter")
            wait()
    expect(asked).to_have_text("Venue: 39.2, -101.2")
    page.get_by_label("Venue").fill("39.3")
    expect(page.locator(".figures")).to_have_count(0)


def test_a_tap_on_a_phone_scrolls_to_what_changed(open_page, server):
    page = open_page(server, viewport=PHONE, has_touch=True)
    page.goto("/#/plan?map=39.39,-101.05,9")
    page.locator("#map").tap()
    expect(page.locator(".figures")).to_be_in_viewport(ratio=1)
    bar = page.locator(".bar").last
    bar.evaluate("(bar) => bar.scrollIntoView({ block: 'end' })")
    bar.tap()
    expect(page.get_by_role("heading", name="Channel 36")).to_be_in_viewport()

    page.goto("/#/microphones?lat=39.39&lon=-101.05")
    page.get_by_role("button", name="Show channel 27 on the map").tap()
    expect(page.locator("#map")).to_be_in_viewport(ratio=0.9)
