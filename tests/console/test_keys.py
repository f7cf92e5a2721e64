"""An operator and a licensee manage their own keys, with no administrator."""

from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.console.looks import review
from tests.console.test_roles import MARKUP, check_is_text, rows, sign_in
from tests.support.paws import Paws, at, device


def test_an_operator_binds_a_key_replaces_it_and_cuts_off_the_stolen_radio(page, server, new_key):
    radio, neighbour = device(serialNumber="ridge-7"), Paws(server, new_key("device", "ridge"))
    sign_in(page, "keys", new_key("operator", "ridge"))
    page.get_by_label("Label (optional)").fill(MARKUP)
    page.get_by_label("FCC ID (optional)").fill("demo-ws1")
    page.get_by_label("Serial (optional)").fill("ridge-7")
    page.get_by_role("button", name="Make key").click()
    first = Paws(server, page.get_by_label("New key").inner_text())
    first.spectrum(first.register(descriptor=radio))
    expect(rows(page, "Keys")).to_have_count(1)
    check_is_text(page)

    page.get_by_role("button", name="Replace").click()
    page.get_by_role("button", name="Replace the key").click()
    second = Paws(server, page.locator(".keys").get_by_label("New key").inner_text())
    expect(rows(page, "Keys").filter(has_text="Expires soon")).to_have_count(1)
    review(page, "own-keys")
    page.reload()
    expect(page.get_by_text("1 key will expire")).to_be_visible()

    page.goto("/#/device?fcc_id=DEMO-WS1&serial=ridge-7")
    expect(rows(page, "Keys")).to_have_count(2)
    review(page, "device-keys")
    page.get_by_role("button", name="Cut off this radio").click()
    page.get_by_role("button", name="Cut it off").click()
    expect(page.get_by_text("Its own keys are revoked")).to_be_visible()
    server.wait_until_current()
    for paws in (first, second):
        assert paws.error("getSpectrum", deviceDesc=radio, location=at())["code"] == -301
    assert neighbour.spectrum(device("MODE_2"))


def test_a_licensee_is_warned_of_its_key_s_end_and_asks_for_one_in_the_same_account(page, server):
    end = (datetime.now(UTC) + timedelta(days=3)).isoformat()
    wanted = {"role": "licensee", "account": "playhouse", "expires_at": end}
    sign_in(page, "keys", server.ok("POST", "/v1/keys", server.admin, json=wanted)["key"])
    expect(page.get_by_text("Your key expires on")).to_be_visible()
    expect(page.get_by_label("Role").locator("option")).to_have_text(["licensee"])
    expect(page.get_by_label("FCC ID (optional)")).to_be_hidden()
    page.goto("/#/key")
    for label, text in {"Your name": "A", "Email": "a@example.com", "Who you are": "B"}.items():
        page.get_by_label(label).fill(text)
    page.get_by_role("button", name="Ask for a key").click()
    key_id = page.get_by_label("New key").inner_text().split("_")[1]
    approved = server.ok("POST", f"/v1/keys/requests/{key_id}/approval", server.admin, json={})
    assert approved["account"] == "playhouse"
