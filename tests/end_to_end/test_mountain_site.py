"""A site above 250 m HAAT, from its plan to its first grant."""

import json
import uuid
from contextlib import ExitStack
from datetime import datetime, timedelta

import pytest
from standardwebhooks import Webhook

from tests.support.installer import CONTACT, PEAK, SHOULDER, TELLING_TWO, Installer
from tests.support.paws import at, device, square, whole_channels
from tests.support.product import eventually, powers
from tests.support.worlds import away


@pytest.fixture
def installer(server, new_key):
    return Installer(server, new_key)


def test_a_mountain_site_goes_from_plan_to_first_grant(
    installer, server, product, admin, new_key, mailbox, webhooks, tmp_path
):
    clock = product.clock
    installer.terms |= TELLING_TWO
    plan = installer.file()
    assert (plan["status"], plan["still_to_tell"]) == ("notifying", ["DEMO-T20", "DEMO-T8"])
    assert plan["terms"]["haat_m"] > 250
    installer.plan_when(lambda plan: {each["state"] for each in plan["notices"]} == {"no-address"})
    installer.paws.register(at(*SHOULDER), 3, installer.radio)

    # One licensee has an address of record, whose mail server at first refuses.
    mailbox.refused.add("t8@example.com")
    (addresses := tmp_path / "addresses.csv").write_text(
        "Call sign,Email\ndemo-t8,t8@example.com\n"
    )
    product.run("import", addresses)

    def attempts():
        deliveries = server.ok("GET", "/v1/deliveries", admin)
        ours = [each for each in deliveries if each["message_id"].startswith(plan["id"])]
        return [a["outcome"] for each in ours if each["method"] == "smtp" for a in each["attempts"]]

    eventually(lambda: any("451" in outcome for outcome in attempts()))
    assert "DEMO-T8" in server.ok("GET", installer.path, installer.key)["still_to_tell"]
    mailbox.refused.clear()
    clock.advance(minutes=10)
    (letter,) = eventually(lambda: mailbox.to("t8@example.com", containing=plan["id"]))
    for detail in ("39.570000, -102.320000", "8: 40 dBm", "3 m above ground", *CONTACT.values()):
        assert detail in letter.get_content()
    installer.plan_when(lambda plan: plan["still_to_tell"] == ["DEMO-T20"])
    assert installer.granted(SHOULDER) == {}

    # The other subscribes, and is told once an administrator approves its claim.
    clock.advance(hours=5)
    licensee, hook = new_key("broadcaster"), f"/{uuid.uuid4().hex}"
    wish = {"callsign": "demo t20 tv", "webhook_url": webhooks.url(hook)}
    claim = server.ok("POST", "/v1/subscriptions", licensee, json=wish)
    assert (claim["is_approved"], claim["station"], claim["warnings"]) == (False, "DEMO-T20", [])
    mistyped = server.ok("POST", "/v1/subscriptions", licensee, json={"callsign": "demo-t2o"})
    assert mistyped["warnings"] == ["DEMO-T2O matches no station in force"]
    assert server.ok("GET", "/v1/deliveries", licensee) == []
    approved_at = clock()
    server.ok("POST", f"/v1/subscriptions/{claim['id']}/approval", admin)
    plan = installer.plan_when(lambda plan: plan["status"] == "waiting")
    ((_, headers, body),) = [
        c for c in webhooks.calls if c[0] == hook and plan["id"].encode() in c[2]
    ]
    sent_at = datetime.fromtimestamp(int(headers["webhook-timestamp"]), approved_at.tzinfo)
    assert headers["webhook-signature"] == Webhook(claim["webhook_secret"]).sign(
        headers["webhook-id"], sent_at, body
    )
    start = datetime.fromisoformat(plan["operate_from"])
    assert approved_at <= start - timedelta(hours=96) <= clock() + timedelta(seconds=1)

    # It asks for the operating times, and is answered.
    notice_id = json.loads(body)["data"]["notice_id"]
    inquiry = server.ok("POST", "/v1/inquiries", licensee, json={"notice_id": notice_id})
    eventually(lambda: mailbox.to(CONTACT["email"], containing=inquiry["id"]))
    server.ok(
        "POST", f"/v1/inquiries/{inquiry['id']}/answer", installer.key, json={"answer": "All day"}
    )
    eventually(
        lambda: [each for each in webhooks.at(hook) if each["data"].get("answer") == "All day"]
    )

    def schedule():
        return installer.paws.spectrum(installer.radio, at(*SHOULDER))["spectrumSchedules"]

    clock.advance(hours=47, minutes=50)
    assert (len(schedule()), installer.granted(SHOULDER)) == (1, {})
    clock.advance(hours=1)
    _, second = eventually(lambda: len(periods := schedule()) == 2 and periods)
    assert datetime.fromisoformat(second["eventTime"]["startTime"]) == start
    lawful = powers(server.plan(*SHOULDER, height=3).json())
    expected = {channel: lawful[channel] for channel in (8, 20, 29) if lawful[channel]}
    assert expected[29] == 42
    assert (installer.granted(SHOULDER), installer.granted(SHOULDER, period=1)) == ({}, expected)
    clock.advance(seconds=(start - clock()).total_seconds() - 30)
    assert installer.granted(SHOULDER) == {}
    clock.advance(seconds=30)
    assert installer.granted(SHOULDER) == expected

    record = eventually(
        lambda: (
            (r := server.ok("GET", installer.path + "/record", installer.key))["inquiries"][0][
                "answer"
            ]
            and r
        )
    )
    assert {(each["callsign"], each["method"]) for each in record["notices"]} == {
        ("DEMO-T8", "smtp"),
        ("DEMO-T20", "webhook"),
    }
    server.ok("DELETE", f"/v1/subscriptions/{claim['id']}", licensee)


@pytest.mark.long_on_cluster
def test_only_more_power_a_move_or_a_larger_separation_starts_a_new_notice(installer, product):
    def is_new_round(**terms):
        product.clock.advance(minutes=1)
        plan = installer.change(**terms)
        if plan["notices"]:
            return plan["notices"][0]["round"] == plan["terms"]["revision"]
        # With no station to tell, a new round's four days run from its filing.
        start, filed_at = plan["operate_from"], plan["terms"]["filed_at"]
        return datetime.fromisoformat(start) - datetime.fromisoformat(filed_at) >= timedelta(days=4)

    installer.terms |= {"channels": [8, 29], "max_eirp_dbm": 32}
    installer.tell(installer.file()["still_to_tell"], product.clock())
    installer.paws.register(at(*PEAK), descriptor=installer.radio)
    product.clock.advance(hours=96, seconds=2)
    eventually(lambda: installer.granted().get(29) == 32)
    assert set(installer.granted()) <= {8, 29}

    haat_m = installer.plan_when(bool)["terms"]["haat_m"]
    row_top_m = 30 + (-haat_m % 50)
    assert not is_new_round(max_eirp_dbm=28)
    eventually(lambda: installer.granted().get(29) == 28)
    assert not is_new_round(height_m=row_top_m - 1)
    assert not is_new_round(height_m=30, lat=away(*PEAK, 0, 0.099)[0])
    assert is_new_round(lat=away(*PEAK, 0, 0.101)[0])
    assert is_new_round(lat=PEAK[0], height_m=row_top_m + 1)
    assert is_new_round(height_m=30, max_eirp_dbm=36)
    # What has been noticed stays lawful while the new notice runs, but not from a higher mast.
    eventually(lambda: installer.granted().get(29) == 32)
    higher = installer.paws.spectrum(installer.radio, at(*PEAK), antenna={"height": row_top_m + 1})
    assert not any(whole_channels(higher).values())

    installer.server.ok("DELETE", installer.path, installer.key)
    eventually(lambda: installer.granted() == {})


def test_registering_a_high_site_files_one_plan_for_the_highest_powers(installer, server):
    for _ in range(2):
        installer.paws.register(at(*PEAK), descriptor=installer.radio)
    (plan,) = server.ok("GET", "/v1/plans", installer.key)
    installer.path, answer = f"/v1/plans/{plan['id']}", server.plan(*PEAK).json()
    plan = installer.plan_when(lambda plan: plan["status"] != "assessing")
    assert plan["terms"]["revision"] == 1
    assert plan["terms"]["powers_dbm"] == {str(c): dbm for c, dbm in powers(answer).items() if dbm}
    notices = [
        {"callsign": each["callsign"], "channel": each["channel"]} for each in plan["notices"]
    ]
    assert notices == answer["notify"] != []


def test_an_installer_cannot_backdate_its_own_notice(installer, server, product):
    installer.terms["channels"] = [8, 29]
    installer.terms["max_eirp_dbm"] = 42
    installer.file()
    for days, words in ((-5, "before these terms were filed"), (2, "in the future")):
        date = (product.clock() + timedelta(days=days)).date().isoformat()
        notice = {"callsign": "DEMO-T8", "given_to": "Chief Engineer", "given_at": date}
        assert (
            words
            in server.request("POST", installer.path + "/notices", installer.key, json=notice).text
        )


def test_a_plan_that_cannot_work_says_why(installer):
    installer.terms["height_m"] = 400
    assert "none of the planned channels" in installer.file()["terms"]["refusal"]
    assert "outside" in installer.change(lat=45)["terms"]["refusal"]
    assert installer.change(lat=39.39, lon=-101.05, height_m=30)["status"] == "no-notice-needed"


def test_a_mobile_device_whose_fence_takes_in_the_peak_needs_a_plan_too(installer, server, product):
    fence_id = server.ok("POST", "/v1/fences", installer.key, json=square(*PEAK, 0.05))["id"]
    installer.radio = device("MOBILE")

    def granted():
        spec = installer.paws.spectrum(
            installer.radio, at(*PEAK), antenna={"height": 3}, wsdbFenceId=fence_id
        )
        return {channel: dbm for channel, dbm in whole_channels(spec).items() if dbm}

    assert granted() == {}
    installer.terms |= {
        "lat": None,
        "lon": None,
        "fence_id": fence_id,
        "height_m": 3,
        "channels": [29],
    }
    installer.tell(installer.file()["still_to_tell"], product.clock())
    product.clock.advance(hours=96, seconds=2)
    eventually(lambda: granted() == {29: 24})


def test_an_account_may_leave_only_ten_inquiries_unanswered(installer, server, admin):
    installer.terms |= {"channels": [8, 29], "max_eirp_dbm": 42}
    installer.file()
    plan = installer.plan_when(lambda plan: plan["notices"][0]["state"] != "due")
    question = {"notice_id": plan["notices"][0]["id"]}
    asked = [server.ok("POST", "/v1/inquiries", admin, json=question) for _ in range(10)]
    assert "await an answer" in server.request("POST", "/v1/inquiries", admin, json=question).text
    server.ok("POST", f"/v1/inquiries/{asked[0]['id']}/answer", installer.key, json={"answer": "9"})
    server.ok("POST", "/v1/inquiries", admin, json=question)


def test_an_account_may_hold_only_twenty_streams_open(server, new_key):
    def open_stream(streams, key):
        headers = {"Authorization": f"Bearer {key}"}
        return streams.enter_context(server.http.stream("GET", "/v1/events", headers=headers))

    key = new_key("broadcaster")
    with ExitStack() as streams:
        first, *others = (open_stream(streams, key) for _ in range(21))
        assert [each.status_code for each in (first, *others)] == [200] * 20 + [429]
        assert open_stream(streams, new_key("broadcaster")).status_code == 200
        first.close()
        eventually(lambda: open_stream(streams, key).status_code == 200, 20)
