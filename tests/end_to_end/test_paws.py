import json
import re
from datetime import datetime, timedelta

import pytest

from tests.support.paws import OPEN_COUNTRY, OWNER, at, call, dbm_at, device, whole_channels
from tests.support.product import powers
from tests.support.worlds import away

PEAK = (39.6, -102.3)


def planned(server, place=OPEN_COUNTRY, **parameters):
    return powers(server.plan(*place, **parameters).json())


def test_init_gives_the_ruleset_and_needs_no_device_type(paws):
    descriptor = {"serialNumber": "1", "fccId": "demo-ws1"}
    assert paws.result("init", deviceDesc=descriptor, location=at()) == {
        "type": "INIT_RESP",
        "version": "1.0",
        "rulesetInfos": [
            {
                "authority": "us",
                "rulesetId": "FccTvBandWhiteSpace-2010",
                "maxLocationChange": 50,
                "maxPollingSecs": 3600,
            }
        ],
    }


def test_a_registered_fixed_device_gets_the_planned_channels_for_48_hours(paws, server):
    descriptor = paws.register(descriptor=device(vendorNote={"kept": [1.25]}))
    result = paws.result("getSpectrum", deviceDesc=descriptor, location=at())
    (spec,) = result["spectrumSpecs"]
    assert result["deviceDesc"] == descriptor
    assert whole_channels(spec) == planned(server)
    assert 42 in whole_channels(spec).values()
    (schedule,) = spec["spectrumSchedules"]
    start, stop = schedule["eventTime"]["startTime"], schedule["eventTime"]["stopTime"]
    assert start == result["timestamp"]
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", start)
    assert datetime.fromisoformat(stop) - datetime.fromisoformat(start) == timedelta(hours=48)


def test_a_low_fixed_device_is_offered_100_mw_to_3_mhz_from_a_tv_channel(paws):
    spec = paws.spectrum(paws.register(height=8))
    # Channel 23 (524-530 MHz) is in use here, and 21 and 22 are vacant.
    assert [dbm_at(spec, mhz) for mhz in (520.9, 521.1, 524.1)] == [20, 16, None]


def test_an_owner_in_get_spectrum_registers_the_device(paws):
    descriptor = device()
    first = paws.spectrum(descriptor, owner=OWNER, antenna={"height": 30})
    assert whole_channels(first) == whole_channels(paws.spectrum(descriptor))


def test_a_fixed_device_must_be_within_50_m_of_its_registration(paws):
    assert paws.error("getSpectrum", deviceDesc=device(), location=at())["code"] == -302
    descriptor, moved = paws.register(), at(*away(*OPEN_COUNTRY, 45, 0.0501))
    paws.spectrum(descriptor, at(*away(*OPEN_COUNTRY, 45, 0.0499)))
    assert paws.error("getSpectrum", deviceDesc=descriptor, location=moved)["code"] == -302
    paws.register(moved, descriptor=descriptor)
    paws.spectrum(descriptor, moved)


def test_a_device_cannot_gain_by_misstating_its_height(paws, server):
    descriptor = paws.register(height=60)
    for stated, used in ((5, 60), (120, 120)):
        spec = paws.spectrum(descriptor, antenna={"height": stated})
        assert whole_channels(spec) == planned(server, height=used)


def test_a_height_above_sea_level_is_converted(paws, server):
    antenna = {"height": server.plan(*OPEN_COUNTRY).json()["ground_m"] + 60, "heightType": "AMSL"}
    spec = paws.spectrum(device(), owner=OWNER, antenna=antenna)
    assert whole_channels(spec) == planned(server, height=60) != planned(server, height=5)


def test_a_high_site_gets_nothing_at_once_and_is_told_why(paws, server):
    assert any(planned(server, PEAK).values())
    spec = paws.spectrum(paws.register(at(*PEAK)), at(*PEAK))
    assert not any(whole_channels(spec).values())
    assert "15.709(g)(1)(ii)" in spec["wsdbReason"]


def test_mode_2_needs_no_registration(paws, server):
    spec = paws.spectrum(device("MODE_2"))
    assert whole_channels(spec) == planned(server, device="mode2")
    assert spec["rulesetInfo"]["maxLocationChange"] == 100


def test_uncertainty_is_the_longer_axis_at_95_percent(paws, server):
    # For a circular normal error, the 95% radius is 2.079 times the 50% radius.
    location = at(semiMajorAxis=100, semiMinorAxis=2000) | {"confidence": 50}
    spec = paws.spectrum(device("MODE_2"), location)
    assert whole_channels(spec) == planned(server, device="mode2", uncertainty=4158)
    assert whole_channels(spec) != planned(server, device="mode2", uncertainty=2000)


def test_a_confidence_of_0_is_scaled_as_1_percent_is(paws, server):
    # For a circular normal error, the 95% radius is 17.265 times the 1% radius.
    spec = paws.spectrum(device("MODE_2"), at(semiMajorAxis=1000) | {"confidence": 0})
    assert whole_channels(spec) == planned(server, device="mode2", uncertainty=17_265)
    assert whole_channels(spec) != planned(server, device="mode2", uncertainty=1000)


def test_an_antenna_below_the_ground_is_answered_for_at_the_ground(paws, server):
    spec = paws.spectrum(paws.register(height=-4))
    assert whole_channels(spec) == planned(server, height=0)
    antenna = {"height": -55, "heightUncertainty": 60}
    spec = paws.spectrum(device(), owner=OWNER, antenna=antenna)
    assert whole_channels(spec) == planned(server, height=60) != planned(server, height=5)


def test_spectrum_beyond_a_device_s_capabilities_is_left_out(paws):
    capabilities = {"frequencyRanges": [{"startHz": 473e6, "stopHz": 482e6}]}
    spec = paws.spectrum(device("MODE_2"), capabilities=capabilities)
    assert spec["spectrumSchedules"][0]["spectra"] == [
        {"resolutionBwHz": 6e6, "profiles": [[{"hz": 473e6, "dbm": 20}, {"hz": 482e6, "dbm": 20}]]}
    ]


@pytest.mark.parametrize("controller", ["fixed", "mode2"])
def test_a_master_asks_for_its_mode_1_slave_at_its_own_place(paws, server, controller):
    master = paws.register() if controller == "fixed" else device("MODE_2")
    params = {
        "deviceDesc": device("MODE_1"),
        "masterDeviceDesc": master,
        "masterDeviceLocation": at(),
    }
    (spec,) = paws.result("getSpectrum", **params)["spectrumSpecs"]
    assert whole_channels(spec) == planned(server, device="mode1", controller=controller)
    assert whole_channels(spec) != planned(server, device="mode2")


def test_a_master_may_declare_that_it_serves_mode_1(paws, server):
    spec = paws.spectrum(paws.register(), wsdbServesMode1Dbm=20)
    assert whole_channels(spec) == planned(server, serves_mode1=20) != planned(server)


@pytest.mark.parametrize("is_narrowband", [False, True])
def test_a_fixed_device_with_portable_peers_gets_no_vhf(paws, server, is_narrowband):
    fixed = paws.register(descriptor=device(wsdbNarrowband=is_narrowband))

    def has_vhf(**params):
        spec = paws.spectrum(fixed, **params)
        assert dbm_at(spec, 539)
        return dbm_at(spec, 57) is not None

    assert has_vhf()
    assert has_vhf(masterDeviceDesc=device(), masterDeviceLocation=at())
    assert not has_vhf(masterDeviceDesc=device("MODE_2"), masterDeviceLocation=at())
    assert not has_vhf(wsdbServesMode1Dbm=16)
    assert not has_vhf(wsdbTalksToPortables=True)
    assert planned(server, talks_to_portables=True)[2] is None


def test_a_slave_s_master_must_be_certified_and_registered(paws):
    def code(master):
        slave = {"deviceDesc": device("MODE_1"), "masterDeviceLocation": at()}
        return paws.error("getSpectrum", **slave, masterDeviceDesc=master)["code"]

    assert [code(device("MODE_2", fccId="NOPE")), code(device()), code(device("MODE_1"))] == [
        -301,
        -302,
        -202,
    ]


def test_a_fixed_slave_gets_a_list_of_its_own(paws, server):
    place = (39.2, -101.5)
    spec = paws.spectrum(paws.register(at(*place)), at(*place), masterDeviceLocation=at())
    assert whole_channels(spec) == planned(server, place)


def test_a_batch_leaves_out_places_that_are_not_served(paws):
    inside, outside = at() | {"note": "kept"}, at(48.85, 2.35)
    result = paws.result(
        "getSpectrumBatch", deviceDesc=device("MODE_2"), locations=[outside, inside]
    )
    assert [each["location"] for each in result["geoSpectrumSpecs"]] == [inside]
    assert (
        paws.error("getSpectrumBatch", deviceDesc=device("MODE_2"), locations=[outside])["code"]
        == -104
    )


def test_spectrum_use_is_acknowledged(paws):
    profile = [{"hz": 470e6, "dbm": 20}, {"hz": 476e6, "dbm": 20}]
    spectrum = {"resolutionBwHz": 6e6, "profiles": [profile]}
    params = {"deviceDesc": device("MODE_2"), "location": at()}
    for spectra in ([], [spectrum], spectrum):
        assert (
            paws.result("notifySpectrumUse", **params, spectra=spectra)["type"]
            == "SPECTRUM_USE_RESP"
        )
    assert (
        paws.error("notifySpectrumUse", **params, spectra=[spectrum | {"resolutionBwHz": 1}])[
            "code"
        ]
        == -202
    )


def test_an_invalid_device_is_a_result_and_not_an_error(paws):
    descriptors = [
        device("MODE_1"),
        {"fccId": "DEMO-WS1"},
        device(fccId="NOPE"),
        {"serialNumber": "1"},
    ]
    validities = paws.result("verifyDevice", deviceDescs=descriptors)["deviceValidities"]
    assert [each["deviceDesc"] for each in validities] == descriptors
    assert [each["isValid"] for each in validities] == [True, False, False, False]
    assert validities[1]["reason"] == "missing: serialNumber"
    assert "not a certified" in validities[2]["reason"]


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"version": "2.0"}, -101, "2.0"),
        ({"deviceDesc": device("MODE_2", rulesetIds=["ETSI-EN-301-598-1.1.1"])}, -102, "ruleset"),
        ({"deviceDesc": device("BLIMP")}, -102, "BLIMP"),
        ({"location": at(48.85, 2.35)}, -104, "outside"),
        ({"location": at(39.39, 101.05)}, -104, "West longitude is negative"),
        ({"location": at(-101.05, 39.39)}, -202, "swapped"),
        ({"location": at("NaN")}, -202, "latitude must be a finite number"),
        ({"location": at(True)}, -202, "latitude"),
        ({"location": at(10**400)}, -202, "finite"),
        ({"location": at(semiMajorAxis=-1)}, -202, "semiMajorAxis"),
        ({"location": at(semiMajorAxis=1e9)}, -202, "uncertainty"),
        ({"type": "INIT_REQ"}, -202, "AVAIL_SPECTRUM_REQ"),
        ({"deviceDesc": device("MODE_2", serialNumber="é" * 33)}, -202, "64 octets"),
        ({"deviceDesc": device("MODE_2", serialNumber="a\0")}, -202, "printable"),
        ({"deviceDesc": device("MODE_2", fccId="NOPE")}, -301, "NOPE"),
    ],
)
def test_each_fault_has_its_code_and_names_the_cause(paws, change, code, words):
    error = paws.error("getSpectrum", **{"deviceDesc": device("MODE_2"), "location": at()} | change)
    assert error["code"] == code
    assert words in error["message"]


def test_a_region_is_unimplemented_for_a_device_at_one_point(paws):
    corners = [
        {"latitude": y, "longitude": x} for y, x in ((39, -101), (39, -100), (40, -100), (39, -101))
    ]
    location = {"region": {"exterior": corners}}
    assert paws.error("getSpectrum", deviceDesc=device("MODE_2"), location=location)["code"] == -103


def test_every_missing_parameter_is_listed_by_its_path(paws):
    location = {"point": {"center": {"lattitude": 39, "longitude": -101}}}
    error = paws.error("getSpectrum", deviceDesc={"serialNumber": "1"}, location=location)
    assert error["code"] == -201
    assert error["data"]["parameters"] == [
        "deviceDesc.fccId",
        "deviceDesc.fccTvbdDeviceType",
        "location.point.center.latitude",
    ]
    error = paws.error("register", deviceDesc=device(), location=at())
    assert error["data"]["parameters"] == ["antenna.height", "deviceOwner"]


@pytest.mark.parametrize(
    ("contact", "words"),
    [
        ({"fn": "A", "adr": "B", "tel": "785 555 0100"}, "needs email"),
        ({"fn": "A", "adr": "B", "tel": "785 555 0100", "email": "none"}, "not an email"),
        ({"fn": "A", "adr": "B", "tel": "none", "email": "a@example.com"}, "not a phone"),
    ],
)
def test_a_registration_needs_a_usable_contact(paws, contact, words):
    params = {"deviceDesc": device(), "location": at(), "antenna": {"height": 9}}
    error = paws.error("register", **params, deviceOwner=OWNER | {"operator": contact})
    assert error["code"] == -202
    assert words in error["message"]


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        (b'{"id": "1",}', -32700, "byte 11"),
        (b'{"params": NaN}', -32700, "NaN"),
        (b"", -32700, "not valid JSON"),
        (b'{"id": "\xff"}', -32700, "JSON"),
        (b"[]", -32600, "batch"),
        (b"[" * 100_000, -32600, "nested"),
        (b"[" * 40 + b"]" * 40, -32600, "nested"),
        (b'"hello"', -32600, "method"),
        (b'{"method": "spectrum.paws.nap", "params": {}}', -32601, "nap"),
        (b'{"method": "spectrum.paws.init", "params": [1]}', -32602, "params"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_broken_envelope_gets_a_json_rpc_error(paws, server, body, code, words):
    reply = server.request("POST", "/paws", paws.key, content=body).json()
    assert (reply["id"], reply["error"]["code"]) == (None, code)
    assert words in reply["error"]["message"]


@pytest.mark.parametrize("chunked", [False, True])
def test_an_oversized_body_is_refused(paws, server, chunked):
    body = json.dumps(call("init", padding="x" * 2**20)).encode()
    response = server.request("POST", "/paws", paws.key, content=iter([body]) if chunked else body)
    assert response.status_code == 413
    assert "too large" in response.json()["error"]["message"]


def test_calls_in_one_array_are_answered_one_by_one(paws):
    good = call("init", deviceDesc=device(), location=at()) | {"id": "a"}
    first, second = paws.send([good, call("init") | {"id": "b"}])
    assert (first["id"], first["result"]["type"]) == ("a", "INIT_RESP")
    assert (second["id"], second["error"]["code"]) == ("b", -201)


def test_an_array_keeps_its_order_though_its_registrations_go_on_together(paws):
    def registration(descriptor, height):
        where = {"location": at(), "antenna": {"height": height}}
        return call("register", deviceDesc=descriptor, deviceOwner=OWNER, **where)

    first, second = device(), device()
    calls = [registration(first, 600), registration(second, "tall"), registration(first, 30)]
    calls += [call("getSpectrum", deviceDesc=each, location=at()) for each in (first, second)]
    replies = paws.send([each | {"id": number} for number, each in enumerate(calls)])
    assert [each["id"] for each in replies] == [0, 1, 2, 3, 4]
    assert [each.get("error", {}).get("code") for each in replies] == [None, -202, None, None, -302]
    assert any(whole_channels(replies[3]["result"]["spectrumSpecs"][0]).values())
