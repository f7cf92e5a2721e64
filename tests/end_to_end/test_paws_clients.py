"""What deployed clients really send."""

import json
import socket
from urllib.parse import urlsplit

import pytest

from tests.support.paws import CONTACT, OWNER, at, call, device, whole_channels

PLAIN_CARD = {
    "fn": "Operations",
    "adr": "12 Elm St",
    "tel": "785-555-0100",
    "email": "a@example.com",
}


def init(**params):
    return call("init", deviceDesc=device(), location=at(), **params)


@pytest.mark.long_on_cluster
def test_the_key_may_come_four_ways_and_is_never_stored_or_logged(paws, server, product):
    replies = [
        server.request("POST", "/paws", paws.key, json=init()),
        server.request("POST", "/paws", params={"token": paws.key}, json=init()),
        server.request("POST", "/paws", params={"key": paws.key}, json=init()),
        server.request("POST", "/paws", json=init(key=paws.key)),
    ]
    assert [reply.json()["result"]["type"] for reply in replies] == ["INIT_RESP"] * 4
    secret = paws.key.rpartition("_")[2].encode()
    for path in (server.log, *product.data_dir.rglob("*")):
        assert not (path.is_file() and secret in path.read_bytes()), path


@pytest.mark.parametrize(
    "content_type", ["", "Content-Type: text/plain\r\n", "Content-Type: application/json;\r\n"]
)
def test_http_1_0_with_any_content_type_gets_compact_json_with_decimal_points(
    paws, server, content_type
):
    body, address = json.dumps(init()), urlsplit(server.url)
    request = (
        f"POST /paws?key={paws.key} HTTP/1.0\r\n{content_type}Content-Length: {len(body)}\r\n\r\n"
    )
    with socket.create_connection((address.hostname, address.port), timeout=10) as connection:
        connection.sendall((request + body).encode())
        head, _, reply = connection.makefile("rb").read().partition(b"\r\n\r\n")
    assert f"content-length: {len(reply)}".encode() in head.lower()
    assert b'"maxLocationChange":50.0,"maxPollingSecs":3600}' in reply
    assert b" " not in reply


def test_a_loose_envelope_is_accepted(paws):
    message = init(version="1.0/draft 12") | {"id": 7, "apiVersion": "v1"}
    del message["jsonrpc"]
    reply = paws.send(message)
    assert (reply["id"], reply["jsonrpc"], reply["result"]["version"]) == (7, "2.0", "1.0")


@pytest.mark.parametrize("name", ["owner", "deviceOwner"])
@pytest.mark.parametrize(
    "owner",
    [
        OWNER,
        {"owner": {"vcard": CONTACT}, "operator": {"vcard": CONTACT}},
        {"owner": PLAIN_CARD},
        {"vcard": CONTACT},
        PLAIN_CARD,
    ],
)
def test_an_owner_may_have_either_name_and_several_forms(paws, name, owner):
    descriptor = device()
    paws.result(
        "register", deviceDesc=descriptor, location=at(), antenna={"height": "10"}, **{name: owner}
    )
    assert any(whole_channels(paws.spectrum(descriptor)).values())


def test_empty_members_count_as_absent_and_strings_as_numbers(paws):
    descriptor = paws.register()
    loose = paws.spectrum(
        descriptor, at("39.39", "-101.05"), owner={}, capabilities={"frequencyRanges": {}}
    )
    assert whole_channels(loose) == whole_channels(paws.spectrum(descriptor))


@pytest.mark.parametrize(("kind", "dbm"), [("MODE2", 20), ("MODE2_HP", 20), ("MODE2_LP", 16)])
def test_other_names_for_types_and_the_ruleset_are_understood(paws, kind, dbm):
    spec = paws.spectrum(device(kind, rulesetIds=["FCC_PART_15_H_2019"]))
    assert max(filter(None, whole_channels(spec).values())) == dbm
    assert spec["rulesetInfo"]["rulesetId"] == "FCC_PART_15_H_2019"


def test_a_low_power_master_holds_its_slave_to_40_mw(paws):
    spec = paws.spectrum(
        device("MODE1"), masterDeviceDesc=device("MODE2_LP"), masterDeviceLocation=at()
    )
    assert max(filter(None, whole_channels(spec).values())) == 16
