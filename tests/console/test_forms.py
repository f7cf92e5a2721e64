"""What every form does: it keeps a draft, acts once, and shows an error beside its field."""

import pytest
from playwright.sync_api import expect

from tests.console.looks import review
from tests.console.test_roles import sign_in


def test_a_draft_outlasts_another_page_a_reload_and_a_revoked_key(page, server, new_key):
    sign_in(page, "keys", first := new_key("operator", "drafter"))
    label = page.get_by_label("Label (optional)")
    label.fill("Ridge tower")
    page.get_by_label("Role").select_option("operator")
    page.get_by_role("link", name="Stations").click()
    page.go_back()
    expect(label).to_have_value("Ridge tower")
    expect(page.get_by_label("Serial (optional)")).to_be_hidden()  # as it is for that role
    page.reload()
    expect(label).to_have_value("Ridge tower")

    server.ok("DELETE", f"/v1/keys/{first.split('_')[1]}", server.admin)
    server.wait_until_current()
    page.get_by_role("button", name="Make key").click()
    expect(page.get_by_text("This page needs a key")).to_be_visible()
    sign_in(page, "keys", second := new_key("operator", "drafter"))
    expect(label).to_have_value("Ridge tower")
    review(page, "draft")
    page.get_by_role("button", name="Start again").click()
    expect(label).to_have_value("")

    label.fill("Not for the next person")
    page.get_by_role("button", name="Sign out").click()
    sign_in(page, "keys", second)
    expect(label).to_have_value("")


def test_a_double_click_makes_one_key_which_stays_until_its_maker_signs_out(page, server, new_key):
    sign_in(page, "keys", own := new_key("operator", "clicker"))
    page.get_by_label("Label (optional)").fill("Only one")
    page.get_by_role("button", name="Make key").dblclick(delay=150)
    made = page.get_by_label("New key").inner_text()
    page.get_by_role("link", name="Stations").click()
    expect(page.get_by_label("New key")).to_have_text(made)
    assert len(server.ok("GET", "/v1/keys?q=Only one", own)) == 1
    page.go_back()
    expect(page.get_by_label("Label (optional)")).to_have_value("")
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("New key")).to_have_count(0)


def test_an_error_is_said_beside_its_field_and_goes_when_that_is_changed(page):
    page.goto("/#/key")
    for label, text in {"Your name": " ", "Email": "a@b", "Who you are": "B"}.items():
        page.get_by_label(label).fill(text)
    page.get_by_role("button", name="Ask for a key").click()
    errors = page.locator(".field").get_by_role("alert")
    expect(errors).to_have_text(["It may not be empty.", "'a@b' is not an email address."])
    expect(page.get_by_label("Your name")).to_be_focused()
    page.get_by_label("Your name").fill("A")
    expect(errors).to_have_count(1)


@pytest.mark.parametrize(
    ("address", "button"),
    [
        ("interference?lat=39.39&lon=-101.05&radius_km=5&channel=20", "Look up"),
        ("what-if?callsign=DEMO-T20&channel=20", "Show the losses"),
    ],
)
def test_back_returns_to_the_earlier_question_in_the_form_too(page, new_key, address, button):
    sign_in(page, address, new_key("operator"))
    expect(page.locator("[aria-busy]")).to_have_count(0)
    (channel := page.get_by_label("Channel", exact=True)).fill("30")
    page.get_by_role("button", name=button).click()
    page.wait_for_url("**channel=30*")
    expect(page.locator("[aria-busy]")).to_have_count(0)
    page.go_back()
    expect(channel).to_have_value("20")


@pytest.mark.parametrize("address", ["network?lat=39.39&lon=-101.05", "study?min_eirp=36"])
def test_back_leaves_a_page_that_filled_in_its_link(page, address):
    page.goto("/#/station")
    page.goto(f"/#/{address}")
    page.wait_for_url("**height=*")
    page.go_back()
    expect(page.get_by_role("heading", name="TV stations")).to_be_visible()
