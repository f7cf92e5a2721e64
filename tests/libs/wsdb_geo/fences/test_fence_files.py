"""Fences, as schools have them."""

import io
import json
import zipfile

import numpy as np
import pytest
import shapefile
import shapely

from tests.support.fence_files import gpx, shapefile_of
from tests.support.paws import square
from wsdb_geo.earth import Position
from wsdb_geo.fences.fence_files import FENCE_SUFFIXES, FenceChoice, read_fence_files
from wsdb_geo.shapes.plane import Region
from wsdb_geo.shapes.shape import Shape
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
    content = body.encode() if isinstance(body, str) else body
    files = uploaded_files("the fence", content, FENCE_SUFFIXES)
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
        (gpx([]), {}, "two or more points"),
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


def zip_of(files):
    with zipfile.ZipFile(body := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return body.getvalue()


def shapes(kind, *features):
    """A zipped shapefile with no table. Each feature is a list of parts."""
    with shapefile.Writer(shp=(shp := io.BytesIO()), shx=(shx := io.BytesIO())) as writer:
        for parts in features:
            getattr(writer, kind)(parts)
    return zip_of({"a.shp": shp.getvalue(), "a.shx": shx.getvalue()})


def collection(kind, *coordinates, properties=None):
    features = [
        {"type": "Feature", "properties": own, "geometry": {"type": kind, "coordinates": each}}
        for each, own in zip(coordinates, properties or [{}] * len(coordinates), strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def kml_polygons(*polygons, data=()):
    def side(tag, ring):
        points = " ".join(f"{lon},{lat}" for lon, lat in ring)
        return f"<{tag}><LinearRing><coordinates>{points}</coordinates></LinearRing></{tag}>"

    marks = (
        f"<Placemark><ExtendedData>{own}</ExtendedData><Polygon>{side('outerBoundaryIs', shell)}"
        f"{''.join(side('innerBoundaryIs', each) for each in holes)}</Polygon></Placemark>"
        for (shell, *holes), own in zip(polygons, data or [""] * len(polygons), strict=True)
    )
    return f"<kml>{''.join(marks)}</kml>"


DEPOT = [-100.5, 39.5]
ROUTE_FILES = {
    "gpx": lambda *lines: (
        "<gpx>" + "".join(gpx(each).partition(">")[2][:-6] for each in lines) + "</gpx>"
    ),
    "kml": kml,
    "kmz": lambda *lines: zip_of({"doc.kml": kml(*lines), "files/icon.png": b"\x89PNG"}),
    "kml tracks": lambda *lines: f"<kml>{''.join(map(kml_track, lines))}</kml>",
    "geojson": lambda *lines: collection("LineString", *lines),
    "multiline": lambda *lines: collection("MultiLineString", lines),
    "shapefile": lambda *lines: shapes("line", [each for each in lines if each]),
}


@pytest.mark.parametrize("form", ROUTE_FILES)
@pytest.mark.parametrize("stop", [[DEPOT], [DEPOT] * 2, [DEPOT] * 5], ids=len)
def test_a_parked_bus_is_left_out_of_a_route_with_a_note(form, stop):
    area, notes = read(ROUTE_FILES[form](stop, RING[:3], []))
    assert area.equals(read(ROUTE_FILES[form](RING[:3])).area)
    assert notes[0].startswith("a track or line of no length is left out")


@pytest.mark.parametrize(
    "flat", [[DEPOT], [DEPOT] * 4, [DEPOT, [-100.4, 39.6], [-100.3, 39.7], DEPOT]], ids=range(3)
)
@pytest.mark.parametrize(
    "write",
    [
        lambda flat: collection("Polygon", [RING], [flat], []),
        lambda flat: collection("MultiPolygon", [[flat], [RING, flat]]),
        lambda flat: kml_polygons([flat], [[]], [RING, flat]),
        lambda flat: shapes("poly", [flat], [RING[::-1], flat]),
    ],
)
def test_a_ring_of_no_area_is_left_out_of_a_boundary_with_a_note(write, flat):
    area, (note,) = read(write(flat))
    assert area.equals(shapely.Polygon(RING))
    assert note.startswith("a ring of no area is left out")


def test_a_line_that_goes_straight_out_and_back_is_a_route():
    there_and_back = [RING[0], RING[1], RING[1], RING[0]]
    assert read(kml(there_and_back)).area.contains(shapely.LineString(there_and_back))


TOWNS = {"Colby": square(39.4, -101, 0.1), "Oakley": square(39.1, -100.7, 0.1)}
OUTLINES = [each["coordinates"] for each in TOWNS.values()]


def towns_in_a_shapefile(*columns):
    polygons = map(shapely.geometry.shape, TOWNS.values())
    keys = [(name, f"20{number}") for number, name in enumerate(TOWNS)]
    return shapefile_of(dict(zip(keys, polygons, strict=True)), columns=columns)


@pytest.mark.parametrize("columns", [("ST", "CODE", "TOWN"), ("STATE_NAME", "ID", "MUNI")])
def test_a_shapefile_s_names_may_be_in_any_column(columns):
    body = towns_in_a_shapefile(*columns)
    for feature in ("colby", "Col", "200"):
        assert read(body, feature=feature).area.equals(shapely.geometry.shape(TOWNS["Colby"]))
    with pytest.raises(ValueError, match=r"2 features\. Name one.*Colby.*; Oakley"):
        read(body)
    with pytest.raises(ValueError, match="2 features match '20'"):
        read(body, feature="20")


@pytest.mark.parametrize(
    "text",
    [
        collection("Polygon", *OUTLINES, properties=[{"st": "KS", "town": n} for n in TOWNS]),
        collection("Polygon", *OUTLINES, properties=[{"tags": {"name": n}} for n in TOWNS]),
        kml_polygons(*OUTLINES, data=[f'<Data name="T"><value>{n}</value></Data>' for n in TOWNS]),
        kml_polygons(*OUTLINES, data=[f'<SimpleData name="T">{n}</SimpleData>' for n in TOWNS]),
    ],
    ids=range(4),
)
def test_features_that_are_taken_together_are_named(text):
    assert read(text, feature="Colby") == (read(json.dumps(TOWNS["Colby"])).area, ())
    area, (note,) = read(text)
    assert len(area.geoms) == 2
    assert note.endswith("name it as the feature: Colby; Oakley")


def test_namesakes_are_told_apart_by_another_column_and_islands_are_not():
    def two(*others):
        return collection(
            "Polygon", *OUTLINES, properties=[{"town": "Lincoln"} | o for o in others]
        )

    with pytest.raises(ValueError, match="choose one of Logan; Thomas"):
        read(two({"county": "Thomas"}, {"county": "Logan"}), feature="Lincoln")
    assert len(read(two({"acres": 5}, {"acres": 9}), feature="Lincoln").area.geoms) == 2


def test_many_polygons_that_overlap_are_their_union():
    stops = shapely.points(np.random.default_rng(5).normal((-100, 39), 0.01, (400, 2)))
    circles = shapely.buffer(stops, 0.02)
    area, _ = read(shapely.to_geojson(shapely.MultiPolygon(list(circles))))
    assert area.symmetric_difference(shapely.union_all(circles)).area < 1e-12


@pytest.mark.parametrize(
    "body",
    [
        zip_of({"routes.txt": "route_id\n7\n", "stop_times.txt": "7,08:00\n" * 10**6}),
        zip_of({"shapes.txt": "shape_id,shape_pt_lat\n"}),
        zip_of({"towns.dbf": b"\3\0", "towns.prj": "GEOGCS[]"}),
        zip_of({"[Content_Types].xml": "<a/>", "xl/workbook.xml": "<a/>"}),
        zip_of({"inner.zip": zip_of({"a.kml": kml(RING)})}),
        zip_of({}),
        b"SQLite format 3\0\x10\0",
        "lat,lon\n39,-100\n",
        '{"type": "Topology", "objects": {}, "arcs": []}',
        '<osm><node lat="39" lon="-100"/></osm>',
    ],
    ids=range(10),
)
def test_a_file_of_another_kind_is_refused_with_the_formats_that_are_read(body):
    with pytest.raises(ValueError, match="GeoJSON, KML, KMZ, GPX or a shapefile"):
        read(body)
