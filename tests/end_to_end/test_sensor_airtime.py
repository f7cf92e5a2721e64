"""A narrowband device and its 36 seconds."""

import json
import uuid
from datetime import timedelta
from unittest import mock
from urllib.parse import quote

import pytest

from tests.support.paws import OPEN_COUNTRY, OWNER, Paws, airtime, at, dbm_at, device, square
from tests.support.product import eventually, powers
from wsdb_client import Connection, Profile, Radio


def sensor(kind="MODE_2"):
    return device(kind, wsdbNarrowband=True)


def budget_when(server, key, descriptor, used_s):
    path = f"/v1/airtime/DEMO-WS1/{descriptor['serialNumber']}"
    return eventually(
        lambda: (budget := server.ok("GET", path, key))["used_s"] == used_s and budget
    )


def events(server, key, count, after=None):
    headers = {"Authorization": f"Bearer {key}"} | ({"Last-Event-ID": after} if after else {})
    found, event = [], {}
    with server.http.stream("GET", "/v1/events", headers=headers) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        for line in response.iter_lines():
            name, _, value = line.partition(": ")
            event[name] = value
            if name == "data":
                found.append((event["id"], event["event"], json.loads(value)["data"]))
            if len(found) == count:
                return found
    raise AssertionError("the stream ended")


def test_a_sensor_overruns_and_recovers(server, product, new_key, mailbox, webhooks):
    clock, account, descriptor = product.clock, uuid.uuid4().hex, sensor()
    paws, operator = Paws(server, new_key("device", account)), new_key("operator", account)
    for wish in (
        {"webhook_url": webhooks.url(f"/silent/{account}")},
        {"webhook_url": webhooks.url(f"/{account}"), "email": f"{account}@example.com"},
    ):
        server.ok("POST", "/v1/subscriptions", operator, json=wish)

    def granted():
        return dbm_at(paws.spectrum(descriptor), 509)  # channel 20

    def report(*reports):
        server.ok("POST", "/v1/airtime", paws.key, json=list(reports))

    began = clock() - timedelta(minutes=30)
    first = airtime(descriptor, began, 20)
    second = airtime(descriptor, began + timedelta(minutes=10), 16)
    report(second, first)
    report(first, airtime(descriptor, began + timedelta(seconds=5), 10))
    assert budget_when(server, paws.key, descriptor, 36) == {
        "used_s": 36,
        "remaining_s": 0,
        "violations": [],
    }
    assert granted() == 18.6

    for minutes in (20, 25):
        report(airtime(descriptor, began + timedelta(minutes=minutes), 2))
    (violation,) = budget_when(server, operator, descriptor, 40)["violations"]
    assert (violation["peak_s"], violation["has_ended"]) == (40, False)
    eventually(lambda: granted() is None)
    spec = paws.spectrum(descriptor)
    assert "over 36 s" in spec["wsdbReason"]
    assert spec["rulesetInfo"]["maxPollingSecs"] <= 30 * 60 + 5

    # It is told every way, though one of its receivers never answers.
    eventually(lambda: mailbox.to(f"{account}@example.com") and webhooks.at(f"/{account}"))
    (silent,) = [
        each for each in server.ok("GET", "/v1/deliveries", operator) if "silent" in each["target"]
    ]
    assert [each["outcome"] for each in silent["attempts"]] == ["begun; no outcome was recorded"]
    ((position, kind, data),) = events(server, operator, 1)
    assert (kind, data["serial"]) == ("device.duty_cycle_violated", descriptor["serialNumber"])
    assert (data["start_hz"], data["stop_hz"]) == (506_000_000, 512_000_000)

    # The hour holds 36 s again once 4 s of the first burst have left it.
    clock.advance(seconds=(began + timedelta(hours=1, seconds=-20) - clock()).total_seconds())
    assert granted() is None
    clock.advance(seconds=60)
    assert granted() == 18.6
    assert budget_when(server, paws.key, descriptor, 20)["violations"][0]["has_ended"]
    assert len(webhooks.at(f"/{account}")) == 1

    report(airtime(descriptor, clock() - timedelta(hours=23), 50))
    ((_, _, late),) = events(server, operator, 1, after=position)
    assert late["peak_s"] == 50
    assert granted() == 18.6


def test_only_the_slot_or_channel_that_is_spent_is_withheld(server, product, paws):
    descriptor, began = sensor(), product.clock() - timedelta(minutes=30)

    def report(minutes, seconds, channel, start_hz=None):
        burst = airtime(descriptor, began + timedelta(minutes=minutes), seconds, channel)
        server.ok("POST", "/v1/airtime", paws.key, json=[burst | {"start_hz": start_hz}])

    def is_granted():
        spec = paws.spectrum(descriptor)
        return [dbm_at(spec, mhz) == 18.6 for mhz in (536.3, 536.4, 536.5, 509)]

    report(0, 30, 25, 536_250_000)
    report(1, 31, 25, 536_350_000)
    report(2, 32, 20)
    assert budget_when(server, paws.key, descriptor, 32)["violations"] == []
    assert is_granted() == [True, True, True, True]

    report(3, 6, 25)  # in any slot of the channel, for all that is known
    (violation,) = budget_when(server, paws.key, descriptor, 37)["violations"]
    assert (violation["channel"], violation["start_hz"]) == (25, 536_350_000)
    eventually(lambda: is_granted() == [True, False, True, True])
    assert "536.35-536.45 MHz" in paws.spectrum(descriptor)["wsdbReason"]
    path = f"/v1/airtime/DEMO-WS1/{descriptor['serialNumber']}?by_slot=true"
    assert [tuple(each.values()) for each in server.ok("GET", path, paws.key)["slots"]] == [
        (20, None, 32, 4),
        (25, None, 6, 30),
        (25, 536_250_000, 36, 0),
        (25, 536_350_000, 37, 0),
    ]
    report(4, 5, 20)
    eventually(lambda: is_granted() == [True, False, True, False])


def test_only_an_administrator_reads_another_account_s_ledger(
    server, product, paws, admin, new_key
):
    descriptor = sensor()
    server.ok("POST", "/v1/airtime", paws.key, json=[airtime(descriptor, product.clock(), 40)])
    assert budget_when(server, admin, descriptor, 40)["violations"]
    path = f"/v1/airtime/DEMO-WS1/{descriptor['serialNumber']}"
    for stranger in (new_key("device"), new_key("operator")):
        seen = server.ok("GET", f"{path}?by_slot=true", stranger)
        assert seen == server.ok("GET", f"{path}-unknown?by_slot=true", stranger)
        assert (seen["used_s"], seen["violations"], seen["slots"]) == (0, [], [])
        assert "no airtime" in seen["warnings"][0]


def test_the_client_keeps_within_its_budget_and_reports_it(server, product, paws):
    descriptor = sensor("FIXED")
    profile = Profile("DEMO-WS1", descriptor["serialNumber"], "FIXED", 5, OWNER, is_narrowband=True)
    radio = Radio(Connection(server.url, paws.key), profile, clock=product.clock)
    radio.locate(*OPEN_COUNTRY)
    radio.keep_current()
    for _ in range(3):
        assert radio.may_use(2, duration_s=12, slot=54).max_eirp_dbm == 18.6
        radio.transmitted(2, 12, slot=54)
        product.clock.advance(minutes=5)
    assert "airtime" in radio.may_use(2, duration_s=0.001).reason
    assert radio.may_use(2, duration_s=36, slot=53)
    radio.keep_current()
    assert budget_when(server, paws.key, descriptor, 36)["violations"] == []
    product.clock.advance(minutes=46)
    assert radio.may_use(2, duration_s=12)


def test_a_sensor_and_a_tower_that_reboot_keep_their_airtime_and_their_grant(
    server, product, paws, tmp_path
):
    name = uuid.uuid4().hex
    probe = Profile("DEMO-WS1", f"{name}/a b?", "MODE_2", is_narrowband=True)
    tower = Profile("DEMO-WS1", name, "FIXED", 30, OWNER)

    def boot(profile, file):
        connection = Connection(server.url, paws.key)
        radio = Radio(connection, profile, clock=product.clock, state_file=file and tmp_path / file)
        radio.locate(*OPEN_COUNTRY)
        radio.keep_current()
        return radio

    def allows_1_s_and_no_more(radio):
        return [bool(radio.may_use(20, each, slot=4)) for each in (1, 1.001)] == [True, False]

    boot(probe, "probe").transmitted(20, 35, slot=4)
    product.clock.advance(minutes=1)
    assert allows_1_s_and_no_more(boot(probe, "probe"))
    budget_when(server, paws.key, {"serialNumber": quote(probe.serial)}, 35)
    without_file = boot(probe, None)
    assert allows_1_s_and_no_more(without_file)
    assert without_file.may_use(20, 36, slot=5)

    assert boot(tower, "tower").may_use(20).max_eirp_dbm == 42
    with mock.patch("socket.create_connection", side_effect=OSError("no route to host")):
        product.clock.advance(minutes=110)
        rebooted = boot(tower, "tower")
        assert (rebooted.may_use(20).max_eirp_dbm, rebooted.last_error.is_refusal) == (42, False)
        assert not rebooted.may_use(20, duration_s=600)
    assert paws.key not in "".join(each.read_text() for each in tmp_path.iterdir())


def test_a_client_with_a_wrong_clock_and_a_bad_report_is_still_counted(server, product, paws):
    descriptor = sensor()
    profile = Profile("DEMO-WS1", descriptor["serialNumber"], "MODE_2", is_narrowband=True)
    radio = Radio(
        Connection(server.url, paws.key), profile, clock=lambda: product.clock() + timedelta(days=1)
    )
    radio.locate(*OPEN_COUNTRY)
    radio.keep_current()
    assert "ahead of the database's" in radio.warnings[0]
    radio.transmitted(99, 1)
    radio.transmitted(20, 5, slot=0)
    radio.keep_current()
    budget_when(server, paws.key, descriptor, 5)
    assert "0.channel" in radio.may_use(20, 1, slot=0).reason


def test_narrowband_spectrum_is_trimmed_only_at_the_ends_of_a_run(server, paws):
    planned = server.plan(*OPEN_COUNTRY, device="narrowband", height=5).json()
    fixed = powers(server.plan(*OPEN_COUNTRY, height=5).json())
    assert powers(planned) == {
        c: 18.6 if c < 36 and (dbm or 0) >= 36 else None for c, dbm in fixed.items()
    }
    runs = {tuple(run["channels"]): run for run in planned["slots"]}
    assert runs[25,] == {
        "channels": [25],
        "start_hz": 536_250_000,
        "stop_hz": 541_750_000,
        "slots": 55,
    }
    assert runs[5, 6]["slots"] == 115

    spec = paws.spectrum(paws.register(height=5, descriptor=sensor("FIXED")))
    (spectrum,) = spec["spectrumSchedules"][0]["spectra"]
    assert (spectrum["resolutionBwHz"], spec["rulesetInfo"]["maxPollingSecs"]) == (100_000, 86400)
    assert [[point["hz"] for point in each] for each in spectrum["profiles"]] == [
        [run["start_hz"], run["stop_hz"]] for run in planned["slots"]
    ]


def test_a_narrowband_client_is_answered_for_at_its_master_s_place_and_stays_off_vhf(paws):
    master = {"masterDeviceDesc": paws.register(height=5), "masterDeviceLocation": at()}
    (spec,) = paws.result("getSpectrum", deviceDesc=sensor("MODE_1"), **master)["spectrumSpecs"]
    assert [dbm_at(spec, mhz) for mhz in (57, 539)] == [None, 18.6]


def test_a_client_with_no_place_of_its_own_needs_a_master_within_106_m(paws):
    master = {"masterDeviceDesc": paws.register(height=150), "masterDeviceLocation": at()}
    client = {"deviceDesc": sensor("MODE_1"), "antenna": {"height": 2}}
    (spec,) = paws.result("getSpectrum", **client, **master)["spectrumSpecs"]
    assert "over the 106 m" in spec["wsdbReason"]
    (spec,) = paws.result("getSpectrum", **client, **master, location=at())["spectrumSpecs"]
    assert dbm_at(spec, 539) == 18.6


def test_only_a_narrowband_client_may_have_a_mobile_master(paws):
    def spec_under(location):
        master = {"masterDeviceDesc": device("MOBILE"), "masterDeviceLocation": location}
        assert paws.error("getSpectrum", deviceDesc=device("MODE_1"), **master)["code"] == -202
        return paws.result("getSpectrum", deviceDesc=sensor("MODE_1"), **master)["spectrumSpecs"][0]

    assert dbm_at(spec_under(at()), 509) == 18.6
    (ring,) = square(39.6, -101.35, 0.3)["coordinates"]  # its far corner is near DEMO-T20
    spec = spec_under({"region": {"exterior": [{"latitude": y, "longitude": x} for x, y in ring]}})
    assert [dbm_at(spec, mhz) for mhz in (509, 539)] == [None, 18.6]


@pytest.mark.parametrize(
    ("change", "hours_ago", "status", "words"),
    [
        ({"fcc_id": "NOPE"}, 0, 403, "not a certified"),
        ({"duration_ms": -1}, 0, 422, "1.duration_ms"),
        ({"start_hz": 506_260_000}, 0, 422, "1.start_hz is not where a slot"),
        ({"start_hz": 512_250_000}, 0, 422, "a slot of channel 20"),
        ({"start": "yesterday"}, 0, 422, "1.start"),
        ({}, 25, 422, "more than 24 hours ago"),
        ({}, -1, 422, "in the future"),
    ],
)
def test_one_bad_report_refuses_the_list_and_says_which(
    server, product, paws, change, hours_ago, status, words
):
    descriptor, now = sensor(), product.clock()
    reports = [
        airtime(descriptor, now, 5),
        airtime(descriptor, now - timedelta(hours=hours_ago), 1) | change,
    ]
    response = server.request("POST", "/v1/airtime", paws.key, json=reports)
    assert response.status_code == status
    assert words in response.json()["detail"]
    server.ok(
        "POST", "/v1/airtime", paws.key, json=[airtime(descriptor, now - timedelta(minutes=1), 2)]
    )
    budget_when(server, paws.key, descriptor, 2)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"{}", "a JSON list"),
        (b"[{},", "a JSON list"),
        (b"[" * 100_000, "a JSON list"),
        (b"[{}]", "0.id: it is required"),
        (b'[{"id": "\xff"}]', "0: "),
        (b"[%b{}]" % (b"{}," * 5000), "5001 reports"),
        (b"[%b0]" % (b"0," * 400_000), "lists too much"),
        (b'[{"note": "%b"}]' % (b"x" * 5000), "4096 bytes"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_body_that_is_not_a_short_list_of_reports_is_refused(server, paws, body, words):
    response = server.request("POST", "/v1/airtime", paws.key, content=body)
    assert (response.status_code, words in response.json()["detail"]) == (422, True)


def test_a_transmitter_that_overruns_thousands_of_slots_has_one_violation(server, product, new_key):
    descriptor, key = sensor(), new_key("device")
    burst = airtime(descriptor, product.clock(), 40) | {"id": "1"}
    reports = [
        burst | {"channel": 14 + n // 55, "start_hz": 470_250_000 + n // 55 * 6e6 + n % 55 * 1e5}
        for n in range(3000)
    ]
    server.ok("POST", "/v1/airtime", key, json=reports)
    (violation,) = budget_when(server, key, descriptor, 40)["violations"]
    assert violation["channel"] is None
    (listed,) = server.ok("GET", "/v1/airtime", key)
    assert (listed["serial"], listed["violations"]) == (descriptor["serialNumber"], [violation])
