"""An administrator's jobs over REST, and the look-ups that need no key."""

import pytest

from tests.support.installer import TELLING_TWO, Installer
from tests.support.product import eventually, powers
from tests.support.uploads import Upload

SITE = (38.4, -102.6)
NEW_STATION = (
    "callsign,facility_id,city,state,channel,latitude,longitude,service_type,country_code,erp_kw,"
    f"height_amsl\nKUPL-LD,98765,Lamar,CO,34,{SITE[0]},{SITE[1]},LPD,USA,0.01,990\n"
).encode()
APPLICATION = {"role": "licensee", "name": "Desk", "email": "desk@example.com", "purpose": "Shows"}


def found(server, **query):
    return [each["callsign"] for each in server.ok("GET", "/v1/stations", params=query)]


@pytest.mark.long_on_cluster
def test_an_upload_protects_a_station_until_it_is_rolled_back(server, admin):
    before = server.ok("GET", "/v1/data-versions?imported=true")[0]["number"]
    blank_lines = (b" " * 1000 + b"\n") * 1200  # more than one request may carry
    upload = Upload.of(server, admin, "new.csv", NEW_STATION + blank_lines, "uploaded")
    assert upload.when_idle()["preview"]["added"] == 1
    assert found(server, q="KUPL") == []

    version = upload.apply()["data_version"]
    eventually(lambda: powers(server.plan(*SITE).json())[34] is None)
    for words in ("kupl", "KUPL tv", "kuplld", "Facility 98765", "lam", "Lamar, co", "Lamar CO"):
        assert found(server, q=words) == ["KUPL-LD"], words
    for words in ("Lamar, KS", "%", ",", "_UPL", "9876"):
        assert found(server, q=words) == [], words
    venue = server.ok("GET", "/v1/venue-channels", params={"lat": SITE[0], "lon": SITE[1]})
    assert [each["channel"] for each in venue["channels"] if not each["is_free"]] == [34]
    assert venue["timezone"] == "America/Denver"
    report = server.request("GET", f"{upload.path}/report", admin).text
    assert "add,uploaded/tv-station/KUPL-LD/34/1" in report
    entry = server.ok("GET", "/v1/audit/ingestion?limit=1", admin)[0]
    assert entry["subject"] == f"data version {version}"
    assert admin.split("_")[1] in entry["actor"]

    assert Upload.rollback(server, admin, before).apply()["preview"]["removed"] == 1
    eventually(lambda: powers(server.plan(*SITE).json())[34])


def test_an_upload_in_no_known_format_fails_by_name_and_can_be_discarded(server, admin):
    upload = Upload.of(server, admin, "minutes.txt", b"Present: the board")
    assert upload.when_idle()["failure"].startswith("minutes.txt is in no format")
    assert server.request("POST", f"{upload.path}/application", admin, json={}).status_code == 409
    server.ok("DELETE", upload.path, admin)
    assert server.request("GET", upload.path, admin).status_code == 404


def test_a_requested_key_works_in_every_service_once_it_is_approved(server, admin):
    pending = server.ok("POST", "/v1/keys/requests", json=APPLICATION)
    assert server.request("GET", "/v1/microphones", pending["key"]).status_code == 401
    waiting = server.request("GET", "/v1/keys/requests", admin)
    approval = server.request("POST", f"/v1/keys/requests/{pending['id']}/approval", admin, json={})
    assert pending["id"] in waiting.text
    assert pending["key"] not in waiting.text + approval.text
    assert server.ok("GET", "/v1/microphones", pending["key"]) == []


@pytest.mark.parametrize("role", ["admin", "peer"])
def test_nobody_can_ask_for_a_key_that_sees_other_accounts(server, role):
    reply = server.request("POST", "/v1/keys/requests", json=APPLICATION | {"role": role})
    assert reply.status_code == 422


@pytest.mark.long_on_cluster
def test_a_rejected_claim_loses_the_notices_and_look_ups_that_approval_gave(server, admin, new_key):
    keys = {name: new_key("broadcaster") for name in ("rejected", "approved")}
    paths = {}
    for name, key in keys.items():
        wish = {"callsign": "DEMO-T20", "email": f"{name}@example.com"}
        paths[name] = (
            "/v1/subscriptions/" + server.ok("POST", "/v1/subscriptions", key, json=wish)["id"]
        )
    for path in paths.values():
        server.ok("POST", f"{path}/approval", admin)

    def may_look_up_grants():
        near_station = {"lat": 39.95, "lon": -101.9, "radius_km": 10, "channel": 20}
        return server.request("GET", "/v1/grants", keys["rejected"], params=near_station).is_success

    eventually(may_look_up_grants)
    server.ok("POST", f"{paths['rejected']}/rejection", admin, json={"reason": "Not the licensee"})
    eventually(lambda: not may_look_up_grants())
    (claim,) = server.ok("GET", "/v1/subscriptions", keys["rejected"])
    assert (claim["is_approved"], claim["rejection"]) == (False, "Not the licensee")
    assert server.ok("GET", "/v1/subscriptions?waiting=true", keys["rejected"]) == []

    installer = Installer(server, new_key)
    installer.terms |= TELLING_TWO
    assert "DEMO-T20" in {each["callsign"] for each in installer.file()["notices"]}

    def is_told(key):
        deliveries = server.ok("GET", "/v1/deliveries", key)
        return any(installer.radio["serialNumber"] in each["text"] for each in deliveries)

    eventually(lambda: is_told(keys["approved"]))
    assert not is_told(keys["rejected"])
    for path in (*paths.values(), installer.path):
        server.ok("DELETE", path, admin)
