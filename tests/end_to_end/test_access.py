"""Every route, with no key, each kind of caller, and another account's key."""

import re
import uuid
from datetime import timedelta

import pytest

from tests.support.callers import ROLES, Caller, bearing, callers_of
from tests.support.contract import operations_of
from tests.support.installer import Installer
from tests.support.paws import OPEN_COUNTRY, OWNER, Paws, airtime, at, device, square
from tests.support.product import eventually

KEY_MAKERS = ("operator", "licensee", "broadcaster")
OPEN = {"GET /v1/channels", "POST /v1/channels", "GET /v1/data-versions"}
OPEN |= {"GET /v1/status", "GET /v1/in-force", "GET /v1/export/{file_name}"}
OPEN |= {"GET /v1/export/fixed_white_space_device.csv", "GET /v1/certified"}
OPEN |= {"GET /v1/map/area", "GET /v1/map/protection", "GET /v1/map/cells", "GET /v1/places"}
OPEN |= {"GET /v1/venue-channels", "GET /v1/stations", "POST /v1/keys/requests"}
OPEN |= {"GET /v1/channels/plan-preview"}
OPEN |= {"GET /v1/link", "GET /v1/coverage", "GET /v1/contour-signal"}
OPEN |= {"POST /v1/networks", "POST /v1/networks/sites"}
OPEN |= {"GET /v1/studies", "POST /v1/studies"}
OPEN |= {"GET /v1/map/availability", "GET /v1/map/relief/{zoom}/{x}/{y}.png"}
OPEN |= {f"{method} /v1/session" for method in ("GET", "POST", "PUT", "DELETE")}
OPEN |= {"POST /v1/session/start"}
OPEN |= {"GET /healthz", "GET /readyz", "GET /metrics"}
ALLOWED = {
    "GET /v1/me": ROLES,
    "GET /v1/airtime": ("device", "operator"),
    "GET /v1/keys": KEY_MAKERS,
    "POST /v1/keys": KEY_MAKERS,
    "DELETE /v1/keys/{key_id}": KEY_MAKERS,
    "POST /v1/keys/{key_id}/replacement": KEY_MAKERS,
    "GET /v1/keys/requests": (),
    "POST /v1/keys/requests/{request_id}/approval": (),
    "POST /v1/keys/requests/{request_id}/rejection": (),
    "GET /v1/members": ("operator", "broadcaster", "licensee"),
    "POST /v1/members": ("operator", "broadcaster", "licensee"),
    "DELETE /v1/members/{member_id}": ("operator", "broadcaster", "licensee"),
    "GET /v1/suspensions": (),
    "POST /v1/suspensions": (),
    "DELETE /v1/suspensions/{account}": (),
    "GET /v1/devices": ("operator",),
    "GET /v1/devices/{fcc_id}/{serial}": ("operator",),
    "POST /v1/enrolments": ("operator",),
    "POST /v1/enrolments/preview": ("operator",),
    "GET /v1/fleet": ("operator",),
    "GET /v1/fleet/totals": ("operator",),
    "GET /v1/fleet/map": ("operator",),
    "GET /v1/fleet/export": ("operator",),
    "GET /v1/fleet/device": ("operator",),
    "DELETE /v1/fleet/device": ("operator",),
    "GET /v1/fences": ("operator", "device"),
    "POST /v1/fences": ("operator", "device"),
    "GET /v1/fences/{fence_id}": ("operator", "device"),
    "DELETE /v1/fences/{fence_id}": ("operator", "device"),
    "GET /v1/plans": ("operator",),
    "POST /v1/plans": ("operator",),
    "GET /v1/plans/{plan_id}": ("operator",),
    "PUT /v1/plans/{plan_id}": ("operator",),
    "DELETE /v1/plans/{plan_id}": ("operator",),
    "GET /v1/plans/{plan_id}/record": ("operator",),
    "POST /v1/plans/{plan_id}/notices": ("operator",),
    "GET /v1/subscriptions": ("operator", "broadcaster"),
    "POST /v1/subscriptions": ("operator", "broadcaster"),
    "DELETE /v1/subscriptions/{subscription_id}": ("operator", "broadcaster"),
    "PUT /v1/subscriptions/{subscription_id}": ("operator", "broadcaster"),
    "POST /v1/subscriptions/{subscription_id}/test": ("operator", "broadcaster"),
    "POST /v1/subscriptions/{subscription_id}/secret": ("operator", "broadcaster"),
    "POST /v1/subscriptions/{subscription_id}/approval": (),
    "POST /v1/subscriptions/{subscription_id}/rejection": (),
    "GET /v1/inquiries": ("operator", "broadcaster"),
    "POST /v1/inquiries": ("broadcaster",),
    "POST /v1/inquiries/{inquiry_id}/answer": ("operator",),
    "GET /v1/deliveries": ("operator", "broadcaster"),
    "GET /v1/events": ("operator", "broadcaster"),
    "POST /v1/airtime": ("device",),
    "GET /v1/airtime/{fcc_id}/{serial}": ("device", "operator"),
    "DELETE /v1/devices/{fcc_id}/{serial}": ("operator",),
    "POST /v1/devices/reviews": (),
    "GET /v1/devices/conflicts": (),
    "POST /v1/devices/moves": (),
    "POST /v1/devices/dismissals": (),
    "GET /v1/grants/gaps": ("operator", "broadcaster", "licensee"),
    "GET /v1/grants": ("operator", "broadcaster", "licensee"),
    "GET /v1/replay": ("operator", "broadcaster", "licensee"),
    "POST /v1/what-if": ("operator",),
    "GET /v1/waiting-changes": ("operator",),
    "GET /v1/grants/timeline": ("operator",),
    "GET /v1/interference-reports": ("operator", "broadcaster", "licensee"),
    "POST /v1/interference-reports": ("broadcaster", "licensee"),
    "GET /v1/interference-reports/{report_id}": ("operator", "broadcaster", "licensee"),
    "POST /v1/interference-reports/{report_id}/answers": ("operator", "broadcaster", "licensee"),
    "POST /v1/interference-reports/{report_id}/closure": ("broadcaster", "licensee"),
    "GET /v1/shared-devices": (),
    "GET /v1/orders": (),
    "POST /v1/orders": (),
    "DELETE /v1/orders/{fcc_id}": (),
    "GET /v1/registrations": (),
    "POST /v1/registrations/{registration_id}/review": (),
    "GET /v1/registrations/{registration_id}/cut-offs": (),
    "GET /v1/approved-callsigns": (),
    "POST /v1/approved-callsigns": (),
    "DELETE /v1/approved-callsigns/{account}/{callsign}": (),
    "PUT /v1/open-bands/{band}": (),
    "DELETE /v1/open-bands/{band}": (),
    "GET /v1/health": (),
    "GET /v1/imports": (),
    "POST /v1/imports": (),
    "POST /v1/imports/rollbacks": (),
    "POST /v1/imports/held-back": (),
    "GET /v1/imports/{import_id}": (),
    "DELETE /v1/imports/{import_id}": (),
    "PUT /v1/imports/{import_id}/files/{file_number}/parts/{part_number}": (),
    "POST /v1/imports/{import_id}/preview": (),
    "POST /v1/imports/{import_id}/application": (),
    "GET /v1/imports/{import_id}/report": (),
    "GET /v1/error-reports": ROLES,
    "POST /v1/error-reports": ROLES,
    "POST /v1/error-reports/{report_id}/resolution": (),
    "GET /v1/changes": ("peer",),
    "GET /v1/audit/registry": (),
    "GET /v1/audit/ingestion": (),
    "GET /v1/audit/notification": (),
}
for service in (
    "registry",
    "history",
    "ingestion",
    "availability",
    "planning",
    "notification",
    "dutycycle",
):
    ALLOWED[f"GET /v1/backlog/{service}"] = ()
for subject, roles in {
    "microphones": ("licensee",),
    "telemetry-facilities": ("licensee",),
    "600mhz-areas": ("licensee",),
    "receive-sites": ("licensee", "broadcaster"),
    "temporary-links": ("licensee", "broadcaster"),
}.items():
    ALLOWED |= {f"{method} /v1/{subject}": roles for method in ("GET", "POST")}
    one = f"/v1/{subject}/{{registration_id}}"
    ALLOWED |= {f"{method} {one}": roles for method in ("GET", "PUT", "DELETE")}
ALLOWED_IF_BOUND = {"GET /v1/me", "GET /v1/fences", "GET /v1/fences/{fence_id}"}
ALLOWED_IF_BOUND |= {"POST /v1/airtime", "GET /v1/airtime/{fcc_id}/{serial}"}


def admits(route, caller):
    return route in ALLOWED_IF_BOUND if caller.is_bound else caller.role in ALLOWED[route]


@pytest.fixture(scope="module")
def strangers(new_key):
    return {role: new_key(role, "stranger") for role in ROLES}


def test_this_file_knows_every_route(server):
    routes = operations_of(server.ok("GET", "/openapi.json")).keys()
    assert routes == OPEN | ALLOWED.keys() | {"POST /paws"}


def test_the_openapi_document_states_the_roles_that_each_route_admits(server):
    operations = operations_of(server.ok("GET", "/openapi.json"))
    stated = {
        route: set(each["x-roles"]) for route, each in operations.items() if "x-roles" in each
    }
    admitted = ALLOWED | {"POST /paws": ("device",)}
    assert stated == {route: {"admin", *roles} for route, roles in admitted.items()}
    for_bound = {route for route, each in operations.items() if each.get("x-bound-keys")}
    assert for_bound == ALLOWED_IF_BOUND | {"POST /paws"}
    for route in OPEN:
        assert {} in operations[route].get("security", [{}]), route


@pytest.mark.long_on_cluster
def test_every_route_admits_just_the_callers_that_it_should(server, admin, provider):
    callers = callers_of(server, admin, "stranger")
    nobodies = Caller("", {}), Caller("", bearing("wsdb_guess"))
    for route in ALLOWED:
        request = server, *re.sub(r"{\w+}", "x", route).split(), {}
        assert [each.status(*request) for each in nobodies] == [401, 401], route
        for name, caller in callers.items():
            status = caller.status(*request)
            assert (status == 403) != admits(route, caller), (route, name)
            assert status != 401 and status < 500, (route, name)
    for route in OPEN:
        request = server, *re.sub(r"{\w+}", "x", route).split(), {}
        assert callers["bound"].status(*request) == nobodies[0].status(*request), route


def test_paws_needs_the_device_role(server, strangers):
    for key in (None, "wsdb_guess", *(key for role, key in strangers.items() if role != "device")):
        assert Paws(server, key).error("init", deviceDesc=device(), location=at())["code"] == -301


def test_the_routes_between_services_are_not_on_the_public_port(server, admin):
    assert server.request("POST", "/internal/devices/find", admin).status_code == 404


@pytest.mark.long_on_cluster
def test_another_account_can_neither_change_nor_see_a_record(
    server, product, admin, new_key, strangers
):
    owner = Installer(server, new_key)
    owner.terms |= {"channels": [8, 29], "max_eirp_dbm": 42}
    radio, serial = owner.paws.register(descriptor=owner.radio), owner.radio["serialNumber"]
    owner.file()
    plan = owner.plan_when(lambda plan: plan["notices"][0]["state"] != "due")
    fence = (
        "/v1/fences/"
        + server.ok("POST", "/v1/fences", owner.key, json=square(*OPEN_COUNTRY, 0.05))["id"]
    )
    wish = {"email": f"{uuid.uuid4().hex}@example.com"}
    subscription = (
        "/v1/subscriptions/" + server.ok("POST", "/v1/subscriptions", owner.key, json=wish)["id"]
    )
    question = {"notice_id": plan["notices"][0]["id"]}
    inquiry = "/v1/inquiries/" + server.ok("POST", "/v1/inquiries", admin, json=question)["id"]
    reports = [airtime(radio, product.clock(), 40)]
    server.ok("POST", "/v1/airtime", owner.paws.key, json=reports)
    eventually(lambda: server.ok("GET", f"/v1/airtime/DEMO-WS1/{serial}", owner.key)["used_s"])
    eventually(lambda: server.ok("GET", "/v1/deliveries", owner.key))
    server.ok("POST", "/v1/subscriptions", strangers["broadcaster"], json={"callsign": "DEMO-T8"})

    notice = {"callsign": "DEMO-T8", "given_to": "Nobody", "given_at": product.clock().isoformat()}
    for role, method, path, body, status in (
        ("operator", "GET", f"/v1/devices/DEMO-WS1/{serial}", None, 404),
        ("operator", "GET", fence, None, 404),
        ("operator", "DELETE", fence, None, 404),
        (
            "device",
            "GET",
            f"/v1/channels?device=mobile&height=3&fence={fence.rpartition('/')[2]}",
            None,
            404,
        ),
        (
            "operator",
            "POST",
            "/v1/plans",
            owner.terms | {"fcc_id": "DEMO-WS1", "serial": serial},
            403,
        ),
        ("operator", "GET", owner.path, None, 404),
        ("operator", "PUT", owner.path, owner.terms, 404),
        ("operator", "DELETE", owner.path, None, 404),
        ("operator", "GET", owner.path + "/record", None, 404),
        ("operator", "POST", owner.path + "/notices", notice, 404),
        ("operator", "DELETE", subscription, None, 404),
        ("operator", "PUT", subscription, {}, 404),
        ("operator", "POST", subscription + "/test", None, 404),
        ("operator", "POST", subscription + "/secret", None, 404),
        ("broadcaster", "POST", "/v1/inquiries", question, 404),
        ("operator", "POST", inquiry + "/answer", {"answer": "Never"}, 404),
        ("operator", "DELETE", f"/v1/devices/DEMO-WS1/{serial}", None, 404),
    ):
        assert server.request(method, path, strangers[role], json=body).status_code == status, path

    for listing in ("devices", "fences", "plans", "subscriptions", "inquiries", "deliveries"):
        ours = server.ok("GET", f"/v1/{listing}", owner.key)
        assert ours, listing
        assert not [
            each
            for each in server.ok("GET", f"/v1/{listing}", strangers["operator"])
            if each in ours
        ]

    thief, where = Paws(server, strangers["device"]), {"deviceDesc": radio, "location": at()}
    assert (
        thief.error("register", **where, antenna={"height": 3}, deviceOwner=OWNER)["code"] == -301
    )
    assert thief.error("getSpectrum", **where)["code"] == -301
    assert thief.error("notifySpectrumUse", **where, spectra=[])["code"] == -301
    assert server.ok("GET", owner.path, owner.key)["terms"] == plan["terms"]


def test_a_stranger_s_reports_do_not_spend_a_device_s_airtime(server, product, new_key, strangers):
    radio, key = device(), new_key("device", uuid.uuid4().hex)
    path = f"/v1/airtime/DEMO-WS1/{radio['serialNumber']}"
    earlier = product.clock() - timedelta(minutes=5)
    server.ok("POST", "/v1/airtime", strangers["device"], json=[airtime(radio, earlier, 40)])
    eventually(lambda: server.ok("GET", path, strangers["device"])["used_s"] == 40)
    server.ok("POST", "/v1/airtime", key, json=[airtime(radio, earlier, 5)])
    eventually(lambda: server.ok("GET", path, key)["used_s"] == 5)
