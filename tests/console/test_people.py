"""A person signs in through a real provider, in a server of their own that has one."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.console.conftest import SETTINGS
from tests.console.looks import review
from tests.console.test_roles import rows
from tests.support.people import Provider
from tests.support.product import Product
from wsdb.processes import free_port

ENGINEER, COLLEAGUE = "sound@example.org", "stage@example.org"
RIDE = "(input, url) => Object.assign(input.form, { action: url }).submit()"


@pytest.fixture
def site(tmp_path):
    with closing(Provider(f"http://127.0.0.1:{(port := free_port())}")) as provider:
        product = Product(tmp_path / "data", demo=True, **SETTINGS, **provider.settings)
        with product.serving("serve", "--port", port) as server:
            server.product, server.provider = product, provider
            yield server


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def sign_in_as(page, email):
    press(page, "Continue to sign in")
    page.get_by_label("Email").fill(email)
    press(page, "Go on")


@pytest.mark.long
def test_an_engineer_joins_with_a_key_invites_a_colleague_and_signs_out(open_page, site):
    page, colleague = open_page(site), open_page(site)
    for each in (page, colleague):
        each.allowed_urls.append(site.provider.url)
        each.goto("/#/booking")
    press(page, "Continue to sign in")
    expect(page.get_by_role("alert")).to_contain_text("identity provider is down")
    review(page, "sign-in")
    site.provider.start()

    sign_in_as(page, ENGINEER)
    expect(page.get_by_text(f"Ask a colleague to invite {ENGINEER}")).to_be_visible()
    review(page, "no-account")
    page.get_by_role("textbox", name="Key").fill(site.product.key("licensee", "theatre"))
    press(page, "Use this key")
    press(page, "Join theatre")
    expect(rows(page, "Your accounts")).to_contain_text("In use")
    assert page.evaluate("[sessionStorage.length, document.cookie]") == [0, ""]
    page.get_by_label("Email").fill(COLLEAGUE)
    press(page, "Invite")
    expect(rows(page, "Members")).to_have_count(2)
    review(page, "members")

    tab = page.context.new_page()
    tab.goto("/#/booking")
    expect(tab.get_by_text("You have no bookings")).to_be_visible()
    # Another port is the same site, so the browser sends it the cookie.
    page.goto(f"{site.provider.url}/interaction/any")
    with page.expect_response("**/v1/members") as ridden:
        page.get_by_label("Email").evaluate(RIDE, f"{site.url}/v1/members")
    assert "wsdb_session_" in ridden.value.request.all_headers()["cookie"]
    assert ridden.value.status == 401

    sign_in_as(colleague, COLLEAGUE)
    press(colleague, "Accept")
    expect(rows(colleague, "Members")).to_have_count(2)
    page.goto("/#/account")
    rows(page, "Members").filter(has_text=COLLEAGUE).get_by_role("button").click()
    press(page, "Remove the member")
    expect(rows(page, "Members")).to_have_count(1)
    site.wait_until_current()
    colleague.goto("/#/booking")
    expect(colleague.get_by_role("button", name="Continue to sign in")).to_be_visible()

    press(page, "Sign out")
    expect(tab.get_by_role("button", name="Continue to sign in")).to_be_visible()
    assert not [each for each in page.context.cookies() if "wsdb" in each["name"]]

    site.product.run("members", "invite", ENGINEER, "--role", "admin", "--account", "staff")
    press(page, "Continue to sign in")  # the provider still knows them
    press(page, "Accept")
    expect(page.get_by_role("button", name="Find members")).to_be_visible()
    review(page, "all-members")
    page.goto("/#/admin?section=audit")
    page.get_by_label("Actor").fill(ENGINEER)
    page.get_by_label("Action").fill("remove")
    page.get_by_label("From").fill("2020-01-01T00:00")
    press(page, "Find entries")
    expect(rows(page, "Audit trail")).to_contain_text([f"remove member {COLLEAGUE}"])
    expect(rows(page, "Audit trail")).to_have_count(1)
    review(page, "audit")
