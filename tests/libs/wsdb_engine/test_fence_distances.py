import pytest
import shapely

from tests.support import fences
from tests.support.worlds import World, away
from wsdb.installation import Installation
from wsdb_planning.answers.question import Question
from wsdb_rules.channels import Band
from wsdb_rules.devices import DeviceClass

FENCE = shapely.box(-101, 39, -100, 40)
# A contour of about 3 km.
SMALL = {"erp_kw": 0.0001, "height_amsl": 130}


@pytest.fixture
def world(tmp_path):
    return World(tmp_path)


def mobile(world, fence=FENCE, height=8):
    return world.planner.answer(Question(device=DeviceClass.MOBILE, height=height, fence=fence))


def test_a_fence_is_limited_by_a_station_wholly_inside_it_but_not_by_one_in_its_hole(world):
    world.load_stations(SMALL)
    assert [each.max_eirp_dbm for each in mobile(world).channels[26:31]] == [42, 16, None, 16, 42]
    ring = FENCE.difference(shapely.box(-100.8, 39.2, -100.2, 39.8))
    assert mobile(world, ring).channels[28].max_eirp_dbm == 42


def test_a_mobile_device_has_no_10_m_limit_and_no_channel_36(world):
    world.load_stations(SMALL)
    channels = mobile(world, height=20).channels
    assert (channels[27].max_eirp_dbm, channels[34].max_eirp_dbm) == (16, None)


@pytest.mark.parametrize(("km", "dbm"), [(53.99, None), (54.01, 36)])
def test_distance_is_to_the_nearest_point_of_an_edge_and_not_to_a_corner(world, km, dbm):
    lat, lon = away(40, -100.437, 0, km)
    world.load_stations({"channel": 2})
    world.load_rows([{"latitude": lat, "longitude": lon, "channel_number": 19, "callsign": "WQ1"}])
    assert mobile(world).channels[17].max_eirp_dbm == dbm


def test_each_point_needs_its_own_vacant_half_of_the_band(world):
    def high_vhf_with(*longitudes):
        world.load_stations(
            *(SMALL | {"channel": 7 + n, "longitude": lon} for n, lon in enumerate(longitudes))
        )
        answer = mobile(world)
        return answer.less_congested[Band.HIGH_VHF], answer.channels[11].max_eirp_dbm

    assert high_vhf_with(-100.8, -100.8, -100.2, -100.2) == (True, 42)
    assert high_vhf_with(-100.8, -100.8, -100.75, -100.75) == (False, None)


@pytest.mark.parametrize(("rules", "is_empty"), [("2020-draft", False), ("current", True)])
def test_a_fence_3_5_km_wide_has_room_only_under_the_draft(world, rules, is_empty):
    world.installation = Installation(
        world.installation.settings.model_copy(update={"rules": rules})
    )
    world.load_stations()
    answer = mobile(world, shapely.box(-101, 39, -100, away(39, -100, 0, 3.5)[0]))
    assert shapely.from_geojson(bytes(answer.inner_area)).is_empty == is_empty
    assert any("may not transmit" in each for each in answer.warnings) == is_empty


@pytest.mark.parametrize("shape", [fences.star, fences.circle, fences.district])
def test_a_fence_of_20_000_vertices_gets_no_more_than_any_of_its_points(world, shape):
    world.load_stations(SMALL, SMALL | {"channel": 24, "latitude": 39.95})
    fence = shape(39.5, -100.5, 40)
    answer = mobile(world, fence)
    assert (answer.channels[28].max_eirp_dbm, answer.channels[8].max_eirp_dbm) == (None, 42)
    for lon, lat in shapely.get_coordinates(fence)[::1000]:
        assert (answer.channels[22].max_eirp_dbm or 0) <= (world.power(24, lat, lon) or 0)
    assert fence.covers(shapely.from_geojson(bytes(answer.inner_area)))
    assert any("very detailed" in each for each in answer.warnings)


@pytest.mark.parametrize(("km", "dbm"), [(53.99, None), (54.01, 36)])
def test_distance_to_a_detailed_district_is_still_from_its_true_edge(world, km, dbm):
    district = fences.district(39.5, -100.5, 60)
    lon, lat = max(district.exterior.coords, key=lambda point: point[1])
    lat, lon = away(lat, lon, 0, km)
    world.load_stations({"channel": 2})
    world.load_rows([{"latitude": lat, "longitude": lon, "channel_number": 19, "callsign": "WQ1"}])
    assert mobile(world, district).channels[17].max_eirp_dbm == dbm
