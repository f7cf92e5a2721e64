import json

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from tests.support.worlds import away
from wsdb_geo.earth import ELLIPSOID, Position, distance_km
from wsdb_geo.fences.fence import area_km2
from wsdb_geo.places.coverage import bundled_outline, is_covered
from wsdb_geo.shapes.shape import Shape, geojson_of, point, sector


def test_equator_to_pole_is_the_meridian_quadrant_of_grs_80():
    assert distance_km(Position(0, -100), Position(90, -100)) == pytest.approx(10001.9657, abs=1e-4)


@given(st.floats(-15, 72), st.floats(-180, 180), st.floats(0, 360), st.floats(0.001, 200))
def test_distance_to_a_point_is_the_geodesic(lat, lon, bearing, km):
    found = Shape(point(Position(lat, lon))).distance_km(Position(*away(lat, lon, bearing, km)))
    assert found == pytest.approx(km, abs=0.0002)


def test_distance_is_to_the_nearest_edge_and_a_hole_is_outside():
    ring = Shape(shapely.box(-101, 39, -99, 41).difference(shapely.box(-100.5, 39.5, -99.5, 40.5)))
    assert ring.distance_km(Position(39.2, -100)) == 0
    assert ring.distance_km(Position(*away(39, -100.012, 180, 5))) == pytest.approx(5, abs=0.001)
    assert ring.distance_km(Position(*away(39.5, -100, 0, 2))) == pytest.approx(2, abs=0.001)


HOLED = shapely.box(-101, 39, -100, 40).difference(shapely.box(-100.6, 39.4, -100.4, 39.6))


@pytest.mark.parametrize("area", [HOLED, HOLED.union(shapely.box(-99, 39, -98, 40))])
def test_the_quick_geojson_and_area_are_those_of_shapely_and_pyproj(area):
    area = shapely.orient_polygons(area)
    assert geojson_of(area) == json.loads(shapely.to_geojson(area))
    assert area_km2(area) == pytest.approx(ELLIPSOID.geometry_area_perimeter(area)[0] / 1e6)


def test_a_sector_across_the_antimeridian_is_in_one_piece():
    shape = Shape(sector(Position(52, 179.9), 90, 30, 80))
    assert shape.distance_km(Position(*away(52, 179.9, 119.9, 79.99))) == 0
    assert shape.distance_km(Position(*away(52, 179.9, 90, 81))) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    ("place", "lat", "lon"),
    [
        ("Key West", 24.555, -81.78),
        ("Cape Hatteras", 35.25, -75.53),
        ("Isle Royale", 48.0, -88.83),
        ("Lake Michigan", 43.5, -87.1),
        ("Lake Erie off Cleveland", 41.9, -81.7),
        ("Point Roberts", 48.985, -123.07),
        ("Farallon Islands", 37.7, -123.0),
        ("Detroit", 42.33, -83.045),
        ("El Paso", 31.76, -106.49),
        ("Utqiagvik", 71.29, -156.79),
        ("Attu", 52.85, 173.18),
        ("Hilo", 19.72, -155.08),
        ("Culebra", 18.31, -65.3),
        ("Guam", 13.47, 144.75),
        ("Pago Pago", -14.28, -170.7),
    ],
)
def test_the_bundled_outline_keeps_coasts_lakes_and_islands(place, lat, lon):
    assert is_covered(bundled_outline(), Position(lat, lon))


@pytest.mark.parametrize(
    ("place", "lat", "lon"),
    [
        ("Toronto", 43.65, -79.38),
        ("Vancouver", 49.28, -123.12),
        ("Victoria", 48.43, -123.37),
        ("Mexicali", 32.6, -115.45),
        ("Nassau", 25.05, -77.35),
        ("the open Atlantic", 35, -70),
    ],
)
def test_the_bundled_outline_leaves_out_the_neighbours(place, lat, lon):
    assert not is_covered(bundled_outline(), Position(lat, lon))
