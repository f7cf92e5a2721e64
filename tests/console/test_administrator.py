"""An administrator's jobs, and the request for a key that one of them answers."""

import re
from contextlib import closing
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.console.looks import review
from tests.console.test_roles import MARKUP, check_is_text, high_site, rows, sign_in
from tests.support.paws import Paws, airtime, at, device, whole_channels
from tests.support.product import eventually, powers
from wsdb.installation import Installation
from wsdb.processes import free_port
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.uploads.jobs import ImportJobs, ImportState
from wsdb_runtime.clock import system_clock
from wsdb_runtime.settings import Settings

SITE = (38.4, -102.6)
FCC_IDS = {"demo": "DEMO-WS1", "national": "A2UACRS20F"}
HEADER = "callsign,channel,latitude,longitude,service_type,country_code,erp_kw,height_amsl\n"


def upload(page, name, text, source=""):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_label(re.compile("^Files")).set_input_files(file)
    page.get_by_label("Source (optional)").fill(source)
    page.get_by_role("button", name="Upload and preview").click()


def apply(page):
    page.get_by_role("button", name="Apply", exact=True).click(timeout=120_000)
    page.get_by_role("button", name="Put it in force").click()
    expect(page.get_by_text("It made data version")).to_be_visible(timeout=120_000)


def test_an_import_is_uploaded_previewed_applied_and_rolled_back(each_server, each_page):
    server, page = each_server, each_page
    channel = max(each for each, dbm in powers(server.plan(*SITE).json()).items() if dbm)
    sign_in(page, "admin?section=imports", server.admin)
    text = f"{HEADER}KUPL,{channel},{SITE[0]},{SITE[1]},LPD,USA,0.01,1300\n"
    upload(page, "new.csv", text + f"{' ' * 1000}\n" * 600, "uploaded")  # in two parts
    expect(page.get_by_text("This is a preview")).to_be_visible(timeout=120_000)
    page.reload()
    expect(page.get_by_text("tv-station records from uploaded: 1 used")).to_be_visible()
    assert powers(server.plan(*SITE).json())[channel]
    apply(page)
    eventually(lambda: powers(server.plan(*SITE).json())[channel] is None)

    page.get_by_role("button", name="Done").click()
    expect(rows(page, "Versions of the imported data").first).to_contain_text("import of new.csv")
    review(page, f"imports-{server.name}")
    page.get_by_role("button", name="Preview a rollback").first.click()
    expect(page.get_by_text(f"KUPL is gone from channel {channel}")).to_be_visible(timeout=120_000)
    review(page, f"rollback-{server.name}")
    apply(page)
    eventually(lambda: powers(server.plan(*SITE).json())[channel])


def test_a_partial_file_is_objected_to_and_an_unreadable_one_named(page, server):
    sign_in(page, "admin?section=imports", server.admin)
    rest = "39.05,-99.9,DTV,USA,20,900"
    upload(page, "<b>.csv", f"{HEADER}DEMO-4,5,{rest}\nDEMO-T20,{MARKUP},{rest}\n")
    expect(page.get_by_role("alert")).to_contain_text("which is over 10%")
    expect(page.get_by_text("DEMO-4 moves from channel 4 to 5")).to_be_visible()
    expect(page.get_by_role("button", name="Apply anyway")).to_be_visible()
    expect(page.locator("main")).to_contain_text("<img src=x")
    expect(page.locator("main img")).to_have_count(0)
    review(page, "preview")
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save the full report").click()
    assert saved.value.path().read_text().startswith("\ufeffsection,subject,detail\nneeds --force")
    page.get_by_role("button", name="Discard").click()

    upload(page, "minutes.txt", "Present: the board")
    expect(page.get_by_role("alert")).to_contain_text("inutes.txt is in no format")
    page.get_by_role("button", name="Discard").click()
    expect(page.get_by_role("heading", name="Upload an import")).to_be_visible()
    assert {each["state"] for each in server.ok("GET", "/v1/imports", server.admin)} <= {"applied"}


def test_a_commands_dry_run_can_be_read_but_not_applied(page, server):
    """The record is made here, since the demo takes no imports."""
    with closing(Installation(Settings(data_dir=server.product.data_dir, demo=True))) as own:
        jobs = ImportJobs(own.store("ingestion"), system_clock)
        jobs.record_command("wsdb import trial.csv", ImportState.PREVIEWED, Outcome(), [])
    sign_in(page, "admin?section=imports", server.admin)
    page.get_by_role("link", name="wsdb import trial.csv").click()
    expect(page.get_by_role("button", name="Save the full report")).to_be_visible()
    expect(page.get_by_role("button", name="Apply")).to_have_count(0)


def test_a_key_is_made_its_device_barred_and_freed_and_the_key_revoked(each_server, each_page):
    server, page = each_server, each_page
    sign_in(page, "admin?section=keys", server.admin)
    page.get_by_label("Role").select_option("device")
    page.get_by_label("Account (optional)").fill("valley-radios")
    page.get_by_role("button", name="Make key").click()
    key = page.get_by_label("New key").inner_text()
    expect(rows(page, "Keys")).to_have_count(1)
    review(page, f"keys-{server.name}")
    radio = device(fccId=FCC_IDS[server.name], fccTvbdDeviceType="MODE_2", serialNumber="a&b #1")

    def has_channels():
        reply = Paws(server, key).spectrum(radio, at(*SITE))
        return any(whole_channels(reply).values())

    assert has_channels()
    page.get_by_role("link", name="Orders").click()
    expect(page.get_by_role("heading", name="Give an order")).to_be_visible()
    page.get_by_label("FCC ID").fill(radio["fccId"].lower())
    page.get_by_label("Serial number").fill(radio["serialNumber"])
    page.get_by_label(re.compile("^Reason")).fill(MARKUP)
    page.get_by_role("button", name="Bar from all channels").click()
    page.get_by_role("button", name="Give the order").click()
    order = rows(page, "Orders in force").filter(has_text=radio["serialNumber"])
    expect(order).to_be_visible()
    check_is_text(page)
    eventually(lambda: not has_channels())
    review(page, f"orders-{server.name}")
    order.get_by_role("button", name="Lift").click()
    page.get_by_role("button", name="Lift the order").click()
    expect(order).to_have_count(0)
    eventually(has_channels)

    page.go_back()
    admin_keys = [e for e in server.ok("GET", "/v1/keys", server.admin) if e["role"] == "admin"]
    assert len(admin_keys) == 1, "the next step would revoke the key that other tests share"
    for found_by, outcome in ((server.admin, "last admin key"), (key, None)):
        page.get_by_label("Account or key ID").fill(found_by)
        page.get_by_role("button", name="Find keys").click()
        expect(rows(page, "Keys")).to_contain_text(found_by.split("_")[1])
        assert found_by not in page.url
        page.get_by_role("button", name="Revoke").click()
        page.get_by_role("button", name="Revoke the key").click()
        if outcome:
            expect(page.get_by_role("alert")).to_contain_text(outcome)
            page.keyboard.press("Escape")
    expect(rows(page, "Keys")).to_contain_text("Revoked")
    assert server.request("GET", "/v1/me", key).status_code == 401


def test_a_newcomer_gets_a_key_that_only_they_see_and_their_claim_is_rejected(
    each_server, each_page, open_page
):
    server, page = each_server, each_page
    page.goto("/#/notices")
    page.get_by_role("link", name="Ask for one").click()
    page.get_by_label("Your name").fill(MARKUP)
    page.get_by_label("Email").fill("desk@example.com")
    page.get_by_label("Who you are").fill("Chief engineer of KWAIT")
    review(page, f"key-form-{server.name}")
    page.get_by_role("button", name="Ask for a key").click()
    key = page.get_by_label("New key").inner_text()
    page.reload()
    expect(page.get_by_text("Waiting for an administrator")).to_be_visible()
    expect(page.get_by_label("New key")).to_have_text(key)
    review(page, f"key-waiting-{server.name}")

    sign_in(desk := open_page(server), "admin", server.admin)
    request = rows(desk, "Requests for keys").filter(has_text="KWAIT")
    expect(request).to_contain_text("broadcaster")
    check_is_text(desk)
    review(desk, f"reviews-{server.name}")
    request.get_by_role("button", name="Approve").click()
    desk.get_by_label("Account (optional)").fill("kwait")
    desk.get_by_role("button", name="Approve the key").click()
    expect(request).to_have_count(0)
    assert key not in desk.content()

    page.get_by_role("button", name="Sign in with it").click()
    page.get_by_label("Call sign").fill("KWAIT")
    page.get_by_role("button", name="Subscribe").click()
    expect(rows(page, "Subscriptions")).to_have_count(1)
    desk.get_by_role("button", name="Refresh").click()
    claim = rows(desk, "Claims to stations").filter(has_text="KWAIT")
    claim.get_by_role("button", name="Reject").click()
    desk.get_by_label("Reason, which they will see").fill("no such station")
    desk.get_by_role("button", name="Reject the claim").click()
    expect(claim).to_have_count(0)
    page.reload()
    expect(rows(page, "Subscriptions")).to_contain_text("Rejected No such station.")


def test_a_newcomer_who_is_turned_down_is_told_why(page, server):
    page.goto("/#/key")
    for label, text in {"Your name": "A", "Email": "a@example.com", "Who you are": "B"}.items():
        page.get_by_label(label).fill(text)
    page.get_by_role("button", name="Ask for a key").click()
    path = f"/v1/keys/requests/{page.get_by_label('New key').inner_text().split('_')[1]}/rejection"
    server.ok("POST", path, server.admin, json={"reason": "Say who you are"})
    page.reload()
    expect(page.get_by_role("alert")).to_contain_text("rejected: Say who you are")
    page.get_by_role("button", name="Ask for another").click()
    expect(page.get_by_label("Your name")).to_be_visible()


def test_an_administrator_sees_what_needs_attention_and_deals_with_it(page, server, new_key):
    installer = high_site(server, new_key)
    installer.paws.register(descriptor=installer.radio)
    server.ok("POST", "/v1/subscriptions", new_key("broadcaster"), json={"callsign": "KHOLD"})
    dead_end = {"webhook_url": f"http://127.0.0.1:{free_port()}/"}
    server.ok("POST", "/v1/subscriptions", installer.key, json=dead_end)
    report = airtime(device(), datetime.now(UTC) - timedelta(minutes=2), 40)
    server.ok("POST", "/v1/airtime", installer.paws.key, json=[report])
    eventually(lambda: server.ok("GET", "/v1/deliveries?failing=true", server.admin))

    sign_in(page, "admin", server.admin)
    expect(page.get_by_text("Stations imported")).to_be_visible()
    check_is_text(page)
    for table, text, button in (
        ("Claims to stations", "KHOLD", "Approve"),
        ("Flagged devices", installer.radio["serialNumber"], "Mark reviewed"),
    ):
        (row := rows(page, table).filter(has_text=text)).get_by_role("button", name=button).click()
        expect(row).to_have_count(0)
    page.get_by_role("link", name="Health").click()
    verdict = page.get_by_role("region", name="Verdict")
    expect(verdict.get_by_role("heading")).to_have_text(
        server.ok("GET", "/v1/health", server.admin)["status"], ignore_case=True
    )
    expect(verdict.get_by_role("listitem").filter(has_text="A trial poll")).to_contain_text("OK")
    expect(rows(page, "Failed deliveries").first).to_contain_text("Will retry")
    expect(rows(page, "Consumer lag")).to_have_count(7)
    expect(page.get_by_text("No answer")).to_have_count(0)
    review(page, "health")
