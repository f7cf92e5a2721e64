"""The pages that need a key. Every name in them is markup, which must stay text."""

import uuid
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.support.installer import CONTACT, Installer
from tests.support.paws import airtime, at, device
from tests.support.product import eventually

MARKUP = "<img src=x onerror=alert(1)><b>x</b>"


def sign_in(page, name, key):
    page.goto(f"/#/{name}")
    page.get_by_role("textbox", name="Key").fill(key)
    page.get_by_role("button", name="Sign in").click()


def rows(page, table):
    return page.get_by_role("region", name=table).locator("tbody tr")


def check_is_text(page):
    expect(page.locator("main")).to_contain_text(MARKUP)
    expect(page.locator("main img, #map-frame img:not(.leaflet-tile)")).to_have_count(0)


def high_site(server, new_key):
    installer = Installer(server, new_key)
    installer.radio["serialNumber"] = MARKUP + uuid.uuid4().hex[:4]
    installer.terms |= {
        "channels": [8, 29],
        "max_eirp_dbm": 42,
        "contact": CONTACT | {"name": MARKUP},
    }
    return installer


def test_a_wrong_key_or_role_is_explained_and_a_key_never_enters_the_address(page, new_key):
    sign_in(page, "admin", "wsdb_guess")
    expect(page.get_by_role("alert")).to_contain_text("unknown or revoked")
    sign_in(page, "admin", key := new_key("licensee"))
    expect(page.get_by_text("Your key has the role licensee")).to_be_visible()
    assert key not in page.url
    page.get_by_role("button", name="Sign out").click()
    assert page.evaluate("sessionStorage.length + localStorage.length") == 0


def test_a_revoked_key_leaves_the_public_pages_working(page, server, new_key):
    sign_in(page, "booking", key := new_key("licensee"))
    expect(page.get_by_text("You have no bookings")).to_be_visible()
    server.ok("DELETE", f"/v1/keys/{key.split('_')[1]}", server.admin)
    eventually(lambda: server.request("GET", "/v1/map/area", key).status_code == 401)
    page.goto("/#/plan?lat=39.39&lon=-101.05")
    expect(page.get_by_role("radio")).to_have_count(35)
    expect(page.get_by_role("button", name="Sign out")).to_have_count(0)


def test_an_operator_sees_its_own_devices_plans_and_airtime(page, server, new_key):
    stranger, own = high_site(server, new_key), high_site(server, new_key)
    for installer, seconds in ((stranger, 5), (own, 40)):
        installer.paws.register(
            at(39.4, -101.1), descriptor=device(serialNumber=MARKUP + str(seconds))
        )
        installer.file()
        report = airtime(device(), datetime.now(UTC) - timedelta(minutes=2), seconds)
        server.ok("POST", "/v1/airtime", installer.paws.key, json=[report])
        eventually(lambda key=installer.key: server.ok("GET", "/v1/airtime", key))
    sign_in(page, "fleet", own.key)
    expect(rows(page, "Devices")).to_contain_text("39.4, -101.1")
    expect(rows(page, "Plans")).to_contain_text("Still to tell: DEMO-T8")
    expect(rows(page, "Airtime")).to_contain_text("Barred until")
    expect(page.get_by_text("1 device in view on the map")).to_be_visible()
    page.locator("#map").hover()
    expect(page.get_by_role("tooltip")).to_contain_text(MARKUP)
    check_is_text(page)
    rows(page, "Plans").get_by_role("link").click()
    expect(page.locator("main")).to_contain_text("1 station still to tell")
