"""Every route that names a record, with each kind of caller, of its account and of another."""

import uuid
from collections import defaultdict
from datetime import timedelta

import pytest

from tests.end_to_end.test_access import admits
from tests.support.callers import ROLES, callers_of
from tests.support.contract import operations_of
from tests.support.installer import CONTACT, Installer
from tests.support.paws import OPEN_COUNTRY, Paws, at, device, square
from tests.support.people import new_email
from tests.support.product import eventually
from tests.support.sample_records import registration_forms

# Each account has ledgers of its own, so this route refuses nobody. test_access.py tries it.
NAMES_NO_RECORD = {"GET /v1/airtime/{fcc_id}/{serial}"}
VENUE = {"lat": 38.66, "lon": -102.21}  # where no other test has a device
LAST_STEPS = "DELETE", "closure"


class Records:
    """Makes one account's records. Each maker gives a path, and bodies by `step_of` a route."""

    def __init__(self, server, product, new_key, webhooks):
        self.server, self.admin, self.clock = server, product.admin, product.clock
        self.account, self.webhook_url = uuid.uuid4().hex, webhooks.url("/access")
        self.new_key = lambda role, _account=None: new_key(role, self.account)
        self.keys = {role: self.new_key(role) for role in ROLES}
        self.forms = registration_forms(self.clock() + timedelta(days=20))
        self.makers = dict.fromkeys(self.forms, self.registration) | {
            "/v1/devices": self.device,
            "/v1/fences": self.fence,
            "/v1/inquiries": self.inquiry,
            "/v1/interference-reports": self.report,
            "/v1/keys": self.key,
            "/v1/members": self.member,
            "/v1/plans": self.plan,
            "/v1/subscriptions": self.subscription,
        }

    def post(self, path, role, body):
        return f"{path}/{self.server.ok('POST', path, self.keys[role], json=body)['id']}"

    def device(self, path, _role):
        radio = Paws(self.server, self.keys["device"]).register()
        return f"{path}/DEMO-WS1/{radio['serialNumber']}", {}

    def fence(self, path, _role):
        return self.post(path, "operator", square(*OPEN_COUNTRY, 0.05)), {}

    def inquiry(self, path, _role):
        _, bodies = self.plan("/v1/plans", "operator")
        made = self.server.ok("POST", path, self.admin, json={"notice_id": bodies["notice_id"]})
        return f"{path}/{made['id']}", {"answer": {"answer": "In May"}}

    def key(self, path, role):
        return self.post(path, role, {"role": role}), {}

    def member(self, path, role):
        return self.post(path, role, {"email": new_email()}), {}

    def plan(self, _path, _role):
        installer = Installer(self.server, self.new_key)
        installer.terms |= {"channels": [8, 29], "max_eirp_dbm": 42}
        installer.file()
        (notice, *_) = installer.plan_when(lambda e: e["notices"][0]["state"] != "due")["notices"]
        told = {"callsign": notice["callsign"], "given_to": "Chief Engineer"}
        told["given_at"] = self.clock().isoformat()
        return installer.path, {"PUT": installer.terms, "notices": told, "notice_id": notice["id"]}

    def registration(self, path, role):
        return self.post(path, role, self.forms[path]), {"PUT": self.forms[path]}

    def report(self, path, role):
        """It names one of the account's devices, so that its operator is a party to it."""
        booking = self.forms["/v1/microphones"] | {"points": [VENUE]}
        booked = self.post("/v1/microphones", "licensee", booking)
        Paws(self.server, self.keys["device"]).spectrum(device("MODE_2"), at(*VENUE.values()))
        question = VENUE | {"radius_km": 1, "channel": 20}

        def finds_it():
            reply = self.server.request("GET", "/v1/grants", self.keys["licensee"], params=question)
            return reply.is_success and reply.json()

        eventually(finds_it)
        contact = {name: CONTACT[name] for name in ("name", "phone", "email")}
        body = question | {"description": f"Dropouts, says the {role}", "contact": contact}
        report, said = self.post(path, "licensee", body), {"text": "Seen"}
        self.server.ok("DELETE", booked, self.admin)
        return report, {"answers": said, "closure": said}

    def subscription(self, path, role):
        wish = {"webhook_url": self.webhook_url}
        wish |= {"callsign": "KNONE"} if role == "broadcaster" else {}
        return self.post(path, role, wish), {"PUT": wish}


def step_of(route):
    """Gives what follows the record's name in a route or, if nothing does, its method."""
    return route.rpartition("}")[2].lstrip("/") or route.split()[0]


def request_of(route, path, bodies):
    return route.split()[0], path + route.rpartition("}")[2], bodies.get(step_of(route), {})


@pytest.mark.long_on_cluster
def test_a_record_answers_to_its_own_account_s_callers_and_to_no_other_s(
    server, product, admin, new_key, webhooks, provider
):
    records, routes_by_kind = Records(server, product, new_key, webhooks), defaultdict(list)
    for route, operation in operations_of(server.ok("GET", "/openapi.json")).items():
        is_for_accounts = len(operation.get("x-roles", ())) > 1
        if is_for_accounts and "{" in route and route not in NAMES_NO_RECORD:
            routes_by_kind[route.split()[1].partition("/{")[0]].append(route)
    assert routes_by_kind.keys() == records.makers.keys()
    owners = callers_of(server, admin, records.account)
    strangers = callers_of(server, admin, uuid.uuid4().hex)

    for kind, routes in routes_by_kind.items():
        routes.sort(key=lambda route: step_of(route) in LAST_STEPS)
        for name, owner in owners.items():
            if not (admitted := [route for route in routes if admits(route, owner)]):
                continue
            path, bodies = records.makers[kind](kind, owner.role)
            requests = [request_of(route, path, bodies) for route in admitted]
            stranger, record_id = strangers[name], path.rpartition("/")[2]
            for request in requests:
                assert stranger.status(server, *request) == 404, (name, request)
            assert record_id not in stranger.listing(server, kind), (name, kind)
            assert record_id in owner.listing(server, kind), (name, kind)
            for request in requests:
                assert owner.status(server, *request) < 300, (name, request)
