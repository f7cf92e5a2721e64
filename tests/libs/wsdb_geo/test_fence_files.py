"""Fences, as schools have them."""

import json

import numpy as np
import pytest
import shapely

from tests.support.fence_files import gpx, shapefile_of
from tests.support.paws import square
from wsdb_geo.earth import Position
from wsdb_geo.fence_files import FenceChoice, read_fence_files
from wsdb_geo.plane import Region
from wsdb_geo.shapes import Shape
from wsdb_runtime.files.text import uploaded_files

MARGIN_KM = 1.9
(RING,) = square(39, -100, 0.1)["coordinates"]
DISTRICTS = {
    ("Colby Public Schools", "2004740"): (39.4, -101.0),
    ("Cañon City", "0802790"): (38.4, -105.2),
    ("Lincoln", "2000001"): (39.0, -98.1),
    ("Lincoln", "3100002"): (40.8, -96.7),
}


def read(body, **choice):
    files = uploaded_files("the fence", body.encode() if isinstance(body, str) else body)
    return read_fence_files(files, FenceChoice(MARGIN_KM, **choice))


def kml(*lines):
    marks = (
        f"<Placemark><name>Bus {number}</name><LineString><coordinates>"
        + " ".join(f"{lon},{lat},0" for lon, lat in line)
        + "</coordinates></LineString></Placemark>"
        for number, line in enumerate(lines, 1)
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2">{"".join(marks)}</kml>'


def kml_track(points):
    fixes = "".join(f"<gx:coord>{lon} {lat} 9</gx:coord>" for lon, lat in points)
    return f'<kml xmlns:gx="urn:gx"><Placemark><gx:Track>{fixes}</gx:Track></Placemark></kml>'


def zipped_shapefile(districts, *options, **named):
    def holed(centre):
        (outer,), holes = (square(*centre, half)["coordinates"] for half in (0.1, 0.02))
        return shapely.Polygon(outer, holes)

    return shapefile_of({name: holed(at) for name, at in districts.items()}, *options, **named)


@pytest.mark.parametrize(
    ("feature", "centre"),
    [("colby public schools", (39.4, -101)), ("Cañon", (38.4, -105.2)), ("3100002", (40.8, -96.7))],
)
@pytest.mark.parametrize("saved_as", [{}, {"crs": "EPSG:5070", "encoding": "latin-1"}])
def test_a_district_is_chosen_from_a_zipped_shapefile_by_name_or_id(feature, centre, saved_as):
    outer, hole = (shapely.geometry.shape(square(*centre, half)) for half in (0.1, 0.02))
    area = read(zipped_shapefile(DISTRICTS, **saved_as), feature=feature).area
    assert area.symmetric_difference(outer - hole).area < 1e-9


@pytest.mark.parametrize(
    ("body", "choice", "reason"),
    [
        (zipped_shapefile(DISTRICTS), {}, r"4 features. Name one.*Colby Public Schools \(2004740"),
        (zipped_shapefile(DISTRICTS), {"feature": "Lincoln"}, r"2 features match.*3100002"),
        (zipped_shapefile(DISTRICTS), {"feature": "Oakley"}, "no feature is named 'Oakley'"),
        (zipped_shapefile(DISTRICTS, "EPSG:5070", leave_out=["prj"]), {"feature": "Colby"}, ".prj"),
        (kml([(0, 0), *RING[:3]]), {}, "stray point"),
        (kml(RING[:1]), {}, "two or more points"),
        (kml([RING[n] for n in (0, 2, 1, 3, 0)]), {}, "crosses itself.*If the line is a route"),
        (gpx(RING), {"leeway_m": -5}, "outside 0 to"),
        (gpx([]), {}, "no polygon"),
        (json.dumps({"type": "polygon", "coordinates": [RING]}), {}, "unknown type 'polygon'"),
    ],
    ids=range(10),
)
def test_what_is_ambiguous_is_refused_with_the_cause(body, choice, reason):
    with pytest.raises(ValueError, match=reason):
        read(body, **choice)


def test_a_shapefile_of_one_district_needs_no_choice():
    only = dict([next(iter(DISTRICTS.items()))])
    assert read(zipped_shapefile(only, leave_out=["shx", "prj"])).area.contains(
        shapely.Point(-101, 39.35)
    )


@pytest.mark.parametrize("text", [kml(RING), shapely.to_geojson(shapely.LineString(RING))])
def test_a_closed_line_is_a_ring_unless_it_is_given_leeway(text):
    assert read(text).area.equals(shapely.Polygon(RING))
    assert len(read(text, leeway_m=100).area.interiors) == 1


@pytest.mark.parametrize(
    ("corners", "squares"),
    [
        ([(0, 0), (1, 0), (1, 1), (2, 1), (2, 2), (1, 2), (1, 1), (0, 1)], 2),  # two, at a corner
        ([(0, 0), (4, 0), (4, 4), (2, 4), (3, 2), (1, 2), (2, 4), (0, 4)], 14),  # around a hole
        ([(0, 0), (1, 0), (2, 0), (1, 0), (1, 1), (0, 1)], 1),  # out and back
    ],
)
def test_a_ring_may_touch_itself(corners, squares):
    ring = [[-100 + x / 8, 39 + y / 8] for x, y in corners]
    area = read(json.dumps({"type": "Polygon", "coordinates": [ring]})).area
    assert area.area == pytest.approx(squares / 64)


def test_a_ring_that_crosses_itself_at_a_corner_is_still_refused():
    corners = [(0, 0), (1, 1), (3, 3), (3, -1), (1, 1), (0, 2)]
    ring = [[-100 + x / 8, 39 + y / 8] for x, y in corners]
    with pytest.raises(ValueError, match="crosses itself"):
        read(json.dumps({"type": "Polygon", "coordinates": [ring]}))


@pytest.mark.parametrize(
    "write", [gpx, lambda each: gpx(each, "<rte>{}</rte>", "rtept"), kml, kml_track]
)
@pytest.mark.parametrize(("lat", "leeway_m"), [(39, None), (64, 0), (18, 1500)])
def test_a_route_lies_in_the_inner_area_with_its_leeway_and_little_more(write, lat, leeway_m):
    steps = np.random.default_rng(3).normal((0.002, 0.0005), 0.002, (400, 2))
    points = (steps.cumsum(axis=0) + np.array([-100, lat])).round(6).tolist()
    area, (note,) = read(write(points), leeway_m=leeway_m)
    km = MARGIN_KM + (100 if leeway_m is None else leeway_m) / 1000
    assert f"widened by {km:g} km" in note
    assert Region(area).inset(MARGIN_KM).contains(shapely.LineString(points))
    outline = Shape(area)
    assert km <= min(outline.edge_distance_km(Position(y, x)) for x, y in points) < km + 0.06


def test_one_route_of_several_is_chosen_by_name():
    text = kml(RING[:2], [(-99, 39), (-99, 39.1)])
    assert len(read(text).area.geoms) == 2
    assert read(text, feature="bus 2").area.centroid.x == pytest.approx(-99)


def test_lines_beside_a_boundary_are_not_left_out_in_silence():
    both = shapely.GeometryCollection(
        [shapely.Polygon(RING), shapely.LineString([(-100, 39), (-99, 39)])]
    )
    area, (note,) = read(text := shapely.to_geojson(both))
    assert area.equals(shapely.Polygon(RING))
    assert "open lines are not used" in note
    assert read(text, leeway_m=100).area.contains(both)
