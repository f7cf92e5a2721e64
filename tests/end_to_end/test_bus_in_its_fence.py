"""A mobile device in a geo-fence."""

import json

import pytest
import shapely

from tests.support.paws import OPEN_COUNTRY, at, device, square, whole_channels
from tests.support.product import eventually, powers
from tests.support.worlds import away
from wsdb_client import Connection, Profile, Radio

FENCE = square(*OPEN_COUNTRY, 0.05)
NORTH_EDGE = (OPEN_COUNTRY[0] + 0.05, OPEN_COUNTRY[1])


@pytest.fixture
def fence_id(server, paws):
    return server.ok("POST", "/v1/fences?name=Route 7", paws.key, json=FENCE)["id"]


def test_a_bus_transmits_until_it_nears_the_edge_of_its_fence(server, product, paws, fence_id):
    clock, profile = product.clock, Profile("DEMO-WS1", "bus-7", "MOBILE", 3, fence_id=fence_id)
    bus = Radio(Connection(server.url, paws.key), profile, clock=clock)

    def drive_to(km_from_edge):
        clock.advance(seconds=50)
        bus.locate(*away(*NORTH_EDGE, 180, km_from_edge))
        bus.keep_current()
        return bus.may_use(16)

    assert [drive_to(km).max_eirp_dbm for km in (5, 3, 1.901)] == [42, 42, 42]
    assert bus.may_use(23).reason == "that spectrum is not granted"
    assert bus.may_use(36).max_eirp_dbm is None
    assert drive_to(1.899).reason == "it is within 1.9 km of the edge of its fence"
    assert drive_to(-3).reason == "it is outside its fence"
    assert drive_to(4)
    clock.advance(seconds=61)
    assert "position has not been checked" in bus.may_use(16).reason

    server.ok("DELETE", f"/v1/fences/{fence_id}", paws.key)
    assert eventually(lambda: clock.advance(hours=1) or not drive_to(4))
    assert "has no fence" in bus.may_use(16).reason


def test_a_fence_gives_one_answer_however_it_is_sent(server, product, paws, fence_id, tmp_path):
    (ring,) = FENCE["coordinates"]
    kml = (
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><Polygon><outerBoundaryIs><LinearRing>'
        f"<coordinates>{' '.join(f'{lon},{lat},0' for lon, lat in reversed(ring))}</coordinates>"
        "</LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"
    )
    (path := tmp_path / "route.kml").write_text(kml)
    region = {"region": {"exterior": [{"latitude": lat, "longitude": lon} for lon, lat in ring]}}
    posted = server.ok("POST", "/v1/channels?height=3", json=FENCE)
    stored = server.ok("GET", f"/v1/channels?device=mobile&height=3&fence={fence_id}", paws.key)
    command = json.loads(
        product.run("channels", "--device", "mobile", "--fence", path, "--height", 3, "--json")
    )
    spec = paws.spectrum(device("MOBILE"), region, antenna={"height": 3})

    assert powers(posted) == powers(stored) == powers(command) == whole_channels(spec)
    assert posted["inner_area"] == command["inner_area"] == spec["wsdbInnerArea"]
    assert spec["wsdbFenceMarginM"] == 1900
    held = server.ok("GET", f"/v1/fences/{fence_id}", paws.key)
    assert shapely.geometry.shape(held["geometry"]).equals(shapely.geometry.shape(FENCE))


def test_a_bad_fence_is_refused_with_the_reason(server, paws):
    bow_tie = [[-101, 39], [-100.9, 39.1], [-100.9, 39], [-101, 39.1], [-101, 39]]
    for path in ("/v1/fences", "/v1/channels?height=3"):
        for fence, words in (
            ({"type": "Polygon", "coordinates": [bow_tie]}, "crosses itself at 39.05, -100.95"),
            (square(*OPEN_COUNTRY, 1.3), "too large"),
        ):
            assert words in server.request("POST", path, paws.key, json=fence).json()["detail"]
    region = {"region": {"exterior": [{"latitude": lat, "longitude": lon} for lon, lat in bow_tie]}}
    mobile = {"deviceDesc": device("MOBILE"), "antenna": {"height": 3}}
    assert "crosses itself" in paws.error("getSpectrum", **mobile, location=region)["message"]
    assert paws.error("getSpectrum", **mobile, location=at())["data"] == {
        "parameters": ["location.region"]
    }
    assert (
        "part of the fence is outside"
        in server.request("POST", "/v1/channels?height=3", json=square(38.3, -101, 0.1)).text
    )
