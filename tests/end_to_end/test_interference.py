"""A viewer's complaint, from the look-up to the order."""

import csv
import io
import json
import uuid
from datetime import timedelta
from types import SimpleNamespace

import pytest

from tests.support.paws import Paws, at, device, square, whole_channels
from tests.support.product import eventually
from tests.support.worlds import away

REPORTS = "/v1/interference-reports"
# DEMO-T8 is a translator of 50 W on channel 8. These places are outside its separation.
VIEWER = 39.75, -101.75
MAST, LAPTOP = away(*VIEWER, 0, 6), away(*VIEWER, 270, 3)
QUESTION = {"lat": VIEWER[0], "lon": VIEWER[1], "radius_km": 15, "channel": 8}
CONTACT = {"name": "Chief Engineer", "phone": "785-555-0142", "email": "engineer@tv.example"}


@pytest.fixture(scope="module")
def parties(server, admin, new_key):
    names = {name: f"{name}-{uuid.uuid4().hex[:8]}" for name in ("wisp", "school", "tv")}
    keys = {name: new_key("operator", names[name]) for name in ("wisp", "school")}
    keys["tv"] = new_key("broadcaster", names["tv"])
    radios = {f"{n}_paws": Paws(server, new_key("device", names[n])) for n in ("wisp", "school")}
    return SimpleNamespace(names=names, **keys, **radios)


def look_up(server, key, **changes):
    return server.request("GET", "/v1/grants", key, params=QUESTION | changes)


@pytest.mark.long_on_cluster
def test_a_complaint_is_traced_reported_answered_and_stopped(
    server, product, admin, parties, mailbox
):
    paws, tv = parties.wisp_paws, parties.tv
    mast, bus = paws.register(at(*MAST)), device("MOBILE")
    granted = whole_channels(paws.spectrum(mast, at(*MAST)))
    profile = [{"hz": 180e6, "dbm": 30}, {"hz": 186e6, "dbm": 30}]  # channel 8
    spectra = [{"resolutionBwHz": 6e6, "profiles": [profile]}]
    paws.result("notifySpectrumUse", deviceDesc=mast, location=at(*MAST), spectra=spectra)
    (ring,) = square(*LAPTOP, 0.05)["coordinates"]
    region = {"region": {"exterior": [{"latitude": y, "longitude": x} for x, y in ring]}}
    parties.school_paws.spectrum(bus, region, antenna={"height": 3})

    # The look-up needs an approved claim.
    claim = server.ok("POST", "/v1/subscriptions", tv, json={"callsign": "DEMO-T8"})
    assert "approved claim" in look_up(server, tv).json()["detail"]
    server.ok("POST", f"/v1/subscriptions/{claim['id']}/approval", admin)

    def found():
        rows = (reply := look_up(server, tv)).json()
        is_whole = reply.is_success and any(e["cell"] for e in rows)
        return is_whole and any(e["used_eirp_dbm"] for e in rows) and rows

    rows = eventually(found)
    own = [each for each in rows if each["serial"] == mast["serialNumber"]]
    assert [(e["channel"], e["relation"], e["max_eirp_dbm"], e["used_eirp_dbm"]) for e in own] == [
        (8, "co-channel", granted[8], 30),
        (7, "adjacent", granted[7], None),
        (9, "adjacent", granted[9], None),
    ]
    assert (own[0]["distance_km"], own[0]["owner_name"]) == (6, "Example Networks")
    assert bus["serialNumber"] not in json.dumps(rows)
    assert look_up(server, admin).json()[0]["serial"] == bus["serialNumber"]
    assert {e["serial"] for e in look_up(server, parties.wisp).json()} == {mast["serialNumber"]}
    sheet = csv.DictReader(io.StringIO(look_up(server, tv, format="csv").text))
    assert look_up(server, tv).headers["Wsdb-History-Gaps"].isdigit()
    assert len(list(sheet)) == len(rows)
    assert len(look_up(server, tv, format="geojson").json()["features"]) == len(rows)
    options = *VIEWER, "--radius-km", 15, "--channel", 8
    assert mast["serialNumber"] in product.run("grants", *options)
    near = server.ok("GET", "/v1/grants?callsign=demo-t8", tv)
    assert [each["serial"] for each in near].count(mast["serialNumber"]) == 1
    assert product.run("grants", "--callsign", "DEMO-T8").count(mast["serialNumber"]) == 1

    # Both operators are told, and each sees only its own part.
    complaint = QUESTION | {"description": "Blocks on screen since noon", "contact": CONTACT}
    report = server.ok("POST", REPORTS, tv, json=complaint)
    assert server.ok("POST", REPORTS, tv, json=complaint)["id"] == report["id"]  # a retry
    path = f"{REPORTS}/{report['id']}"
    (letter,) = eventually(lambda: mailbox.to("operations@example.com", report["id"]))
    assert letter["Subject"] == "DEMO-T8 reports interference on channel 8"
    assert mast["serialNumber"] in letter.get_content()
    assert bus["serialNumber"] not in letter.get_content()
    for key, text in ((parties.wisp, "Ours is lawful"), (parties.school, "Parked all day")):
        assert [each["id"] for each in server.ok("GET", REPORTS, key)] == [report["id"]]
        answered = server.ok("POST", f"{path}/answers", key, json={"text": text})
        assert [step["text"] for step in answered["steps"]] == [complaint["description"], text]
        assert len({each["serial"] for each in answered["grants"]}) == 1
    eventually(lambda: mailbox.to(CONTACT["email"], "Ours is lawful"))

    # An order stops the device, and joins the story.
    for each in (mast, bus):
        order = {"fcc_id": "DEMO-WS1", "serial": each["serialNumber"], "reason": "The FCC says so"}
        server.ok("POST", "/v1/orders", admin, json=order)
    eventually(lambda: not any(whole_channels(paws.spectrum(mast, at(*MAST))).values()))
    server.ok("POST", f"{path}/closure", tv, json={"text": "The picture is clean"})
    seen = server.ok("GET", path, tv)
    assert [(step["kind"], step["by"], step["device"]) for step in seen["steps"]] == [
        ("reported", parties.names["tv"], None),
        ("answered", "Example Networks", None),
        ("answered", "an operator of portable or mobile devices", None),
        ("ordered", "the administrator", f"DEMO-WS1 {mast['serialNumber']}"),
        ("ordered", "the administrator", "a portable or mobile device"),
        ("closed", parties.names["tv"], None),
    ]
    assert not {bus["serialNumber"], parties.names["school"]} & set(json.dumps(seen).split('"'))
    whole = json.loads(product.run("interference", "show", report["id"]))
    assert (seen["steps"][3]["text"], whole["steps"][3]["text"]) == ("", "The FCC says so")
    eventually(lambda: mailbox.to(CONTACT["email"], "A device must stop transmitting"))
    assert not mailbox.to(CONTACT["email"], "The FCC says so")
    assert whole["barred"] == sorted(f"DEMO-WS1/{each['serialNumber']}" for each in (mast, bus))
    assert whole["steps"][0]["told"] == sorted(parties.names[n] for n in ("wisp", "school"))
    assert server.request("POST", f"{path}/answers", admin, json={"text": "x"}).status_code == 409

    names = {"fcc_id": "DEMO-WS1", "serial": mast["serialNumber"]}

    def barred():
        grants = server.ok("GET", "/v1/grants/timeline", parties.wisp, params=names)["grants"]
        return len(grants) > 1 and grants[0]

    assert {loss["reason"][:9] for loss in eventually(barred)["losses"]} == {"15.715(k)"}
    assert server.ok("GET", "/v1/grants/timeline", parties.school, params=names)["grants"] == []
    assert look_up(server, tv, radius_km=500).status_code == 422
    trail = server.ok("GET", "/v1/audit/registry?limit=1000", admin)
    asked = [
        e["details"]
        for e in trail
        if e["action"] == "look up grants" and parties.names["tv"] in e["actor"]
    ]
    assert {"refused" in each for each in asked} == {True, False}
    assert {each["radius_km"] for each in asked} == {15, 500, None}  # the last by call sign
    server.ok("POST", f"/v1/subscriptions/{claim['id']}/rejection", admin, json={"reason": "Sold"})
    eventually(lambda: look_up(server, tv).status_code == 403)
    server.ok("DELETE", f"/v1/subscriptions/{claim['id']}", tv)


def test_a_licensee_looks_around_its_own_booking(server, product, parties, new_key):
    venue, now, key = (40.3, -99.6), product.clock(), new_key("licensee", uuid.uuid4().hex)
    near = parties.wisp_paws.register(at(*(place := away(*venue, 90, 3))))
    parties.wisp_paws.spectrum(near, at(*place))
    times = {"start": now.isoformat(), "end": (now + timedelta(hours=1)).isoformat()}
    form = {"callsign": "WQBK123", "channels": [34], "contact": CONTACT | {"address": "1 Main St"}}
    point = {"lat": venue[0], "lon": venue[1]}
    booking = server.ok("POST", "/v1/microphones", key, json=form | times | {"points": [point]})

    def found():
        reply = look_up(server, key, **point, channel=34)
        return reply.is_success and reply.json()

    assert {each["serial"] for each in eventually(found)} == {near["serialNumber"]}
    assert look_up(server, key, channel=34).status_code == 403
    server.ok("DELETE", f"/v1/microphones/{booking['id']}", key)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"radius_km": 201}, "200 km at most"),
        ({"lat": -101.05, "lon": 39.39}, "swapped"),
        ({"lon": 101.75}, "West longitude is negative"),
        ({"from": "2027-01-02", "to": "2027-01-01"}, "later than"),
        ({"from": "yesterday"}, "is not a time"),
        ({"radius": 5}, "radius"),
    ],
)
def test_a_bad_look_up_is_refused_with_the_cause(server, admin, changes, words):
    reply = look_up(server, admin, **changes)
    assert (reply.status_code, words in reply.json()["detail"]) == (422, True), reply.text


@pytest.mark.long
def test_a_kill_loses_no_older_grant_and_leaves_a_gap_on_record(wsdb, region):
    clock = wsdb.inject_clock()
    wsdb.run("import", region / "files")
    admin, device_key = wsdb.key("admin"), wsdb.key("device")
    with wsdb.serving() as server:
        mast = (paws := Paws(server, device_key)).register(at(*MAST))
        paws.spectrum(mast, at(*MAST))
        before = eventually(lambda: look_up(server, admin).json())
        server.process.kill()
    clock.advance(minutes=1)
    with wsdb.serving() as server:
        assert (reply := look_up(server, admin)).json() == before
        # The other gap is the time before the first start.
        assert reply.headers["Wsdb-History-Gaps"] == "2"
        eventually(
            lambda: "without warning" in server.ok("GET", "/v1/grants/gaps", admin)[1]["reason"]
        )
