"""Reads one feature of a shapefile, such as a school district in a Census Bureau file."""

import io
import struct
import warnings
from collections.abc import Mapping
from itertools import pairwise
from typing import cast

import numpy as np
import shapefile
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from wsdb_geo.fences.drawings import Drawing, Ring
from wsdb_geo.fences.features import Attributes, attributes_among, chosen, labels_of, listing
from wsdb_geo.fences.fence_parts import has_area, with_extent

_LINES = shapefile.POLYLINE, shapefile.POLYLINEM, shapefile.POLYLINEZ
_POLYGONS = shapefile.POLYGON, shapefile.POLYGONM, shapefile.POLYGONZ
_UNREADABLE = (shapefile.ShapefileException, struct.error, LookupError, ProjError, UnicodeError)


def drawings_in_shapefile(parts: Mapping[str, bytes], feature: str | None) -> list[Drawing]:
    """Reads one feature from a shapefile's files, given by suffix. Raises ValueError if bad."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(parts, feature)
    except _UNREADABLE as error:
        raise ValueError(f"the shapefile is damaged: {str(error)[:200]}") from error


def _read(parts: Mapping[str, bytes], feature: str | None) -> list[Drawing]:
    files = {
        name: io.BytesIO(parts[f".{name}"]) for name in ("shp", "shx", "dbf") if f".{name}" in parts
    }
    reader = shapefile.Reader(**files, encoding=_encoding_of(parts), encodingErrors="replace")
    if "dbf" in files:
        rows = {each.oid: attributes_among(each.as_dict()) for each in reader.iterRecords()}
    else:
        rows = {number: {} for number in range(len(reader))}
    numbers, features = list(rows), list(rows.values())
    if feature is not None:
        numbers = [numbers[each] for each in chosen(features, feature)]
    drawings, found = [], set()
    for number, label in zip(numbers, labels_of([rows[n] for n in numbers]), strict=True):
        if not (drawing := _drawing_of(reader.shape(number), rows[number])).is_empty:
            drawings.append(drawing)
        if feature is None and not with_extent(drawing).is_empty:
            found.add(label)
        if len(found) > 1:
            raise ValueError(
                f"the shapefile has {len(rows):,} features. Name one as the feature:"
                f" {listing(features)}"
            )
    if projection := parts.get(".prj", b"").decode(errors="replace").strip("\ufeff \r\n"):
        _to_degrees(drawings, CRS.from_wkt(projection))
    elif max(map(abs, reader.bbox)) > 180:
        raise ValueError(
            "the shapefile is not in degrees, and has no .prj file to say what it is in"
        )
    return drawings


def _drawing_of(shape: shapefile.Shape, attributes: Attributes) -> Drawing:
    """Converts a shape to a drawing. A ring of no area is kept apart, as neither shell nor hole."""
    if shape.shapeType not in (*_LINES, *_POLYGONS):
        return Drawing(attributes)
    points = [(point[0], point[1]) for point in shape.points]
    parts = [points[start:end] for start, end in pairwise([*shape.parts, len(points)])]
    if shape.shapeType in _LINES:
        return Drawing(attributes, lines=[*parts])
    polygons = shapefile.organize_polygon_rings([[*each] for each in parts if has_area(each)])
    flat = [[each] for each in parts if not has_area(each)]
    return Drawing(attributes, polygons=[*cast("list[list[Ring]]", polygons), *flat])


def _to_degrees(drawings: list[Drawing], crs: CRS) -> None:
    transformer = Transformer.from_crs(crs, "EPSG:4269", always_xy=True)  # NAD 83

    def moved(ring: Ring) -> Ring:
        points = np.array(ring).reshape(-1, 2)
        return list(np.column_stack(transformer.transform(*points.T)).tolist())

    for drawing in drawings:
        drawing.polygons = [list(map(moved, rings)) for rings in drawing.polygons]
        drawing.lines = list(map(moved, drawing.lines))


def _encoding_of(parts: Mapping[str, bytes]) -> str:
    """Guesses the table's encoding. Census files before 2015 are in Latin-1, and do not say so."""
    table = parts.get(".dbf", b"")
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()  # the rows, after the header
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
