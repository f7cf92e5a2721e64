"""The FCC's list of certified devices, from its import to a device's poll."""

import json

import pytest

from tests.support.certified_lists import grant
from tests.support.paws import at, device, whole_channels
from tests.support.product import eventually
from tests.support.uploads import Upload


@pytest.fixture
def _fccs_list(server, admin):
    def upload(content):
        job = Upload.of(server, admin, "list", content.encode()).apply(force=True)
        assert job["state"] == "applied"

    rows = grant("DEMO-WS1", "WQQ"), grant("DEMO-TAG", "WG1"), grant("GONE", status="Set Aside")
    upload(json.dumps(rows))
    yield
    upload("fcc_id\nDEMO-WS1\n")


@pytest.mark.long_on_cluster
@pytest.mark.usefixtures("_fccs_list")
def test_a_model_that_was_set_aside_is_refused_and_a_wrong_class_is_served_but_flagged(
    product, server, admin, paws
):
    listed = server.ok("GET", "/v1/certified")
    assert [each["fcc_id"] for each in listed] == ["DEMO-TAG", "DEMO-WS1"]
    assert json.loads(product.run("certified", "--json")) == listed
    assert paws.error("init", deviceDesc=device(fccId="GONE"), location=at())["code"] == -301

    honest, liar = device("MODE_1", fccId="DEMO-TAG"), device("MODE_2", fccId="DEMO-TAG")
    master = {"masterDeviceDesc": paws.register(), "masterDeviceLocation": at()}
    paws.result("getSpectrum", deviceDesc=honest, **master)
    assert any(whole_channels(paws.spectrum(liar)).values())
    (flagged,) = eventually(lambda: server.ok("GET", "/v1/devices?flagged=true&q=DEMO-TAG", admin))
    assert (flagged["serial"], flagged["is_registered"]) == (liar["serialNumber"], False)
    review = {"fcc_id": "DEMO-TAG", "serial": flagged["serial"]}
    server.ok("POST", "/v1/devices/reviews", admin, json=review)
