"""Registrations and the administrator's duties, over REST."""

import csv
import json
import uuid
from datetime import datetime, timedelta

import pytest

from tests.support.paws import Paws, at, device, whole_channels
from tests.support.product import Product, eventually, powers
from tests.support.worlds import CONTACT, away

THEATRE = (38.6, -102.4)


def booking(start, **changes):
    times = {"start": start.isoformat(), "end": (start + timedelta(hours=3)).isoformat()}
    form = {"callsign": "WMIC", "contact": CONTACT, "channels": [20]}
    return form | times | {"points": [{"lat": THEATRE[0], "lon": THEATRE[1]}]} | changes


def power(server, channel=20, place=THEATRE):
    return powers(server.plan(*place).json())[channel]


@pytest.fixture
def licensee(server, new_key):
    key = new_key("licensee", uuid.uuid4().hex)
    eventually(lambda: server.request("GET", "/v1/microphones", key).is_success)
    return key


def test_a_booking_is_scheduled_ahead_then_changed_then_cancelled(
    server, product, paws, licensee, admin, new_key
):
    radio = paws.register(at(*THEATRE))
    start = (product.clock() + timedelta(hours=5)).replace(microsecond=0)
    made = server.ok("POST", "/v1/microphones", licensee, json=booking(start, rrule="FREQ=DAILY"))
    path = f"/v1/microphones/{made['id']}"

    spec = eventually(
        lambda: len((s := paws.spectrum(radio, at(*THEATRE)))["spectrumSchedules"]) > 1 and s
    )
    starts = [
        datetime.fromisoformat(each["eventTime"]["startTime"]) for each in spec["spectrumSchedules"]
    ]
    assert starts[1:] == [start + timedelta(hours=hours) for hours in (0, 3, 24, 27)]
    assert [whole_channels(spec, period)[20] for period in range(5)] == [42, None, 42, None, 42]

    stranger = new_key("licensee", "stranger")
    for method in ("GET", "PUT", "DELETE"):
        assert server.request(method, path, stranger, json=booking(start)).status_code == 404
    assert server.ok("GET", "/v1/microphones", stranger) == []

    server.ok("PUT", path, licensee, json=booking(product.clock()))
    eventually(lambda: power(server) is None)
    assert [each["id"] for each in server.ok("GET", "/v1/microphones", licensee)] == [made["id"]]
    server.ok("DELETE", path, licensee)
    eventually(lambda: power(server) == 42)

    trail = [
        e for e in server.ok("GET", "/v1/audit/ingestion", admin) if e["subject"] == made["id"]
    ]
    assert [each["action"].split()[0] for each in trail] == ["cancel", "change", "register"]
    assert all(made["account"] in each["actor"] for each in trail)


@pytest.mark.long_on_cluster
def test_links_that_point_away_from_a_device_take_none_of_its_schedule(
    server, product, paws, licensee
):
    """15.712(c): 30 km from a receiver, only a device within 30 degrees of the link keeps away."""
    place, now = (39.9, -102.6), product.clock().replace(microsecond=0)
    radio, made = paws.register(at(*place)), []

    def link(start, bearing_deg, **changes):
        receiver = away(*place, 0, 30)
        ends = {"receiver": receiver, "transmitter": away(*receiver, bearing_deg, 50)}
        form = {name: {"lat": lat, "lon": lon} for name, (lat, lon) in ends.items()}
        form |= {"start": start.isoformat(), "end": (start + timedelta(minutes=30)).isoformat()}
        form |= {"callsign": "WLNK", "contact": CONTACT, "channel": 20} | changes
        made.append(server.ok("POST", "/v1/temporary-links", licensee, json=form)["id"])

    hourly = f"FREQ=DAILY;BYHOUR={','.join(map(str, range(24)))};COUNT=48"
    link(now + timedelta(hours=1), 135, rrule=hourly)
    link(start := now + timedelta(hours=40), 180)
    spec = eventually(
        lambda: len((s := paws.spectrum(radio, at(*place)))["spectrumSchedules"]) > 1 and s
    )
    _, *later = (each["eventTime"]["startTime"] for each in spec["spectrumSchedules"])
    assert list(map(datetime.fromisoformat, later)) == [start, start + timedelta(minutes=30)]
    assert [bool(whole_channels(spec, period)[20]) for period in range(3)] == [True, False, True]
    for each in made:
        server.ok("DELETE", f"/v1/temporary-links/{each}", licensee)


@pytest.mark.long_on_cluster
def test_a_booking_that_may_do_nothing_succeeds_with_a_warning(server, product, licensee, tmp_path):
    start, made = product.clock().replace(microsecond=0) + timedelta(days=100), []

    def warnings(**changes):
        made.append(server.ok("POST", "/v1/microphones", licensee, json=booking(start) | changes))
        return " ".join(made[-1]["warnings"])

    assert warnings(rrule="FREQ=DAILY;COUNT=3") == ""
    assert warnings(channels=[21]) == ""
    assert warnings(**booking(start + timedelta(hours=3))) == ""
    assert made[0]["id"] in warnings(**booking(start + timedelta(days=1), channels=[20, 22]))
    changed = server.ok(
        "PUT", f"/v1/microphones/{made[1]['id']}", licensee, json=booking(start, channels=[21])
    )
    assert changed["warnings"] == []
    never = "FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30"
    assert "never recurs" in warnings(channels=[23], rrule=never)
    positions = "FREQ=DAILY;BYSETPOS=" + ",".join(map(str, range(2, 140)))
    assert "never recurs" in warnings(channels=[24], rrule=positions)
    endless = booking(start, rrule="FREQ=DAILY;BYMONTH=2;BYMONTHDAY=29;COUNT=50")
    refusal = server.request("POST", "/v1/microphones", licensee, json=endless)
    assert (refusal.status_code, "8000 days" in refusal.text) == (422, True)

    features = json.loads(product.run("export", "contours"))["features"]
    station = next(e["properties"] for e in features if e["properties"]["callsign"] == "DEMO-T20")
    at_the_tower = {"points": [{"lat": station["lat"], "lon": station["lon"]}]}
    assert "DEMO-T20 (channel 20)" in warnings(**at_the_tower)
    assert warnings(**at_the_tower, channels=[21]) == ""
    (form := tmp_path / "form.json").write_text(
        json.dumps(booking(start, rrule=never, **at_the_tower))
    )
    done = product.attempt("registrations", "add", "microphones", form)
    assert "warning: its rrule never recurs" in done.stderr
    assert "warning: it is inside the contour of DEMO-T20" in done.stderr
    product.run("registrations", "cancel", done.stdout.strip())
    for each in made:
        server.ok("DELETE", f"/v1/microphones/{each['id']}", licensee)


@pytest.mark.long_on_cluster
def test_an_account_has_100_error_reports_open_at_most(server, licensee):
    (limit, *_) = server.plan(39.0, -99.8).json()["channels"][14 - 2]["limited_by"]
    complaint = {"entity_id": limit["entity_id"], "description": "Gone"}
    replies = [
        server.request("POST", "/v1/error-reports", licensee, json=complaint) for _ in range(101)
    ]
    assert [each.status_code for each in replies] == [201] * 100 + [409]


def test_invented_details_are_served_but_flagged_and_malformed_ones_refused(
    server, product, paws, licensee, admin
):
    form = booking(product.clock() + timedelta(days=200), contact=CONTACT | {"name": "John Doe"})
    form["points"] = [{"lat": 38.7, "lon": -102.5}]  # where no other test has put a device
    made = server.ok("POST", "/v1/microphones", licensee, json=form)
    for sign, flag in zip(("placeholder", "examples", "555"), made["flags"], strict=True):
        assert sign in flag

    def flagged():
        return [each["id"] for each in server.ok("GET", "/v1/registrations?flagged=true", admin)]

    assert made["id"] in flagged()
    server.ok("POST", f"/v1/registrations/{made['id']}/review", admin)
    assert made["id"] not in flagged()
    server.ok("DELETE", f"/v1/microphones/{made['id']}", licensee)

    refusal = server.request("POST", "/v1/microphones", licensee, json=form | {"contact": {}})
    assert refusal.status_code in (400, 422)
    assert "contact" in refusal.text

    radio = paws.register(at(*THEATRE), descriptor=paws.register())
    record = server.ok("GET", f"/v1/devices/DEMO-WS1/{radio['serialNumber']}", admin)
    assert any("two places" in flag for flag in record["flags"])
    assert whole_channels(paws.spectrum(radio, at(*THEATRE)))[20] == 42


def test_a_device_with_an_invented_serial_is_served_and_flagged(server, paws, admin):
    radio = paws.register(descriptor=device(serialNumber="test"))
    flags = server.ok("GET", "/v1/devices/DEMO-WS1/test", admin)["flags"]
    assert "the serial number 'test' looks like a placeholder" in flags
    assert whole_channels(paws.spectrum(radio))[20] == 42


def test_an_order_silences_one_device_or_its_whole_model(server, paws, admin):
    one, other = paws.register(), device("MODE_2")

    def has_channels(radio):
        return any(whole_channels(paws.spectrum(radio)).values())

    order = {"fcc_id": "demo-ws1", "reason": "By letter of the FCC"}
    server.ok("POST", "/v1/orders", admin, json=order | {"serial": one["serialNumber"]})
    eventually(lambda: not has_channels(one))
    assert has_channels(other)
    server.ok("POST", "/v1/orders", admin, json=order)
    eventually(lambda: not has_channels(other))
    server.ok("DELETE", "/v1/orders/DEMO-WS1", admin)
    eventually(lambda: has_channels(other))
    assert not has_channels(one)


@pytest.mark.long_on_cluster
def test_an_order_says_what_it_reaches_and_warns_when_that_is_nothing(server, product, paws, admin):
    serial = paws.register()["serialNumber"]

    def order(fcc_id, serial):
        wish = {"fcc_id": fcc_id, "serial": serial, "reason": "By letter"}
        made = server.ok("POST", "/v1/orders", admin, json=wish)
        return made["certified_models"], made["registered_devices"], " ".join(made["warnings"])

    assert order("DEMO-WS1", serial) == (1, 1, "")
    assert order("DEMO-WS1", "x" + serial)[:2] == (1, 0)
    assert "is registered" in order("DEMO-WS1", "x" + serial)[2]
    assert "no certified model has the FCC ID 'DEMO-SW1'" in order("DEMO-SW1", serial)[2]
    orders = server.ok("GET", "/v1/orders", admin)
    assert server.ok("GET", "/v1/orders?offset=1&limit=1", admin) == orders[1:2]

    done = product.attempt("orders", "add", " demo-sw1 ", "--serial", " 7 ", "--reason", "Letter")
    assert done.returncode == 0
    assert "0 certified models and 0 registered devices" in done.stderr
    assert "warning: no certified model" in done.stderr
    product.run("orders", "lift", " demo-sw1 ", "--serial", " 7 ")
    assert server.ok("GET", "/v1/orders", admin) == orders


@pytest.mark.long_on_cluster
def test_a_correction_outlasts_an_import_that_repeats_the_error(
    server, product, region, licensee, admin
):
    site = (39.0, -99.8)
    (limit, *_) = server.plan(*site).json()["channels"][14 - 2]["limited_by"]
    assert limit["entity"] == "DEMO-RADIO"

    def correct(entity_id, channel):
        complaint = {"entity_id": entity_id, "description": "It is on another channel"}
        report = server.ok("POST", "/v1/error-reports", licensee, json=complaint)
        resolution = {"outcome": "Confirmed", "changes": {"channel_number": channel}}
        server.ok("POST", f"/v1/error-reports/{report['id']}/resolution", admin, json=resolution)

    def holder(channel):
        limits = server.plan(*site).json()["channels"][channel - 2]["limited_by"]
        return next((each["entity_id"] for each in limits if each["entity"] == "DEMO-RADIO"), None)

    correct(limit["entity_id"], 19)
    eventually(lambda: holder(19) and not holder(14))
    version = server.ok("GET", "/v1/status")["data_version"]
    product.run("import", region / "files/mobile_radio_base_station.csv")
    rows = server.http.get("/v1/export/mobile_radio_base_station.csv").text.splitlines()
    assert [row["channel_number"] for row in csv.DictReader(rows)] == ["19"]
    assert server.ok("GET", "/v1/error-reports", licensee)[0]["outcome"] == "Confirmed"
    assert server.ok("GET", "/v1/status")["data_version"] == version

    correct(holder(19), 14)
    eventually(lambda: holder(14))


@pytest.mark.long_on_cluster
def test_a_second_instance_keeps_in_step(
    server, product, region, paws, licensee, new_key, tmp_path
):
    settings = {"peer_url": server.url, "peer_key": new_key("peer"), "peer_interval_s": 1}
    second = Product(tmp_path / "second", region / "terrain", **settings)
    second.env |= {name: product.env[name] for name in ("PYTHONPATH", "CLOCK_FILE")}
    serial, admin = paws.register()["serialNumber"], second.key("admin")
    with second.serving() as mirror:
        eventually(lambda: mirror.plan(*THEATRE).is_success)
        assert powers(mirror.plan(39.5, -101).json()) == powers(server.plan(39.5, -101).json())
        made = server.ok("POST", "/v1/microphones", licensee, json=booking(product.clock()))
        eventually(lambda: power(mirror) is None)
        server.ok("DELETE", f"/v1/microphones/{made['id']}", licensee)
        eventually(lambda: power(mirror) == 42)
        eventually(lambda: serial in mirror.request("GET", "/v1/shared-devices", admin).text)


@pytest.mark.long_on_cluster
def test_a_backup_of_a_running_server_restores_whole(
    server, product, region, paws, licensee, tmp_path
):
    radio = paws.register(at(*THEATRE))
    made = server.ok("POST", "/v1/microphones", licensee, json=booking(product.clock()))
    product.run("backup", backup := tmp_path / "wsdb.zip")
    server.ok("DELETE", f"/v1/microphones/{made['id']}", licensee)
    assert "holds data" in product.refusal("restore", backup)

    copy = Product(tmp_path / "copy", region / "terrain")
    copy.env |= {name: product.env[name] for name in ("PYTHONPATH", "CLOCK_FILE")}
    (cut := tmp_path / "cut.zip").write_bytes(backup.read_bytes()[:5000])
    assert "damaged" in copy.refusal("restore", cut)
    copy.run("restore", backup)
    with copy.serving() as restored:
        assert restored.ok("GET", "/v1/microphones", licensee) == [made]
        granted = whole_channels(Paws(restored, paws.key).spectrum(radio, at(*THEATRE)))
        assert (granted[20], granted[21]) == (None, 42)
