"""The pages that need a key. Every name in them is markup, which must stay text."""

import re
import uuid
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.support.installer import CONTACT, Installer
from tests.support.paws import airtime, at, device
from tests.support.product import eventually, powers
from wsdb.cluster.processes import free_port

MARKUP = "<img src=x onerror=alert(1)><b>x</b>"


def sign_in(page, name, key):
    page.goto(f"/#/{name}")
    page.get_by_role("textbox", name="Key").fill(key)
    page.get_by_role("button", name="Sign in").click()


def rows(page, table):
    return page.get_by_role("region", name=table).locator("tbody tr")


def check_is_text(page):
    expect(page.locator("main")).to_contain_text(MARKUP)
    expect(page.locator("main img, #map-frame img")).to_have_count(0)


def high_site(server, new_key):
    installer = Installer(server, new_key)
    installer.radio["serialNumber"] = MARKUP + uuid.uuid4().hex[:4]
    installer.terms |= {
        "channels": [20, 29],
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


def test_a_microphone_user_books_channels_and_sees_it_take_effect(page, server, new_key):
    sign_in(page, "microphones", new_key("licensee"))
    expect(page.get_by_text("You have no bookings")).to_be_visible()
    typed = {"Location": "38.6, -102.4", "Call sign": "WQAB123", "Channels": "20, 22-23"}
    typed |= {"Contact name": "Sound Desk", "Address": "12 Elm St, Colby, KS", "Phone": "12"}
    for label, text in typed.items():
        page.get_by_label(label).and_(page.locator("input")).fill(text)
    page.get_by_role("button", name="Book").click()
    expect(page.get_by_role("alert")).to_contain_text("not a phone number")
    page.get_by_label("Phone").fill("785-555-0100")
    page.get_by_role("button", name="Book").click()
    expect(page.get_by_text("In effect.")).to_be_visible()
    expect(page.get_by_role("radio", name="Channel 22: closed, changes")).to_be_attached()
    expect(
        page.get_by_role("img", name=re.compile("Channel 23: closed from .*; 16 W from"))
    ).to_be_visible()
    assert [powers(server.plan(38.6, -102.4).json())[each] for each in (20, 21)] == [None, 42]
    expect(rows(page, "Your bookings")).to_contain_text("20, 22, 23")


def test_a_repeating_booking_is_shown_at_its_next_occurrence(page, new_key):
    day = (datetime.now(UTC) - timedelta(days=3)).date()
    sign_in(page, "microphones", new_key("licensee"))
    typed = {
        "Location": "38.7, -102.4",
        "Call sign": "WQAB124",
        "Channels": "29",
        "Start": f"{day}T19:00",
        "End": f"{day}T22:00",
    }
    for label, text in (
        typed | {"Contact name": "Desk", "Address": "12 Elm St", "Phone": "785-555-0100"}
    ).items():
        page.get_by_label(label).and_(page.locator("input")).fill(text)
    page.get_by_label("Repeat").select_option("FREQ=WEEKLY")
    page.get_by_role("button", name="Book").click()
    expect(page.get_by_text("7:00 PM, radios here are refused channel 29")).to_be_visible()
    page.get_by_label("Location").fill("45, -90")
    page.get_by_role("button", name="Book").click()
    expect(page.get_by_text("no need to book again")).to_contain_text("outside the demo region")


def test_a_revoked_key_leaves_the_public_pages_working(page, server, new_key):
    sign_in(page, "microphones", key := new_key("licensee"))
    expect(page.get_by_text("You have no bookings")).to_be_visible()
    server.ok("DELETE", f"/v1/keys/{key.split('_')[1]}", server.admin)
    eventually(lambda: server.request("GET", "/v1/map/area", key).status_code == 401)
    page.goto("/#/plan?lat=39.39&lon=-101.05")
    expect(page.get_by_role("radio")).to_have_count(35)
    expect(page.get_by_role("button", name="Sign out")).to_have_count(0)


def test_a_booking_can_be_cancelled(page, server, new_key):
    key, now = new_key("licensee"), datetime.now(UTC)
    form = {
        "callsign": "WMIC",
        "contact": CONTACT,
        "channels": "all",
        "points": [{"lat": 38.5, "lon": -102}],
    }
    server.ok(
        "POST",
        "/v1/microphones",
        key,
        json=form | {"start": str(now), "end": str(now + timedelta(days=1))},
    )
    sign_in(page, "microphones", key)
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("You have no bookings")).to_be_visible()
    assert server.ok("GET", "/v1/microphones", key) == []


def test_a_broadcaster_subscribes_and_sees_a_notice_arrive_with_its_site(page, server, new_key):
    sign_in(page, "notices", key := new_key("broadcaster"))
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
    page.get_by_label("Call sign").fill("demo-t20")
    page.get_by_role("button", name="Subscribe").click()
    expect(rows(page, "Subscriptions")).to_contain_text("Awaits approval")
    (claim,) = server.ok("GET", "/v1/subscriptions", key)
    server.ok("POST", f"/v1/subscriptions/{claim['id']}/approval", server.admin)

    (installer := high_site(server, new_key)).file()
    notice = page.get_by_role("article").filter(has_text=installer.radio["serialNumber"])
    expect(notice).to_contain_text("39.6, -102.3")
    expect(page.locator("path.site").last).to_be_in_viewport()
    check_is_text(page)
    notice.get_by_role("button", name="Ask for its operating times").click()
    (inquiry,) = eventually(lambda: server.ok("GET", "/v1/inquiries", installer.key))
    server.ok(
        "POST", f"/v1/inquiries/{inquiry['id']}/answer", installer.key, json={"answer": "All day"}
    )
    expect(page.get_by_text("All day")).to_be_visible()
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_text("You have no subscriptions")).to_be_visible()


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
    expect(rows(page, "Plans")).to_contain_text("Still to tell: DEMO-T20")
    expect(rows(page, "Airtime")).to_contain_text("Barred until")
    expect(page.get_by_text("1 device in view on the map")).to_be_visible()
    page.locator("#map").hover()
    expect(page.get_by_role("tooltip")).to_contain_text(MARKUP)
    check_is_text(page)


def test_an_administrator_sees_what_needs_attention_and_deals_with_it(page, server, new_key):
    installer = high_site(server, new_key)
    installer.paws.register(descriptor=installer.radio)
    server.ok("POST", "/v1/subscriptions", new_key("broadcaster"), json={"callsign": "KWAIT"})
    server.ok(
        "POST",
        "/v1/subscriptions",
        installer.key,
        json={"webhook_url": f"http://127.0.0.1:{free_port()}/"},
    )
    report = airtime(device(), datetime.now(UTC) - timedelta(minutes=2), 40)
    server.ok("POST", "/v1/airtime", installer.paws.key, json=[report])
    eventually(lambda: server.ok("GET", "/v1/deliveries?failing=true", server.admin))

    sign_in(page, "admin", server.admin)
    expect(page.get_by_text("Stations imported")).to_be_visible()
    notes = [each["note"] for each in server.ok("GET", "/v1/data-versions")]
    assert "import of" in notes[-1]
    expect(rows(page, "Imports and changes")).to_contain_text(notes[:8])
    expect(rows(page, "Failed deliveries")).to_contain_text("Will retry")
    expect(rows(page, "Consumer lag")).to_have_count(5)
    expect(page.get_by_text("No answer")).to_have_count(0)
    check_is_text(page)
    for table, text, button in (
        ("Claims to stations", "KWAIT", "Approve"),
        ("Flagged devices", installer.radio["serialNumber"], "Mark reviewed"),
    ):
        (row := rows(page, table).filter(has_text=text)).get_by_role("button", name=button).click()
        expect(row).to_have_count(0)
