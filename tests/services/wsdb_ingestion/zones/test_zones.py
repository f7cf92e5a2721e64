"""From files to answers, just inside and just outside each distance."""

import json

import pytest
import shapely

from tests.support.worlds import GEOD, GROUND_M, STATION, World, away
from wsdb_ingestion.sharing.export import contours_geojson
from wsdb_rules.devices import DeviceClass

SITE = STATION["latitude"], STATION["longitude"]
# The FCC's web calculator: channel 25, 100 kW, 300 m HAAT, F(50,90), falls to 50 dBu at 66.657 km.
# 41 dBu from 9 dB less power is the same distance.
KNOWN_STATION = {"channel": 25, "erp_kw": 100 / 10**0.9, "height_amsl": GROUND_M + 300}
KNOWN_KM = 66.657


def contour_km(world, bearing, callsign="KAAA"):
    features = json.loads(b"".join(contours_geojson(world.installation.store("ingestion"))))[
        "features"
    ]
    (feature,) = [each for each in features if each["properties"]["callsign"] == callsign]
    lat, lon = feature["properties"]["lat"], feature["properties"]["lon"]
    radials = [GEOD.inv(lon, lat, *vertex) for vertex in feature["geometry"]["coordinates"][0]]
    assert len(radials) == 361
    return {round(azimuth) % 360: metres / 1000 for azimuth, _, metres in radials}[bearing]


@pytest.fixture
def world(tmp_path):
    return World(tmp_path)


def test_a_device_must_stay_its_distance_outside_the_fcc_s_contour(world):
    world.load_stations(KNOWN_STATION)
    assert contour_km(world, 77) == pytest.approx(KNOWN_KM, abs=0.02)
    assert world.power(25, *away(*SITE, 77, KNOWN_KM + 7.33)) == 36
    assert world.power(25, *away(*SITE, 77, KNOWN_KM + 7.27)) == 32


def test_a_pattern_is_squared_and_turned_clockwise(world):
    pattern = ",".join(f"{a}:{1 if a == 0 else 10**-0.45}" for a in range(350, -10, -10))
    world.load_stations(
        KNOWN_STATION | {"erp_kw": 100, "antenna_pattern": pattern, "antenna_rotation": 90}
    )
    assert [contour_km(world, b) for b in (0, 180, 270)] == pytest.approx([KNOWN_KM] * 3, abs=0.02)
    assert contour_km(world, 90) > KNOWN_KM + 5


def test_an_analog_station_is_protected_to_its_own_level(world):
    # The FCC's test: channel 5, 1 kW, 150 m, F(50,50) falls to 28 dBu at 86.29 km. 47 is 19 dB up.
    world.load_stations({"channel": 5, "service_type": "TV", "erp_kw": 10**1.9, "height_amsl": 250})
    assert contour_km(world, 0) == pytest.approx(86.29, abs=0.02)


@pytest.mark.parametrize(
    ("heights", "warning"),
    [
        ({"height_amsl": 0, "height_agl": 300}, "worked out"),
        ({"height_amsl": "", "height_agl": "", "height_aat": 300}, "worked out"),
        ({"height_amsl": 300, "height_agl": 300}, "worked out"),
        ({"height_amsl": "", "height_agl": -7}, "assumed 300 m"),
        ({"height_amsl": 300, "latitude": 45}, "beyond the terrain"),
    ],
)
def test_a_station_with_missing_heights_or_terrain_is_protected_with_a_warning(
    world, heights, warning
):
    (said, *_) = world.load_stations(KNOWN_STATION | heights).warnings
    assert said.startswith("KAAA: ")
    assert warning in said
    assert contour_km(world, 10) == pytest.approx(KNOWN_KM, abs=0.02)


def test_an_answer_limited_by_an_estimated_contour_says_so(world):
    world.load_stations({"erp_kw": ""})
    assert "KAAA (channel 30) has an estimated contour: no ERP" in world.answer(*SITE).warnings[0]


def receive_site(lat, lon, callsign="KAAA"):
    return {
        "callsign": "K10XX",
        "receiver_latitude": lat,
        "receiver_longitude": lon,
        "channel_number": 25,
        "retransmitted_callsign": callsign,
        "retransmitted_latitude": SITE[0],
        "retransmitted_longitude": SITE[1],
    }


def test_a_receive_site_s_keyhole_points_at_its_station_and_ends_at_the_contour(world):
    receiver = away(*SITE, 0, KNOWN_KM + 50)
    world.load_rows([receive_site(*receiver)])
    world.load_stations(KNOWN_STATION)

    def power(channel, bearing, km):
        return world.power(channel, *away(*receiver, bearing, km))

    assert [power(25, bearing, 30) for bearing in (149.9, 150.1, 209.9, 210.1)] == [
        42,
        None,
        None,
        42,
    ]
    assert [power(25, 151, km) for km in (49.9, 50.1)] == [None, 42]
    assert [power(26, 180, km) for km in (19.99, 20.01)] == [None, 42]
    assert [power(25, 0, km) for km in (7.99, 8.01, 10.21, 16.61)] == [None, 36, 40, 42]
    assert [power(24, 0, km) for km in (1.99, 2.01)] == [None, 36]


def test_a_keyhole_whose_station_is_unknown_runs_its_full_80_km(world):
    receiver = away(*SITE, 0, 120)
    world.load_stations({"channel": 2})
    world.load_rows([receive_site(*receiver, callsign="KGONE")])
    assert [world.power(25, *away(*receiver, 180, km)) for km in (79.99, 80.01)] == [None, 42]


@pytest.mark.parametrize(("path_km", "barred_km"), [(5, 80), (0, 8)])
def test_a_link_s_sector_is_80_km_long_unless_it_has_no_bearing(world, path_km, barred_km):
    far_lat, far_lon = away(*SITE, 90, path_km)
    ends = {"transmitter_latitude": far_lat, "transmitter_longitude": far_lon}
    ends |= {"receiver_latitude": SITE[0], "receiver_longitude": SITE[1]}
    world.load_stations({"channel": 2})
    world.load_rows([ends | {"channel_number": 25, "callsign": "WLINK"}])
    assert world.grant(25, *away(*SITE, 90, barred_km - 0.01)).limited_by[0].rule == "15.712(c)"
    assert world.power(25, *away(*SITE, 90, barred_km - 0.01)) is None
    assert world.power(25, *away(*SITE, 90, barred_km + 0.01)) >= 36


def test_a_waiver_site_is_protected_to_54_km(world):
    world.load_stations()
    world.load_rows([{"latitude": 39, "longitude": -100, "channel_number": 19, "callsign": "WQ1"}])
    assert [world.power(19, *away(39, -100, 45, km)) for km in (53.99, 54.01)] == [None, 36]


@pytest.mark.parametrize(
    ("centre", "bearing", "km", "channel", "rule"),
    [
        ((32.785972, -96.793889), 270, 134, 16, "15.712(d)(1)"),
        ((32.785972, -96.793889), 270, 131, 17, "15.712(d)(1)"),
        ((38.433056, -79.839722), 10, 2.4, 8, "15.712(h)(1)"),
        ((34.1, -107.411111), 90, 2.4, 35, "15.712(h)(1), voluntary"),
        ((31.5, -90), 0, 0, 17, "15.712(e)"),
        ((31, -90), 0, 0, 18, "15.712(e)"),
    ],
)
def test_places_that_the_rules_name_need_no_import(tmp_path, centre, bearing, km, channel, rule):
    world = World(tmp_path, around=centre)
    world.load_stations()
    inside, outside = away(*centre, bearing, km - 0.01), away(*centre, bearing, km + 0.01)
    assert world.power(channel, *inside) is None
    assert world.grant(channel, *inside).limited_by[0].rule == rule
    assert world.power(channel, *outside) >= 36
    assert world.power(channel, *outside, uncertainty=100) is None


def test_channel_17_alone_is_barred_in_hawaii(tmp_path):
    world = World(tmp_path, around=(21.3, -157.8))
    world.load_stations()
    assert [world.power(channel, 21.3, -157.8) for channel in (16, 17, 18)] == [42, None, 42]


def test_a_foreign_contour_is_clipped_only_by_an_imported_boundary(tmp_path):
    world = World(tmp_path, around=(49, -105))
    world.load_stations(
        KNOWN_STATION | {"country_code": "CAN", "latitude": 49.1, "longitude": -105}
    )
    assert world.power(25, *away(49, -105, 180, 20), device=DeviceClass.MODE_2) is None

    (boundary := tmp_path / "us.geojson").write_text(
        shapely.to_geojson(shapely.box(-107, 47, -103, 49))
    )
    world.load(boundary)
    assert [world.power(25, *away(49, -105, 180, km)) for km in (2.39, 2.41, 9.41)] == [
        None,
        16,
        42,
    ]
    assert contour_km(world, 180) == pytest.approx(KNOWN_KM, abs=0.02)


def test_a_contour_reaches_across_the_antimeridian(tmp_path):
    world = World(tmp_path, around=(51.5, 179.3))
    world.load_stations(KNOWN_STATION | {"latitude": 51.6, "longitude": -179.9})
    assert world.grant(25, 51.4, 179.25).limited_by[0].distance_km == 0
