import json

import numpy as np
import pytest
import shapely
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.support.paws import square
from tests.support.worlds import away, write_hgt
from wsdb_geo.earth import Position
from wsdb_geo.fences.fence import read_fence
from wsdb_geo.shapes.plane import Region
from wsdb_geo.shapes.shape import Shape
from wsdb_geo.terrain.area_haat import highest_ground
from wsdb_geo.terrain.haat import ground_at
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError

OUTER, HOLE, ISLAND = (
    square(*each)["coordinates"][0] for each in ((39, -100, 0.2), (39, -100, 0.1), (40, -100, 0.1))
)
TWO_PARTS = shapely.MultiPolygon([(OUTER, [HOLE]), (ISLAND, [])])


def kml_ring(side, ring):
    points = "\n ".join(f"{lon}, {lat},0" for lon, lat in ring)
    line = f"<LinearRing><coordinates> {points} </coordinates></LinearRing>"
    return f"<{side}BoundaryIs>{line}</{side}BoundaryIs>"


def feature(geometry):
    return {"type": "Feature", "properties": None, "geometry": geometry}


@pytest.mark.parametrize(
    "text",
    [
        shapely.to_geojson(TWO_PARTS),
        json.dumps(
            {
                "type": "FeatureCollection",
                "features": [
                    feature({"type": "Polygon", "coordinates": [OUTER[::-1], HOLE]}),
                    feature({"type": "Point", "coordinates": [0, 0]}),
                    feature(
                        {"type": "Polygon", "coordinates": [[[*each, 900] for each in ISLAND[:-1]]]}
                    ),
                ],
            }
        ),
        '<?xml version="1.0" encoding="UTF-16"?><kml xmlns="http://www.opengis.net/kml/2.2"><MultiGeometry>'
        f"<Polygon>{kml_ring('outer', OUTER)}{kml_ring('inner', HOLE)}</Polygon>"
        f"<Polygon>{kml_ring('outer', ISLAND)}</Polygon></MultiGeometry></kml>",
    ],
    ids=["multipolygon", "features", "kml"],
)
def test_a_fence_may_have_holes_and_several_parts(text):
    assert read_fence(text).equals(TWO_PARTS)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (json.dumps(square(-100, 39, 0.1)), "swapped"),
        (json.dumps(square(39, -100, 1.2)), "too large: 55"),
        (shapely.to_geojson(shapely.box(-105, 39, -99, 39.01)), "spans 520 km"),
        (shapely.to_geojson(shapely.Point(-100, 39).buffer(0.1, quad_segs=5001)), "vertices"),
        (shapely.to_geojson(shapely.LineString(OUTER[:-1])), "no polygon"),
        (json.dumps({"type": "Polygon", "coordinates": [OUTER, ISLAND]}), "hole lies outside"),
        ('{"type": "Polygon", "coordinates": [[["a", 1]]]}', "not valid GeoJSON"),
        ('{"type": "Polygon", "coordinates": [[]]}', "three or more points"),
        (f"<kml><Polygon>{kml_ring('outer', [('nan', 1)] * 4)}</Polygon></kml>", "not a finite"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "not valid GeoJSON or KML"),
        ("<kml>", "not valid GeoJSON or KML"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_fence_is_refused_with_the_reason(text, reason):
    with pytest.raises(ValueError, match=reason):
        read_fence(text)


@given(st.floats(0, 360), st.floats(0, 330))
def test_distance_to_a_large_fence_is_never_overstated_and_is_good_to_10_m(bearing, km):
    fence, (lat, lon) = shapely.box(-101, 38, -99, 40), away(39, -100, bearing, km)
    true_km = Shape(fence).distance_km(Position(lat, lon))
    found_km = Region(fence).distance_km(shapely.Point(lon, lat))
    assert true_km - max(0.01, true_km / 5000) <= found_km <= true_km + 0.001


def test_the_inner_area_keeps_its_margin_from_every_edge_and_hole():
    inner = Region(TWO_PARTS).inset(1.9)
    margins_km = [
        Shape(TWO_PARTS).edge_distance_km(Position(lat, lon))
        for lon, lat in shapely.get_coordinates(inner)
    ]
    assert 1.9 <= min(margins_km) <= max(margins_km) < 1.905
    assert inner.within(TWO_PARTS)
    assert len(inner.geoms) == 2


@pytest.fixture(scope="module", params=["agreeing", "at odds"])
def rough(request, tmp_path_factory):
    """Coarse random hills, with a finer and rougher tile that has a void, on their north-east."""
    folder, rng = tmp_path_factory.mktemp("rough"), np.random.default_rng(1)
    for south, west in ((39, -101), (39, -100), (40, -101), (40, -100)):
        write_hgt(folder, south, west, rng.integers(0, 300, (121, 121)))
    lons, lats = np.meshgrid(np.linspace(-100, -99, 601), np.linspace(41, 40, 601))
    fine = Terrain.from_folder(folder).elevations_m(lats, lons) + rng.integers(-30, 30, lats.shape)
    if request.param == "at odds":
        fine = rng.integers(100, 400, lats.shape)
    fine[-12:-8, 8:12] = -32768
    write_hgt(folder / "fine", 40, -100, fine, posts=601)
    return Terrain.from_folder(folder), request.param


@settings(max_examples=8, phases=[Phase.generate])
@given(st.floats(39.97, 40.03), st.floats(-100.03, -99.97), st.floats(0.005, 0.03))
def test_the_highest_haat_is_a_true_bound_within_10_m_of_a_real_point(rough, lat, lon, radius):
    """Where tiles contradict each other at a seam, the bound holds but may be looser."""
    rough, tiles = rough
    area = shapely.Point(lon, lat).buffer(radius, quad_segs=1)
    highest = highest_ground(rough, area)
    # Peaks are at posts, so the highest posts and the corners are the places to look.
    lats, lons = (
        each.ravel()
        for each in np.meshgrid(np.arange(23940, 24060) / 600, np.arange(-60060, -59940) / 600)
    )
    inside = shapely.intersects_xy(area, lons, lats)
    lats, lons = lats[inside], lons[inside]
    places = [Position(lats[i], lons[i]) for i in rough.elevations_m(lats, lons).argsort()[-60:]]
    places += [Position(y, x) for x, y in area.exterior.coords]
    assert max(ground_at(rough, place).haat_m(0) for place in places) <= highest.bound_m
    assert area.distance(shapely.Point(highest.found_at[::-1])) < 1e-9
    assert ground_at(rough, highest.found_at).haat_m(0) == highest.found_m
    assert highest.bound_m - highest.found_m <= 10 or tiles == "at odds"


def test_one_high_post_in_a_large_fence_is_found(tmp_path):
    metres = np.full((1201, 1201), 100)
    metres[611, 577] = 377
    write_hgt(tmp_path, 39, -101, metres, posts=1201)
    assert (
        277
        <= highest_ground(
            Terrain.from_folder(tmp_path), shapely.box(-100.8, 39.2, -100.2, 39.8)
        ).bound_m
        <= 287
    )


def test_a_fence_with_a_corner_near_missing_terrain_is_refused(tmp_path):
    write_hgt(tmp_path, 39, -101)
    with pytest.raises(TerrainError, match="missing"):
        highest_ground(
            Terrain.from_folder(tmp_path),
            shapely.Polygon([(-100.6, 39.4), (-100.4, 39.4), (-100.5, 39.87)]),
        )


def test_parts_that_cross_each_other_many_times_are_refused():
    teeth = [(n / 1000, 0.3 * (n % 2)) for n in range(301)] + [(0.3, -0.01), (0, -0.01)]
    combs = [
        shapely.Polygon([(-101 + x, 39 + y) for x, y in teeth]),
        shapely.Polygon([(-101 + y, 39 + x) for x, y in teeth]),
    ]
    with pytest.raises(ValueError, match="cross each other too often"):
        read_fence(shapely.to_geojson(shapely.MultiPolygon(combs)))
