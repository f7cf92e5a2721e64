"""What an administrator sees of one account's effect on another, and how it is undone."""

import uuid
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.console.test_roles import MARKUP, check_is_text, rows, sign_in
from tests.support.installer import CONTACT
from tests.support.paws import OWNER, Paws, at, device
from tests.support.product import eventually, powers

TOWER = (40.3, -102.7)


def test_a_land_grab_shows_its_victim_and_its_account_is_suspended_then_reinstated(
    page, server, new_key
):
    paws, account, now = Paws(server, new_key("device")), uuid.uuid4().hex, datetime.now(UTC)
    radio = paws.register(at(*TOWER), descriptor=device(serialNumber=MARKUP + "cut"))
    paws.spectrum(radio, at(*TOWER))
    form = {"callsign": "NOSUCHCALL", "contact": CONTACT, "channels": "all", "start": str(now)}
    form |= {"points": [{"lat": TOWER[0], "lon": TOWER[1]}], "end": str(now + timedelta(days=365))}
    made = server.ok("POST", "/v1/microphones", new_key("licensee", account), json=form)
    eventually(lambda: server.ok("GET", f"/v1/registrations/{made['id']}/cut-offs", server.admin))

    sign_in(page, "admin", server.admin)
    row = rows(page, "Flagged registrations").filter(has_text=account)
    expect(row).to_contain_text("It books all channels for 8,760 hours")
    row.get_by_role("button", name="1 device").click()
    expect(rows(page, "Devices cut off")).to_contain_text([MARKUP + "cut"])
    expect(rows(page, "Devices cut off")).to_contain_text("Every TV channel")
    check_is_text(page)

    row.get_by_role("button", name="Suspend account").click()
    expect(page.get_by_role("dialog")).to_contain_text("no longer protected")
    assert not server.ok("GET", "/v1/suspensions", server.admin)
    page.get_by_role("button", name="Suspend the account").click()
    expect(row).to_contain_text("Suspended")
    eventually(lambda: powers(server.plan(*TOWER).json())[20] == 42)
    page.get_by_role("link", name="Accounts").click()
    rows(page, "Suspended accounts").get_by_role("button", name="Reinstate").click()
    page.get_by_role("button", name="Reinstate the account").click()
    expect(page.get_by_text("No account is suspended")).to_be_visible()
    eventually(lambda: powers(server.plan(*TOWER).json())[20] is None)

    page.get_by_label("Account to suspend").fill(
        server.ok("GET", "/v1/me", server.admin)["account"]
    )
    page.get_by_role("button", name="Suspend", exact=True).click()
    page.get_by_label("Reason, which its holder sees").fill("By mistake")
    page.get_by_role("button", name="Suspend the account").click()
    expect(page.get_by_role("alert")).to_contain_text("last account with a working admin key")
    server.ok("DELETE", f"/v1/microphones/{made['id']}", server.admin)


def test_a_device_is_moved_to_its_claimant_and_a_call_sign_approved(page, server, new_key):
    radio = Paws(server, new_key("device", "squatter")).register()
    owner = Paws(server, new_key("device", "true-owner"))
    owner.error(
        "register", deviceDesc=radio, location=at(), antenna={"height": 30}, deviceOwner=OWNER
    )
    sign_in(page, "admin", server.admin)
    row = rows(page, "Devices claimed by two accounts").filter(has_text=radio["serialNumber"])
    expect(row).to_contain_text("Never asked for channels")
    row.get_by_role("button", name="Move to claimant").click()
    page.get_by_role("button", name="Move the device").click()
    expect(row).to_have_count(0)
    path = f"/v1/devices/DEMO-WS1/{radio['serialNumber']}"
    assert server.ok("GET", path, server.admin)["account"] == "true-owner"

    page.get_by_role("link", name="Accounts").click()
    page.get_by_label("Call sign to approve").fill("wqab123")
    page.get_by_label("For the account").fill("true-owner")
    page.get_by_role("button", name="Approve call sign").click()
    expect(rows(page, "Approved call signs")).to_contain_text("WQAB123")
    page.get_by_role("button", name="Withdraw").click()
    page.get_by_role("button", name="Withdraw the approval").click()
    expect(page.get_by_text("None is approved")).to_be_visible()
