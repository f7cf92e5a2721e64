import json
import random

import pytest
import shapely

from tests.support import fences
from tests.support.paws import square
from wsdb_geo.earth import Position
from wsdb_geo.fences.fence_files import FenceChoice, read_fence_files
from wsdb_geo.shapes.shape import Shape
from wsdb_geo.shapes.simplification import simplified
from wsdb_runtime.files.text import uploaded_files


def random_area(rng):
    lat, lon, km = rng.uniform(-15, 65), rng.uniform(-160, -70), rng.choice([0.5, 5, 40, 150])
    area = rng.choice(
        [
            lambda: fences.district(lat, lon, km, 3000, rng.randrange(1000)),
            lambda: fences.star(lat, lon, km, 2 * rng.randrange(200, 400)),
            lambda: fences.islands(lat, lon, km, 12),
        ]
    )()
    return area.difference(fences.circle(lat, lon, km / rng.choice([8, 2000]), 20))


@pytest.mark.parametrize("seed", range(24))
def test_an_area_lies_between_its_two_simplifications_and_within_the_stated_error(seed):
    rng = random.Random(seed)
    outer, inner, error_m = simplified(area := random_area(rng), 300)
    assert outer.covers(area)
    assert inner.is_empty or area.covers(inner)
    assert shapely.get_num_coordinates(outer) < 2000
    shape, corners = Shape(area), shapely.get_coordinates(outer).tolist()
    furthest_km = max(shape.distance_km(Position(y, x)) for x, y in rng.choices(corners, k=30))
    assert 0 < 1000 * furthest_km <= error_m * 1.01


def test_a_plain_area_is_left_as_it_is():
    assert simplified(area := shapely.box(-101, 39, -100, 40), 300) == (area, area, 0)


def read(body):
    return read_fence_files(uploaded_files("the fence", body), FenceChoice(1.9))


def test_a_district_with_more_vertices_than_are_kept_grows_and_says_so():
    district = fences.district(39, -100, 40, vertices=60_000)
    area, (note,) = read(shapely.to_geojson(district).encode())
    assert area.covers(district)
    assert shapely.get_num_coordinates(area) <= 20_000
    assert area.area < 1.01 * district.area
    assert "60,001 vertices, so it is simplified" in note


RING = square(39, -100, 0.1)["coordinates"][0]
POINTS = " ".join(f"{lon},{lat}" for lon, lat in RING)
FILES = [
    json.dumps({"type": "Feature", "properties": {"name": "a"}, "geometry": square(39, -100, 0.1)}),
    json.dumps({"type": "MultiLineString", "coordinates": [RING[:3], RING[2:]]}),
    "<kml><Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>"
    f"{POINTS}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>",
    "<gpx><trk>" + "".join(f'<trkpt lat="{y}" lon="{x}"/>' for x, y in RING) + "</trk></gpx>",
]
DEBRIS = ["", "[", "]", "[]", "[[]],", ",", "null", "1e999", "nan", "-", "0", " ", '"', "9", "{}"]


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_gives_a_valid_fence_or_a_reason(seed):
    rng, outcomes = random.Random(seed), set()
    for _ in range(400):
        text = rng.choice(FILES)
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(DEBRIS) + text[at + rng.choice([0, 1, 1, 6, 16]) :]
        try:
            area = read(text.encode()).area
        except ValueError as error:
            assert names_the_fault(str(error)), (text, error)
            outcomes.add("refused")
        else:
            assert area.is_valid and area.area > 0, text
            outcomes.add("read")
    assert outcomes == {"refused", "read"}


def names_the_fault(reason):
    return any(word in reason for word in ("fence", "route", "latitude", "longitude"))
