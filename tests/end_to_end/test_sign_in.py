"""People sign in through a real OpenID Connect provider, and act for accounts as members."""

import json
import uuid
from copy import deepcopy

import pytest

from tests.support.paws import at, call, device
from tests.support.people import SESSION_COOKIE, Browser, new_email, new_member
from tests.support.product import eventually

pytestmark = pytest.mark.usefixtures("provider")
ELSEWHERE = "/v1/microphones"  # another service's, which has only a replica of the sessions


def cause(reply):
    return reply.status_code, reply.json()["type"].rpartition(":")[2]


def copy_of(browser):
    (copy := Browser(browser.server)).cookies = deepcopy(browser.cookies)
    return copy


def test_a_member_works_in_every_service_is_named_in_the_trail_and_signs_out(
    server, admin, new_key
):
    key = new_key("operator", account := uuid.uuid4().hex)
    person = new_member(server, key)
    email, wish = person.member["email"], {"email": new_email()}
    assert person.ok("GET", "/v1/me")["account"] == account
    subscription = person.ok("POST", "/v1/subscriptions", json=wish)
    assert server.ok("GET", "/v1/subscriptions", key)[0]["id"] == subscription["id"]
    export = person.request("GET", "/v1/fleet/export")
    assert (export.status_code, export.headers["cache-control"]) == (200, "no-store")
    with server.http.stream("GET", "/v1/events", headers=person.headers) as events:
        assert events.status_code == 200
    (entry,) = server.ok("GET", "/v1/audit/notification", admin, params={"actor": email})
    assert (entry["actor"], entry["action"]) == (f"{email} of {account}", "subscribe")
    assert len(server.ok("GET", "/v1/keys", admin, params={"q": account})) == 1

    again, kept = Browser(server).sign_in(email), copy_of(person)
    person.ok("DELETE", "/v1/session")
    assert not person.cookies[SESSION_COOKIE]
    assert kept.request("GET", "/v1/me").status_code == 401
    eventually(lambda: kept.request("GET", "/v1/subscriptions").status_code == 401)
    assert kept.session is None
    kept.ok("GET", "/v1/map/area")  # asking has removed the cookie
    assert again.ok("GET", "/v1/subscriptions")[0]["id"] == subscription["id"]


def test_only_the_consoles_own_pages_can_use_the_cookie_and_never_for_paws(server, admin):
    person = new_member(server, admin, "admin", "staff")
    assert person.ok("GET", "/v1/health")["status"]
    for site in ("same-site", "cross-site", "none", ""):
        headers = {"Sec-Fetch-Site": site}
        for route in ("GET /v1/keys", "POST /v1/orders", "GET /v1/health"):
            assert cause(person.request(*route.split(), headers)) == (401, "no-key")
        assert person.ok("GET", "/v1/session", headers=headers)["session"] is None
        person.ok("DELETE", "/v1/session", headers=headers)
    assert person.ok("GET", "/v1/me")["role"] == "admin"

    asked = {"deviceDesc": device(), "location": at()}
    assert "result" in server.ok("POST", "/paws", admin, json=call("init", **asked))
    for path in ("/paws", "/"):
        assert person.ok("POST", path, json=call("init", **asked))["error"]["code"] == -301
    from_afar = person.request("POST", "/v1/session/start", {"Origin": "https://example.net"})
    assert cause(from_afar) == (403, "wrong-origin")

    begun = person.request("POST", "/v1/session", json=person.visit_provider(new_email()))
    for cookie in begun.headers.get_list("set-cookie"):
        assert {"HttpOnly", "Secure", "SameSite=strict", "Path=/"} <= set(cookie.split("; "))
    assert len(begun.headers.get_list("set-cookie")) == 2


@pytest.mark.long_on_cluster
def test_a_forged_token_or_another_browsers_code_signs_nobody_in(server):
    Browser(server).sign_in(new_email(), forged="{}")  # so signing it again spoils nothing
    for forged, fault in (
        ({"iss": "https://example.net"}, "iss"),
        ({"aud": "another-client"}, "aud"),
        ({"nonce": "replayed"}, "nonce"),
        ({"exp": 1}, "expired"),
        ({"has_other_key": True}, "signature"),
        ({"alg": "none"}, "algorithm"),
    ):
        browser = Browser(server)
        back = browser.visit_provider(new_email(), forged=json.dumps(forged))
        reply = browser.request("POST", "/v1/session", json=back)
        assert cause(reply) == (401, "sign-in-failed")
        assert fault in reply.json()["detail"]
        assert browser.session is None

    one, other = Browser(server), Browser(server)
    its, others = one.visit_provider(new_email()), other.visit_provider(new_email())
    for browser, back, fault in (
        (Browser(server), its, "not begun in this browser"),
        (one, its | {"state": others["state"]}, "not begun in this browser"),
        (other, others | {"code": its["code"]}, "invalid_grant"),  # by PKCE
    ):
        assert fault in browser.request("POST", "/v1/session", json=back).json()["detail"]


@pytest.mark.long_on_cluster
def test_an_invitation_is_for_one_verified_email_and_then_for_one_person(server, new_key):
    key, email = new_key("licensee"), new_email()
    invitation = server.ok("POST", "/v1/members", key, json={"email": email.upper()})
    for stranger in (
        Browser(server).sign_in(email, subject="impostor", unverified="yes"),
        Browser(server).sign_in(new_email()),
    ):
        assert stranger.session["memberships"] == []
        assert cause(stranger.accept(invitation)) == (404, "no-such-member")

    person = Browser(server).sign_in(email, subject=(subject := uuid.uuid4().hex))
    assert cause(person.request("GET", ELSEWHERE)) == (401, "no-key")
    person.ok("GET", "/v1/map/area")
    assert person.accept(invitation).is_success
    assert person.ok("GET", ELSEWHERE) == []

    heir = Browser(server).sign_in(email, subject="the address's next holder")
    assert cause(heir.accept(invitation)) == (404, "no-such-member")
    assert Browser(server).sign_in(new_email(), subject=subject).ok("GET", ELSEWHERE) == []


@pytest.mark.long_on_cluster
def test_a_member_gives_only_their_own_role_and_account(server, admin):
    person = new_member(server, admin, "licensee", account := uuid.uuid4().hex)
    chief, stranger = (new_member(server, admin, *e) for e in (("admin", account), ("licensee",)))
    for wanted, refusal in (
        ({"role": "admin"}, (403, "wrong-role")),
        ({"role": "operator"}, (403, "wrong-role")),
        ({"role": "device"}, (422, "invalid-input")),
        ({"account": "another"}, (403, "wrong-account")),
        ({"email": person.member["email"]}, (409, "already-a-member")),
    ):
        reply = person.request("POST", "/v1/members", json={"email": new_email()} | wanted)
        assert cause(reply) == refusal
    chief.ok("POST", "/v1/members", json={"email": new_email(), "role": "admin"})
    assert len(person.ok("GET", "/v1/members")) == 3
    assert account not in {each["account"] for each in stranger.ok("GET", "/v1/members")}

    path = f"/v1/members/{person.member['id']}"
    assert cause(person.request("DELETE", f"/v1/members/{chief.member['id']}"))[0] == 403
    assert cause(stranger.request("DELETE", path)) == (404, "no-such-member")
    person.ok("GET", ELSEWHERE)
    chief.ok("DELETE", path)
    eventually(lambda: person.request("GET", ELSEWHERE).status_code == 401)
    assert Browser(server).sign_in(person.member["email"]).session["memberships"] == []


@pytest.mark.long_on_cluster
def test_a_suspension_ends_sessions_and_is_explained(server, admin):
    person = new_member(server, admin, "licensee", account := uuid.uuid4().hex)
    server.ok("POST", "/v1/suspensions", admin, json={"account": account, "reason": "unpaid"})
    eventually(lambda: person.request("GET", ELSEWHERE).status_code == 401)
    session = person.sign_in(person.member["email"]).session
    assert (session["member_id"], session["memberships"][0]["suspension_reason"]) == (
        None,
        "unpaid",
    )
    assert cause(person.accept(person.member)) == (409, "account-suspended")
    server.ok("DELETE", f"/v1/suspensions/{account}", admin)
    assert person.accept(person.member).is_success
    person.ok("GET", ELSEWHERE)


@pytest.mark.long_on_cluster
def test_the_command_invites_the_first_administrator(server, product):
    email = new_email()
    product.run("members", "invite", email, "--role", "admin", "--account", "founders")
    person = Browser(server).sign_in(email)
    (member,) = person.session["memberships"]
    assert person.accept(member).is_success
    made = person.ok("POST", "/v1/keys", json={"role": "device"})
    trail = product.run("audit", "--actor", email, "--action", "create").splitlines()
    assert [json.loads(each)["subject"] for each in trail] == [made["id"]]
    assert f"{member['id']}  admin        joined   founders" in product.run("members", "list")
    product.run("members", "remove", member["id"])
    assert person.session is None
