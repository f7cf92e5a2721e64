"""What the console asks for, beside a plain planning answer."""

import io
import zipfile
from datetime import timedelta

import h3
import pytest
import shapely

from tests.support.paws import OPEN_COUNTRY
from tests.support.product import eventually, powers
from tests.support.worlds import CONTACT, GEOD

KML = """<kml><Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>
-101.1,39.3 -101.0,39.3 -101.0,39.4 -101.1,39.3
</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"""


def open_powers(answer):
    return {str(channel): dbm for channel, dbm in powers(answer).items() if dbm}


def kmz(text):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", text)
    return packed.getvalue()


def test_each_height_has_the_powers_of_its_own_answer(server):
    rows = server.plan(*OPEN_COUNTRY, heights="3,100,400").json()["by_height"]
    for row, height in zip(rows, (3, 100, 400), strict=True):
        own = server.plan(*OPEN_COUNTRY, height=height).json()
        assert (row["powers_dbm"], row["needs_notice"]) == (open_powers(own), own["needs_notice"])
    for heights in ("3,tall", "-1", "nan", "1," * 20 + "1"):
        assert server.plan(*OPEN_COUNTRY, heights=heights).status_code == 422


def test_the_outlook_shows_a_booking_come_and_go(server, product, admin):
    place, start = (38.8, -102.1), product.clock().replace(microsecond=0) + timedelta(hours=5)
    times = {"start": start.isoformat(), "end": (start + timedelta(hours=2)).isoformat()}
    form = {
        "callsign": "WMIC",
        "contact": CONTACT,
        "channels": [34],
        "points": [{"lat": place[0], "lon": place[1]}],
    }
    booking = server.ok("POST", "/v1/microphones", admin, json=form | times)
    later = eventually(lambda: server.plan(*place, outlook=True).json()["outlook"][1:])
    server.ok("DELETE", f"/v1/microphones/{booking['id']}", admin)
    assert [(each["start"][:19], "34" in each["powers_dbm"]) for each in later] == [
        (times["start"][:19], False),
        (times["end"][:19], True),
    ]


def test_a_limit_can_be_drawn_to_its_nearest_point(server):
    channels = {each["channel"]: each for each in server.plan(*OPEN_COUNTRY).json()["channels"]}
    limit, (lat, lon) = channels[21]["limited_by"][0], OPEN_COUNTRY
    query = {"entity_id": limit["entity_id"], "lat": lat, "lon": lon}
    (zone,) = server.ok("GET", "/v1/map/protection", params=query)["features"]
    nearest = zone["properties"]["nearest"]
    assert (
        shapely.geometry.shape(zone["geometry"]).distance(
            shapely.Point(nearest["lon"], nearest["lat"])
        )
        < 1e-9
    )
    assert GEOD.inv(lon, lat, nearest["lon"], nearest["lat"])[2] / 1000 == pytest.approx(
        limit["distance_km"], abs=0.01
    )


def test_a_600_mhz_licensees_area_cannot_be_drawn(server, admin):
    area = shapely.segmentize(shapely.box(-102, 39.4, -101.8, 39.5), 0.05).__geo_interface__
    form = {"callsign": "WQZZ", "licensee": "Prairie Mobile", "blocks": ["C"], "area": area}
    version = server.plan(*OPEN_COUNTRY).json()["data_version"]
    made = server.ok(
        "POST",
        "/v1/600mhz-areas",
        admin,
        json=form | {"commencement": "2020-01-01", "contact": CONTACT},
    )
    eventually(lambda: server.plan(*OPEN_COUNTRY).json()["data_version"] > version)
    reply = server.request(
        "GET",
        "/v1/map/protection",
        params={"entity_id": f"registered/{made['id']}", "lat": 39, "lon": -101},
    )
    server.ok("DELETE", f"/v1/600mhz-areas/{made['id']}", admin)
    assert reply.status_code == 404


def test_a_cell_shows_the_answer_at_its_centre_for_30_m_haat(server, admin):
    box = {"south": 38.5, "west": -101.5, "north": 39.5, "east": -100}
    layer = server.ok("GET", "/v1/map/cells", admin, params=box)
    assert (layer["indicative"], layer["haat_m"]) == (True, 30)
    assert len({each["properties"]["free_channels"] for each in layer["features"]}) > 5
    sample = [each["properties"] for each in layer["features"][::100]]
    assert len({cell["free_channels"] for cell in sample}) > 2
    for cell in sample:
        centre = h3.cell_to_latlng(cell["cell"])
        query = {"lat": centre[0], "lon": centre[1], "height": 0}
        haat_at_the_ground_m = server.ok("GET", "/v1/channels", admin, params=query)["haat_m"]
        # Just under 30 m HAAT is in the same row of 15.712(a)(2), however the answer rounds.
        query["height"] = 29 - haat_at_the_ground_m
        answer = server.ok("GET", "/v1/channels", admin, params=query)
        assert answer["haat_m"] == pytest.approx(29, abs=0.11)
        assert cell["less_congested"] == [
            band for band, is_so in answer["less_congested"].items() if is_so
        ]
        # The layer's antenna is at most 10 m up, where 40 mW is allowed too.
        only_at_40_mw = [
            each
            for each in answer["channels"]
            if each["limited_by"][-1]["reason"].startswith("16 dBm needs an antenna")
        ]
        assert cell["free_channels"] == len(open_powers(answer)) + len(only_at_40_mw)


@pytest.mark.parametrize(
    ("box", "status"),
    [
        ((-89, -180, 89, 180), 200),
        ((39, -180, 39.001, 180), 200),
        ((40, -101, 39, -100), 422),
        (("nan", -101, 39, -100), 422),
    ],
)
def test_any_box_gives_a_bounded_layer_or_a_reason(server, admin, box, status):
    reply = server.request(
        "GET",
        "/v1/map/cells",
        admin,
        params=dict(zip(("south", "west", "north", "east"), box, strict=True)),
    )
    assert reply.status_code == status
    assert len(reply.json().get("features", ())) < 3000


@pytest.mark.parametrize("path", ["/v1/channels?height=3", "/v1/fences"])
def test_a_fence_may_be_sent_as_kmz(server, admin, path):
    def send(body):
        return server.request("POST", path, admin, content=body)

    assert send(kmz(KML)).is_success
    assert "cut short" in send(kmz(KML)[:-30]).json()["detail"]
    assert "4 MB" in send(kmz(KML + " " * 5_000_000)).json()["detail"]


def test_a_town_is_found_by_its_name_and_a_guess_is_marked(server):
    (colby,) = server.ok("GET", "/v1/places", params={"q": "colby, kansas", "limit": 1})
    assert (colby["name"], colby["kind"], colby["is_exact"]) == ("Colby, KS", "town", True)
    assert (colby["lat"], colby["lon"]) == pytest.approx((39.39, -101.05), abs=0.02)
    assert not server.ok("GET", "/v1/places", params={"q": "Goodlnd, KS"})[0]["is_exact"]
    assert server.request("GET", "/v1/places", params={"q": "a" * 201}).status_code == 422


def test_the_layer_follows_a_booking_at_once(server, product, admin):
    cell, start = h3.latlng_to_cell(38.7, -102.5, 8), product.clock()
    lat, lon = h3.cell_to_latlng(cell)
    box = {"south": lat - 0.05, "west": lon - 0.05, "north": lat + 0.05, "east": lon + 0.05}

    def power_dbm():
        layer = server.ok("GET", "/v1/map/availability", admin, params=box | {"channel": 22})
        return layer["max_eirp_dbm"][layer["cells"].index(cell)]

    assert power_dbm() == 42
    times = {"start": start.isoformat(), "end": (start + timedelta(hours=2)).isoformat()}
    form = {"callsign": "WMIC", "contact": CONTACT, "channels": [22]} | times
    points = {"points": [{"lat": lat, "lon": lon}]}
    booking = server.ok("POST", "/v1/microphones", admin, json=form | points)
    eventually(lambda: power_dbm() is None)
    server.ok("DELETE", f"/v1/microphones/{booking['id']}", admin)
    eventually(lambda: power_dbm() == 42)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("availability?south=-10&west=0&north=10&east=20", 200),  # none of it is served
        ("availability?south=40&west=-101&north=39&east=-100", 422),
        ("availability?south=39&west=-101&north=40&east=-100&channel=37", 422),
        ("availability?south=39&west=-101&north=40&east=-100&height=nan", 422),
        ("relief/0/0/0.png", 200),
        ("relief/3/8/0.png", 404),
        ("relief/15/0/0.png", 422),
    ],
)
def test_a_layer_is_drawn_for_any_part_of_the_world_and_for_nothing_else(server, path, status):
    assert server.request("GET", f"/v1/map/{path}").status_code == status
