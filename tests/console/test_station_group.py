"""One subscription for a group of stations, from the claim to what it is told."""

import csv
import re
from contextlib import closing

import pytest
import shapely
from playwright.sync_api import expect
from standardwebhooks import Webhook

from tests.console.conftest import serving
from tests.console.looks import review
from tests.console.test_roles import MARKUP, check_is_text, rows, sign_in
from tests.support.paws import Paws, at, device
from tests.support.product import Product, eventually
from tests.support.receivers import Mailbox, Webhooks
from tests.support.worlds import write_csv
from wsdb_geo.earth import Position
from wsdb_geo.shapes.shape import Shape


def test_a_group_is_approved_in_one_step_and_then_runs_its_own_subscription(
    server, page, open_page
):
    sign_in(page, "notices", key := server.new_key("broadcaster", "group"))
    page.get_by_label("Call signs").fill("DEMO-T8, demo t20\nDEMO-33\nKNONE\n")
    page.get_by_role("button", name="Subscribe").click()
    expect(own := rows(page, "Subscriptions")).to_contain_text("Awaits approval DEMO-T8, DEMO-T20")

    sign_in(desk := open_page(server), "admin", server.admin)
    (claim := rows(desk, "Claims to stations").filter(has_text="group")).wait_for()
    review(desk, "group-claim")
    claim.get_by_role("button", name="Reject").click()
    desk.get_by_label("Call signs").fill("KNONE")
    desk.get_by_label("Reason, which they will see").fill(MARKUP)
    desk.get_by_role("button", name="Reject the claim").click()
    claim.get_by_role("button", name="Approve all 3").click()
    expect(claim).to_have_count(0)
    expect(own).to_contain_text(
        "Active DEMO-T8, DEMO-T20, DEMO-33"
    )  # on the page that was left open

    with closing(Webhooks()) as webhooks:
        page.get_by_role("button", name="Edit").click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_label("Call signs").fill("DEMO-T8, DEMO-T20, KNONE, DEMO-T23")
        dialog.get_by_label("Webhook").fill(webhooks.url("/group"))
        review(page, "group-edit")
        dialog.get_by_role("button", name="Save").click()
        expect(own).to_contain_text(re.compile("Active DEMO-T8, DEMO-T20.*approval DEMO-T23"))
        check_is_text(page)
        first = (secret := page.locator("code", has_text="whsec_")).inner_text()

        webhooks.statuses["/group"] = 500
        page.get_by_role("button", name="Test").click()
        expect(own).to_contain_text("Test failed HTTP 500")
        page.get_by_role("button", name="New secret").click()
        page.get_by_role("button", name="Replace it").click()
        expect(secret).not_to_have_text(first)
        expect(own).to_contain_text(re.compile("Failing Since .*HTTP 500"))
        review(page, "group-failing")

        del webhooks.statuses["/group"]
        page.get_by_role("button", name="Test").click()
        expect(own).to_contain_text("Test delivered")
        _, headers, body = webhooks.calls[-1]
        Webhook(secret.inner_text()).verify(body, headers)
    (made,) = server.ok("GET", "/v1/subscriptions", key)
    server.ok("DELETE", f"/v1/subscriptions/{made['id']}", key)


def test_a_group_sees_the_devices_near_it_and_hears_of_new_ones_and_of_a_move(
    open_page, region, tmp_path, request
):
    request.addfinalizer((mailbox := Mailbox()).close)
    mail = {"smtp_host": "127.0.0.1", "smtp_port": mailbox.port, "smtp_security": "none"}
    product = Product(tmp_path / "data", region / "terrain", **mail)
    clock = product.inject_clock()
    product.run("import", region / "files")
    with serving(product, "group") as server:
        wish = {"callsigns": ["DEMO-T23", "DEMO-T8"], "email": "desk@example.com"}
        made = server.ok(
            "POST", "/v1/subscriptions", key := server.new_key("broadcaster"), json=wish
        )
        server.ok("POST", f"/v1/subscriptions/{made['id']}/approval", server.admin)
        paws, site = Paws(server, server.new_key("device")), at(40.2, -100.95)
        paws.spectrum(paws.register(site, descriptor=device(serialNumber=MARKUP)), site)
        paws.spectrum(device("MODE_2"), at(40.1, -100.8))
        asked = "GET", "/v1/grants?callsign=DEMO-T23", key
        eventually(lambda: (reply := server.request(*asked)).is_success and len(reply.json()) == 2)

        sign_in(page := open_page(server), "notices", key)
        rows(page, "Subscriptions").get_by_role("link", name="DEMO-T23").click()
        (record,) = server.ok("GET", "/v1/stations?callsign=DEMO-T23")
        contour = {"entity_id": record["entity_id"], "lat": 40.2, "lon": -100.95}
        drawn = server.ok("GET", "/v1/map/protection", params=contour)["features"][0]["geometry"]
        km = Shape(shapely.geometry.shape(drawn)).distance_km(Position(40.2, -100.95))
        shown = rows(page, "Devices").filter(has_text=MARKUP).locator(".figure").inner_text()
        assert float(shown.removesuffix(" km")) == pytest.approx(km, abs=0.3)
        expect(page.locator("path.protected")).to_be_in_viewport()
        check_is_text(page)
        review(page, "group-devices")

        stations = list(
            csv.DictReader((region / "files/fcc_tv_station.csv").read_text().splitlines())
        )
        next(each for each in stations if each["callsign"] == "DEMO-T8")["channel"] = 10
        product.run("import", write_csv(tmp_path / "stations.csv", stations))
        eventually(lambda: mailbox.to("desk@example.com", "DEMO-T8 moves from channel 8 to 10"))
        clock.advance(days=7 - clock().weekday(), hours=2 - clock().hour)
        eventually(lambda: mailbox.to("desk@example.com", f"DEMO-WS1 {MARKUP} at 40.2000"))
        assert len(mailbox.letters) == 2

        page.get_by_role("link", name="Notices").click()
        news = page.get_by_role("log")
        expect(news).to_contain_text(re.compile("DEMO-T23: 1 new fixed device.*DEMO-T8 moves"))
        review(page, "group-news")
        page.goto("about:blank")  # its open stream would hold up the server's end
    assert "Traceback" not in server.log.read_text()
