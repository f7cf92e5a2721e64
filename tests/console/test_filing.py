"""A plan's terms as its installer changes them, and its notices as a broadcaster then sees them."""

import re
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.console.looks import review
from tests.console.test_roles import rows, sign_in
from tests.support.installer import CONTACT, PEAK, SHOULDER, TELLING_TWO, Installer
from tests.support.paws import device
from tests.support.product import powers

SITES = {
    "demo": ("DEMO-WS1", *SHOULDER, 3),
    "national": ("A2UACRS20F", 38.6998, -79.5329, 30),
}


def type_in(page, **texts):
    for name, text in texts.items():
        page.locator(f"input[name={name}]").fill(text)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_the_form_names_the_stations_that_the_plan_does(each_page, each_server):
    page, server, key = each_page, each_server, each_server.new_key("operator")
    model, lat, lon, height = SITES[server.name]
    answer = server.plan(lat, lon, height=height).json()
    names = sorted({each["callsign"] for each in answer["notify"]})
    page.clock.set_system_time(datetime.now(UTC) + timedelta(hours=1))
    sign_in(page, f"filing?lat={lat}&lon={lon}&height={height}", key)
    press(page, "Tick all")
    type_in(page, fcc_id=model, serial=device()["serialNumber"], **CONTACT | {"phone": "soon"})
    page.reload()
    expect(page.locator(".to-tell")).to_contain_text(f"stations: {', '.join(names)}.")
    press(page, "File the plan")
    expect(page.get_by_label("Phone")).to_have_attribute("aria-invalid", "true")
    review(page, f"every-channel-{server.name}")
    type_in(page, phone=CONTACT["phone"])
    press(page, "File the plan")
    expect(page.get_by_text(f"{len(names)} stations still to tell")).to_be_visible()
    (plan,) = server.ok("GET", "/v1/plans", key)
    lawful = {str(c): dbm for c, dbm in powers(answer).items() if dbm and c <= 35}
    assert (plan["still_to_tell"], plan["terms"]["powers_dbm"]) == (names, lawful)

    page.get_by_label("Person told").fill("The chief engineer")
    press(page, "Record the notice")
    expect(rows(page, "Notices").first).to_contain_text(re.compile(r"Told.*\d{4}.* C[SD]T"))
    server.ok("DELETE", f"/v1/plans/{plan['id']}", key)


def test_a_second_filing_keeps_what_was_typed_and_asks_before_it_moves_the_site(page, server):
    installer = Installer(server, server.new_key)
    installer.terms |= {"channels": [29], "max_eirp_dbm": 36}
    serial = installer.file()["serial"]
    sign_in(page, "filing?lat={}&lon={}&height=30&channel=29".format(*SHOULDER), installer.key)
    type_in(page, serial=serial, **CONTACT | {"name": "Night Desk"})
    page.get_by_role("checkbox", name="8 ").first.check()
    press(page, "File the plan")
    press(page, "Change that plan instead")
    expect(page.get_by_text("This moves the site by 3.8 km")).to_be_visible()
    expect(page.get_by_text("This adds channel 8.")).to_be_visible()
    expect(page.get_by_text("The highest EIRP goes from 4 W to 16 W.")).to_be_visible()
    review(page, "change-of-plan")
    press(page, "Change the plan")
    press(page, "Go back")
    press(page, "Keep the filed site")
    expect(page.get_by_text("A site at 39.6, -102.3.")).to_be_visible()
    page.get_by_label("Antenna height").fill("35")
    press(page, "Change the plan")

    expect(page.get_by_text("1 station still to tell")).to_be_visible()
    expect(page.get_by_text("antenna 30 m up for channel 29 at 4 W")).to_be_visible()
    review(page, "earlier-clearance")
    terms = installer.plan_when(bool)["terms"]
    assert (terms["lat"], terms["lon"], terms["height_m"]) == (*PEAK, 35)
    assert (list(terms["powers_dbm"]), terms["contact"]["name"]) == (["8", "29"], "Night Desk")

    page.get_by_role("link", name="Change channels, power or height").click()
    page.get_by_label("Device").select_option("Narrowband")
    expect(page.get_by_text("The device is now narrowband")).to_be_visible()
    press(page, "Change the plan")
    expect(page.get_by_text("It is narrowband")).to_be_visible()
    press(page, "Withdraw")
    press(page, "Withdraw the plan")
    expect(page.get_by_text("Withdrawn.")).to_be_visible()
    assert installer.plan_when(bool)["terms"]["is_narrowband"]
    page.get_by_role("link", name="Plan", exact=True).click()
    page.get_by_role("link", name="Filed plans").click()
    expect(rows(page, "Your plans")).to_contain_text("Withdrawn")


def test_a_notices_page_has_its_operating_times_and_follows_its_plan(page, open_page, server):
    installer, key = Installer(server, server.new_key), server.new_key("broadcaster")
    claim = server.ok("POST", "/v1/subscriptions", key, json={"callsign": "DEMO-T20"})
    server.ok("POST", f"/v1/subscriptions/{claim['id']}/approval", server.admin)
    installer.terms |= TELLING_TWO
    plan = installer.file()
    sign_in(page, f"notices?notice={plan['notices'][0]['id']}", key)
    page.get_by_role("button", name="Ask for its operating times").dblclick()
    expect(page.get_by_text("The installer's answer will appear here")).to_be_visible()
    page.reload()
    expect(page.get_by_text("The installer's answer will appear here")).to_be_visible()
    assert len(server.ok("GET", "/v1/inquiries", key)) == 1

    sign_in(desk := open_page(server), f"filing?id={plan['id']}", installer.key)
    desk.get_by_label("Operating times").fill("9 to 5, Central")
    press(desk, "Answer")
    expect(page.get_by_text("9 to 5, Central")).to_be_visible()

    installer.change(lat=SHOULDER[0] - 0.001, height_m=4)
    expect(page.get_by_text("Replaced.")).to_be_visible()
    review(page, "replaced-notice")
    page.get_by_role("link", name="All notices").click()
    cards = page.get_by_role("article").filter(has_text=plan["serial"])
    expect(cards.filter(has_text="9 to 5")).to_contain_text("at 39.57, -102.32")
    server.ok("DELETE", installer.path, installer.key)
    notices = cards.filter(has_text="A high site near")
    expect(notices.last).to_contain_text("Withdrawn.")
    expect(notices.filter(has_not_text="Withdrawn.")).to_have_count(0)
    server.ok("DELETE", f"/v1/subscriptions/{claim['id']}", key)
