"""Suspending an account, and reinstating it."""

import json
import uuid
from datetime import UTC, datetime

import pytest

from tests.end_to_end.test_registrations import booking, power
from tests.support.paws import Paws, at, call, device
from tests.support.product import Product, eventually, powers

HALL = (38.8, -102.6)
INIT = call("init", deviceDesc=device(), location=at())
AT_THE_HALL = {"points": [{"lat": HALL[0], "lon": HALL[1]}]}


@pytest.mark.long_on_cluster
def test_a_suspension_stops_keys_and_protections_survives_a_backup_and_is_undone(
    server, product, region, admin, new_key, tmp_path
):
    account = uuid.uuid4().hex
    licensee, operator, revoked = (new_key(r, account) for r in ("licensee", "operator", "peer"))
    radio = Paws(server, new_key("device", account))
    server.ok("DELETE", f"/v1/keys/{revoked.split('_')[1]}", admin)
    forms = [booking(product.clock(), channels=[c], **AT_THE_HALL) for c in (20, 21, 22)]
    kept, cancelled, changed = (
        f"/v1/microphones/{server.ok('POST', '/v1/microphones', licensee, json=form)['id']}"
        for form in forms
    )

    def closed(server):
        return [channel for channel in (20, 21, 22, 23) if power(server, channel, HALL) is None]

    eventually(lambda: closed(server) == [20, 21, 22])
    server.ok("POST", "/v1/suspensions", admin, json={"account": account, "reason": "False claims"})
    eventually(lambda: closed(server) == [])
    why = "this account is suspended: False claims"
    for path in ("me", "microphones", "subscriptions", "airtime"):  # one for each service
        eventually(lambda p=path: why in server.request("GET", f"/v1/{p}", operator).text)
    eventually(lambda: why in server.request("POST", "/paws", radio.key, json=INIT).text)
    assert radio.send(INIT)["error"]["code"] == -301
    another = {"role": "licensee", "account": account}
    assert server.request("POST", "/v1/keys", admin, json=another).status_code == 409
    assert server.ok("GET", kept, admin)["is_suspended"]
    assert account in product.run("accounts", "suspended")

    server.ok("DELETE", cancelled, admin)
    server.ok("PUT", changed, admin, json=forms[2] | {"channels": [23]})
    product.run("backup", backup := tmp_path / "wsdb.zip")
    copy = Product(tmp_path / "copy", region / "terrain")
    copy.env |= {name: product.env[name] for name in ("PYTHONPATH", "CLOCK_FILE")}
    copy.run("restore", backup)
    with copy.serving() as restored:
        for each in (restored, server):
            assert closed(each) == []
            assert why in each.request("GET", kept, licensee).text
            each.ok("DELETE", f"/v1/suspensions/{account}", admin)
            eventually(lambda each=each: closed(each) == [20, 23])
            assert not each.ok("GET", kept, licensee)["is_suspended"]
            assert each.request("GET", "/v1/error-reports", revoked).status_code == 401

    assert "result" in radio.send(INIT)
    trail = [e for e in server.ok("GET", "/v1/audit/registry", admin) if e["subject"] == account]
    assert [each["action"] for each in trail] == ["reinstate account", "suspend account"]
    assert server.request("DELETE", f"/v1/suspensions/{account}", admin).status_code == 404
    for path in (kept, changed):
        server.ok("DELETE", path, licensee)


@pytest.mark.long
def test_the_command_needs_no_server_and_spares_the_last_administrator(wsdb, region, tmp_path):
    def hall_dbm():
        return powers(wsdb.channels(*HALL, "--height", 30))[20]

    wsdb.run("import", region / "files")
    first, _ = wsdb.key("admin", "first"), wsdb.key("admin", "second")
    (form := tmp_path / "form.json").write_text(
        json.dumps(booking(datetime.now(UTC), **AT_THE_HALL))
    )
    wsdb.run("registrations", "add", "microphones", form, "--account", "second")
    assert "no key belongs" in wsdb.refusal("accounts", "suspend", "secnod", "--reason", "Left")
    wsdb.run("accounts", "suspend", "second", "--reason", "Left")
    assert hall_dbm() == 42
    assert "last account" in wsdb.refusal("accounts", "suspend", "first", "--reason", "Left")
    wsdb.run("accounts", "reinstate", "second")
    assert hall_dbm() is None
    with wsdb.serving() as server:
        for account, status in (("second", 204), ("first", 409)):
            wish = {"account": account, "reason": "Left"}
            assert server.request("POST", "/v1/suspensions", first, json=wish).status_code == status
