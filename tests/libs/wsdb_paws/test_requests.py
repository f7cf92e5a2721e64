"""The PAWS parser, given damaged requests and the largest ones."""

import copy
import json
import random
import re

import pytest

from tests.support.paws import OWNER, at, call, device
from wsdb_paws import rpc
from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.requests import read_request


def corners(count):
    return [{"latitude": 39 + n / 1e4, "longitude": -101.0} for n in range(count)]


def points(count):
    return [{"hz": 470e6 + n, "dbm": 20} for n in range(count)]


def bands(*edges_hz):
    return {"frequencyRanges": [{"startHz": low, "stopHz": high} for low, high in edges_hz]}


def poll(kind="MODE_2", **params):
    return call("getSpectrum", **{"deviceDesc": device(kind), "location": at()} | params)


def use(*profile_lists):
    spectra = [{"resolutionBwHz": 6e6, "profiles": each} for each in profile_lists]
    return call("notifySpectrumUse", deviceDesc=device(), location=at(), spectra=spectra)


def read(message):
    body = message if isinstance(message, bytes) else json.dumps(message).encode()
    return read_request(rpc.read_call(rpc.decode_body(body)))


def refusal(message):
    with pytest.raises(PawsError) as caught:
        read(message)
    return caught.value


ELLIPSE = at(semiMajorAxis=20, semiMinorAxis=10) | {"confidence": 68}
ANTENNA = {"height": 9, "heightType": "AGL", "heightUncertainty": 1}
SOUND = [
    call("init", deviceDesc=device(rulesetIds=["FccTvBandWhiteSpace-2010"]), location=ELLIPSE),
    call("register", deviceDesc=device(), location=at(), antenna=ANTENNA, deviceOwner=OWNER),
    poll("FIXED", owner=OWNER, antenna=ANTENNA, capabilities=bands((470e6, 500e6))),
    poll(wsdbServesMode1Dbm=16, wsdbTalksToPortables=True, wsdbFenceId="f1"),
    poll("MOBILE", location={"region": {"exterior": corners(4)}, "wsdbUncertaintyM": 5}),
    poll("MODE_1", masterDeviceDesc=device(wsdbNarrowband=False), masterDeviceLocation=at()),
    call("getSpectrumBatch", deviceDesc=device("MODE_2"), locations=[at(), ELLIPSE]),
    use([points(2), points(3)]),
    call("verifyDevice", deviceDescs=[device("MODE_1")], masterDeviceDesc=device()),
]
REMOVED = object()
DAMAGE = [
    *(REMOVED, None, True, False, 0, -1, 0.5, 1e308, -1e308, 5e-324, 10**400),
    *("", " ", "x", "NaN", "1e999", "1_0", "\0", "é" * 600, "vcard"),
    *([], [[]], [None], [{}], [[{}]], ["vcard", 1], [[1, 2, 3, 4]], {}, {"": {}}, {"vcard": None}),
]


def paths_in(value, path=()):
    members = value.items() if isinstance(value, dict) else ()
    for name, member in enumerate(value) if isinstance(value, list) else members:
        yield (*path, name)
        yield from paths_in(member, (*path, name))


def damage(message, rng):
    """Replaces or removes one member, and returns its path."""
    *parents, name = path = rng.choice(list(paths_in(message)))
    for each in parents:
        message = message[each]
    if (value := rng.choice(DAMAGE)) is REMOVED:
        del message[name]
    else:
        message[name] = copy.deepcopy(value)
    return path


@pytest.mark.parametrize("seed", range(5))
def test_a_damaged_member_is_named_in_the_error(seed):
    rng, refused = random.Random(seed), 0
    for _ in range(1500):
        path = damage(message := json.loads(json.dumps(rng.choice(SOUND))), rng)
        try:
            read(message)
        except PawsError as error:
            refused += 1
            sent = error.to_json()
            words = set(re.findall(r"\w+", sent["message"]))
            # The fault is placed within the parameter that was damaged.
            expected = {path[1] if path[1:] else path[0]}
            if path == ("params",):
                expected.add("type")
            if path[-1] in ("fccTvbdDeviceType", "deviceDesc") and "region" in words:
                expected.add("location")  # only a mobile device may give one
            assert words & expected, (path, sent)
            assert error.code != ErrorCode.INTERNAL_ERROR
            assert len(sent["message"].encode()) <= 128
    assert refused > 500


@pytest.mark.parametrize("seed", range(5))
def test_no_damage_to_members_or_bytes_raises_anything_but_a_paws_error(seed):
    rng, codes = random.Random(seed), set()
    for _ in range(1500):
        message = json.loads(json.dumps(rng.choice(SOUND)))
        for _ in range(rng.randrange(4)):
            damage(message, rng)
        body = bytearray(json.dumps(message).encode())
        for _ in range(rng.randrange(3)):
            start = rng.randrange(len(body))
            body[start : start + rng.randrange(3)] = rng.choice(
                [b"", b"-", b"9", b"e9", b'"', b"\\ud800", b"\xff", b"[", b"}", b","]
            )
        try:
            read(bytes(body))
        except PawsError as error:
            json.dumps(error.to_json(), ensure_ascii=False).encode()
            codes.add(error.code)
    assert codes >= {ErrorCode.PARSE_ERROR, ErrorCode.MISSING, ErrorCode.INVALID_VALUE}


@pytest.mark.parametrize(
    ("build", "most", "words"),
    [
        (lambda n: poll("MOBILE", location={"region": {"exterior": corners(n)}}), 5000, "exterior"),
        (lambda n: poll(capabilities=bands(*[(1, 2)] * n)), 200, "frequencyRanges"),
        (lambda n: call("verifyDevice", deviceDescs=[device()] * n), 1000, "deviceDescs"),
        (
            lambda n: call("getSpectrumBatch", deviceDesc=device(), locations=[at()] * n),
            100,
            "locations",
        ),
        (lambda n: use(*[[]] * n), 10, "spectra has"),
        (lambda n: use([[]] * n), 1000, "profiles has"),
        (lambda n: use([points(n)]), 1000, "profiles[0] has"),
        (lambda n: use([points(1000)], [points(999), points(n - 1999)]), 2000, "points in all"),
    ],
)
def test_each_list_has_a_limit(build, most, words):
    read(build(most))
    assert words in str(refusal(build(most + 1)))


@pytest.mark.parametrize(
    ("note", "words"), [([0] * 20_000, "20000 JSON values"), ([10**500] * 50, "500 digits")]
)
def test_a_member_that_would_only_be_echoed_is_within_the_budget_too(note, words):
    error = refusal(poll(deviceDesc=device("MODE_2", note=note)))
    assert (error.code, words in str(error)) == (ErrorCode.INVALID_REQUEST, True)


def test_only_the_first_100_missing_parameters_are_listed():
    error = refusal(poll("MOBILE", location={"region": {"exterior": [{}] * 5000}}))
    assert len(error.data["parameters"]) == 100


def region_with(corner):
    return poll("MOBILE", location={"region": {"exterior": [*corners(3), corner]}})


@pytest.mark.parametrize("latitude", [39, 39.0, "39", " 39.0 "])
def test_a_corner_of_a_region_may_be_a_number_or_text(latitude):
    request = read(region_with({"latitude": latitude, "longitude": -101}))
    assert request.locations[0].region[3] == (-101.0, 39.0)


@pytest.mark.parametrize(
    "corner",
    [[39, -101], "39 -101", {"latitude": 39, "longitude": 181}]
    + [{"latitude": each, "longitude": -101} for each in (91, True, "nan", "3_9", [39], None)],
)
def test_a_bad_corner_of_a_region_is_named(corner):
    error = refusal(region_with(corner))
    assert "region.exterior[3]" in f"{error} {error.data}"


def test_capabilities_that_overlap_are_merged():
    request = read(poll(capabilities=bands((5, 9), (1, 3), (6, 7), (3, 4), (8, 10))))
    assert request.capabilities == ((1, 4), (5, 10))
