"""One subscription for a group of stations, from the claim to what it is told."""

import re
from contextlib import closing

from playwright.sync_api import expect
from standardwebhooks import Webhook

from tests.console.looks import review
from tests.console.test_roles import MARKUP, check_is_text, rows, sign_in
from tests.support.receivers import Webhooks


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
