"""An administrator sees what a refresh could not apply, and applies it."""

from contextlib import closing

from playwright.sync_api import expect

from tests.console.conftest import serving
from tests.console.looks import review
from tests.console.test_roles import rows, sign_in
from tests.support.daily_export import BOOKINGS, LAND_MOBILE, DailyExport, refresh
from tests.support.product import Product
from tests.support.worlds import World


def test_a_held_loss_is_shown_and_applied(tmp_path, open_page, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with closing(DailyExport(stations=3)) as export:
        refresh(installation := World(tmp_path, reach=1, **export.settings).installation)
        del export.rows[LAND_MOBILE][:8]
        export.publish()
        export.files[BOOKINGS] = 403
        refresh(installation)
    wsdb = Product(tmp_path / "data", tmp_path / "terrain")
    said = wsdb.run("status")
    for words in (
        "HELD BACK since",
        "8 of the 20 land-mobile",
        "HTTP 403",
        "10  certified FCC IDs",
    ):
        assert words in said

    with serving(wsdb, "fed") as server:
        sign_in(page := open_page(server), "admin", server.admin)
        page.get_by_role("link", name="See what waits").click()
        expect(page.get_by_text("8 of the 20 land-mobile records")).to_be_visible()
        expect(rows(page, "Sources").filter(has_text="microphone")).to_contain_text("HTTP 403")
        review(page, "sources")
        page.get_by_role("button", name="Preview the loss").click()
        page.get_by_role("button", name="Apply anyway").click(timeout=120_000)
        page.get_by_role("button", name="Put it in force").click()
        expect(page.get_by_text("It made data version")).to_be_visible(timeout=120_000)
        expect(page.get_by_text("See what waits")).to_have_count(0)
        assert server.ok("GET", "/v1/status")["counts"]["land-mobile"] == {"wavedb": 12}
