"""One account registers another's serial number first."""

import json
import uuid

import pytest

from tests.support.installer import Installer
from tests.support.paws import OWNER, Paws, at, call, whole_channels
from tests.support.product import eventually

ELSEWHERE = (39.2, -101.4)


@pytest.fixture
def owner(server, new_key):
    paws = Paws(server, new_key("device", account := uuid.uuid4().hex))
    paws.account = account
    return paws


def claim(paws, radio, place):
    return paws.error(
        "register", deviceDesc=radio, location=place, antenna={"height": 30}, deviceOwner=OWNER
    )


def conflicts_over(server, admin, radio):
    listed = server.ok("GET", "/v1/devices/conflicts?limit=1000", admin)
    return [each for each in listed if each["serial"] == radio["serialNumber"]]


def is_served(paws, radio, place):
    return "result" in paws.send(call("getSpectrum", deviceDesc=radio, location=place))


def test_the_true_owner_is_told_what_to_do_and_an_administrator_moves_the_device(
    server, admin, new_key, owner
):
    squatter = Installer(server, new_key)
    radio = squatter.paws.register(at(*ELSEWHERE), descriptor=squatter.radio)
    squatter.file()
    poll = owner.error("getSpectrum", deviceDesc=radio, location=at())
    for refusal in (poll, claim(owner, radio, at()), claim(owner, radio, at())):
        assert refusal["code"] == -301
        assert refusal["message"].endswith("ask the administrator to move it")
    (conflict,) = conflicts_over(server, admin, radio)
    assert (conflict["holder"]["lat"], conflict["claimant"]["lat"]) == (39.2, 39.39)
    assert conflict["claimant"]["account"] == owner.account

    move = {"fcc_id": "demo-ws1", "serial": radio["serialNumber"], "account": owner.account}
    for wrong in ({"account": "no-such-account"}, {"serial": "no-such-serial"}):
        refusal = server.request("POST", "/v1/devices/moves", admin, json=move | wrong)
        assert refusal.status_code == 404, wrong
    server.ok("POST", "/v1/devices/moves", admin, json=move)
    eventually(lambda: is_served(owner, radio, at()))
    assert whole_channels(owner.spectrum(radio))[20] == 42
    assert squatter.paws.error("getSpectrum", deviceDesc=radio, location=at())["code"] == -301
    assert server.ok("GET", squatter.path, squatter.key)["status"] == "withdrawn"
    assert conflicts_over(server, admin, radio) == []
    trail = server.ok("GET", "/v1/audit/registry", admin)
    assert {"claim device", "move device"} <= {
        each["action"] for each in trail if each["subject"].endswith(radio["serialNumber"])
    }


@pytest.mark.long_on_cluster
def test_a_claim_with_the_same_details_is_recorded_and_settled_by_command(
    server, product, admin, paws, owner
):
    radio = paws.register()
    name = "DEMO-WS1", radio["serialNumber"], "--account", owner.account
    claim(owner, radio, at())
    listed = map(json.loads, product.run("devices", "conflicts").splitlines())
    assert [each["holder"]["account"] for each in listed if each["serial"] == name[1]] == ["fleet"]
    product.run("devices", "dismiss", *name)
    assert conflicts_over(server, admin, radio) == []
    assert is_served(paws, radio, at())

    product.run("devices", "move", *name)
    eventually(lambda: is_served(owner, radio, at()))
    assert not is_served(paws, radio, at())
