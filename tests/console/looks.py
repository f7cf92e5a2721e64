"""Checks of how a page looks and reads. With SCREENSHOTS=FOLDER they also save pictures of it."""

import os
from contextlib import contextmanager
from pathlib import Path

from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect

DESKTOP, PHONE = {"width": 1360, "height": 860}, {"width": 375, "height": 740}
THUMB_PX = 40
_VIOLATIONS = """async () => {
    const { violations } = await axe.run({ resultTypes: ["violations"], preload: false });
    return violations
        .filter(({ impact }) => ["serious", "critical"].includes(impact))
        .flatMap(({ id, nodes }) => nodes.map((n) => `${id}: ${n.html} ${n.failureSummary}`));
}"""
_TOO_WIDE = """[...document.querySelectorAll("header *, main *")]
    .filter((each) => each.getBoundingClientRect().right > document.documentElement.clientWidth)
    .slice(0, 8).map((each) => each.outerHTML.slice(0, 80)).join("\\n")"""
CLIPPED = """[...document.querySelectorAll(".scrolls")]
    .filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.ariaLabel)"""
_TWO_FRAMES = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def assert_accessible(page):
    """axe-core finds nothing serious or critical on the page as it stands."""
    expect(page.locator("[aria-busy]")).to_have_count(0)
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE_SCRIPT)
    assert not (violations := page.evaluate(_VIOLATIONS)), "\n".join(violations)


@contextmanager
def on_a_phone(page):
    size = page.viewport_size
    page.set_viewport_size(PHONE)
    page.evaluate(_TWO_FRAMES)
    yield
    page.set_viewport_size(size)


def assert_fits_a_phone(page):
    with on_a_phone(page):
        width_px = page.evaluate("document.documentElement.scrollWidth")
        assert width_px <= PHONE["width"], page.evaluate(_TOO_WIDE)


def assert_no_table_is_clipped_on_a_phone(page):
    with on_a_phone(page):
        assert page.locator("main table").count()
        assert not page.evaluate(CLIPPED)


def save_screenshots(page, name):
    """Saves NAME-desktop.png, NAME-panel.png (all of it), NAME-phone.png and NAME-print.pdf."""
    if not (folder := os.environ.get("SCREENSHOTS")):
        return

    def shoot(kind):
        page.evaluate(_TWO_FRAMES)
        expect(page.locator("[aria-busy]")).to_have_count(0)
        page.wait_for_timeout(400)  # for the map's names, which are asked for once it is still
        page.screenshot(path=Path(folder, f"{name}-{kind}.png"), full_page=True)

    size = page.viewport_size
    shoot("desktop")
    page.pdf(path=Path(folder, f"{name}-print.pdf"))
    hidden_px = page.locator("main").evaluate("(main) => main.scrollHeight - main.clientHeight")
    page.set_viewport_size(size | {"height": size["height"] + hidden_px})
    shoot("panel")
    page.set_viewport_size(size)
    with on_a_phone(page):
        shoot("phone")


def review(page, name):
    """All of the above, for a page at the end of a step of some job."""
    save_screenshots(page, name)
    assert_accessible(page)
    assert_fits_a_phone(page)
