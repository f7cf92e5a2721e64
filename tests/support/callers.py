"""Every kind of caller that an account can have. The tests of access try each on every route."""

from typing import NamedTuple

from tests.support.people import new_member

ROLES = ("device", "operator", "licensee", "broadcaster", "peer")
BOUND_SERIAL = "bound-1"


class Caller(NamedTuple):
    role: str
    headers: dict[str, str]
    is_bound: bool = False

    def status(self, server, method, path, body=None):
        """It reads no body, since a stream has no end."""
        with server.http.stream(method, path, headers=self.headers, json=body) as response:
            return response.status_code

    def listing(self, server, path):
        return server.http.get(path, headers=self.headers).raise_for_status().text


def bearing(key):
    return {"Authorization": f"Bearer {key}"}


def callers_of(server, admin, account):
    """Gives an account one caller of each kind, by name. The `provider` must be running."""

    def with_key(role, **radio):
        wanted = {"role": role, "account": account, **radio}
        key = server.ok("POST", "/v1/keys", admin, json=wanted)["key"]
        return Caller(role, bearing(key), bool(radio))

    callers = {role: with_key(role) for role in ROLES}
    callers["bound"] = with_key("device", fcc_id="DEMO-WS1", serial=f"{BOUND_SERIAL}-{account}")
    for role in ("operator", "licensee", "broadcaster"):
        callers[f"{role} in person"] = Caller(
            role, new_member(server, admin, role, account).headers
        )
    return callers
