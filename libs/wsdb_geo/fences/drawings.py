"""Reads the shapes in GeoJSON, KML and GPX. Each refusal is a ValueError with the reason."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar
from xml.etree.ElementTree import Element, ParseError

import msgspec
from defusedxml import DefusedXmlException, ElementTree

from wsdb_geo.fences.features import Attributes, attributes_among

T = TypeVar("T")

Ring = Sequence[Sequence[float]]
"""A ring or a line is a sequence of (longitude, latitude) pairs."""

FORMATS = "A fence is GeoJSON, KML, KMZ, GPX or a shapefile, which may be zipped"


@dataclass
class Drawing:
    """Holds the polygons, lines and tracks of one feature. Lone points are no part of a fence."""

    attributes: Attributes = field(default_factory=dict)
    polygons: list[Sequence[Ring]] = field(default_factory=list)
    lines: list[Ring] = field(default_factory=list)
    tracks: list[Ring] = field(default_factory=list)
    """Lines that were driven, and so are routes even if they end where they began."""

    @property
    def is_empty(self) -> bool:
        return not (self.polygons or self.lines or self.tracks)


def drawings_in(text: str) -> list[Drawing]:
    try:
        if text.lstrip().startswith("<"):
            # The text is already decoded, so an encoding that it declares no longer applies.
            root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text).strip())
            found = _gpx(root) if root.tag.endswith("gpx") else _kml(root)
        else:
            found = _geojson(msgspec.json.decode(text))
        return [each for each in found if not each.is_empty]
    except (msgspec.DecodeError, ParseError, DefusedXmlException, RecursionError) as error:
        raise ValueError(f"the fence is not valid GeoJSON or KML, nor GPX: {error}") from error


def _positions(coordinates: Any, nesting: type[T]) -> T:
    try:
        return msgspec.convert(coordinates, nesting)
    except msgspec.ValidationError as error:
        raise ValueError(
            "the fence is not valid GeoJSON: its coordinates must be lists of [longitude,"
            " latitude], as numbers, and nested as its type requires"
        ) from error


def add_geojson(drawing: Drawing, node: Any) -> Drawing:
    match node:
        case {"coordinates": None}:
            pass
        case {"type": "Polygon", "coordinates": coordinates}:
            drawing.polygons.append(_positions(coordinates, list[list[list[float]]]))
        case {"type": "MultiPolygon", "coordinates": coordinates}:
            drawing.polygons += _positions(coordinates, list[list[list[list[float]]]])
        case {"type": "LineString", "coordinates": coordinates}:
            drawing.lines.append(_positions(coordinates, list[list[float]]))
        case {"type": "MultiLineString", "coordinates": coordinates}:
            drawing.lines += _positions(coordinates, list[list[list[float]]])
        case {"type": kind, "coordinates": _} if kind not in ("Point", "MultiPoint"):
            raise ValueError(f"the fence has a geometry of the unknown type {str(kind)[:40]!r}")
        case {"geometry": child}:
            add_geojson(drawing, child)
        case {"geometries": [*children]}:
            for child in children:
                add_geojson(drawing, child)
    return drawing


def _geojson(node: Any) -> Iterator[Drawing]:
    match node:
        case {"features": [*children]}:
            for child in children:
                yield from _geojson(child)
        case {"properties": dict(properties)}:
            own_id = {"feature": node.get("id")}
            yield add_geojson(Drawing(attributes_among(properties | own_id)), node)
        case {"id": own_id}:
            yield add_geojson(Drawing(attributes_among({"feature": own_id})), node)
        case _:
            yield add_geojson(Drawing(), node)


def _kml(root: Element) -> Iterator[Drawing]:
    for mark in root.findall(".//{*}Placemark") or [root]:
        data = {each.get("name", ""): each.text for each in mark.iterfind(".//{*}SimpleData")}
        data |= {e.get("name", ""): e.findtext("{*}value") for e in mark.iterfind(".//{*}Data")}
        drawing = Drawing(attributes_among(_texts_of(mark, "name") | data))
        for polygon in mark.iterfind(".//{*}Polygon"):
            outer = polygon.findall("{*}outerBoundaryIs//{*}coordinates")
            inner = polygon.findall("{*}innerBoundaryIs//{*}coordinates")
            if len(outer) > 1 or (inner and not outer):
                raise ValueError("a polygon of the fence needs one outer boundary")
            drawing.polygons.append(list(map(_kml_ring, outer + inner)))
        for path in ("{*}LinearRing", ".//{*}MultiGeometry/{*}LinearRing"):
            rings = mark.iterfind(f"{path}/{{*}}coordinates")
            drawing.polygons += ([_kml_ring(each)] for each in rings)
        drawing.lines += map(_kml_ring, mark.iterfind(".//{*}LineString/{*}coordinates"))
        for track in mark.iterfind(".//{*}Track"):
            fixes = ((each.text or "").split() for each in track.iterfind("{*}coord"))
            drawing.tracks.append([_pair(each) for each in fixes if each])
        yield drawing


def _gpx(root: Element) -> Iterator[Drawing]:
    """Yields each GPX track or route as one line: the bus drove on where it had no fix."""
    for path in (*root.iterfind("{*}trk"), *root.iterfind("{*}rte")):
        fixes = (each for each in path.iter() if each.tag.endswith(("trkpt", "rtept", "rpt")))
        points = [_pair((each.get("lon", ""), each.get("lat", ""))) for each in fixes]
        yield Drawing(attributes_among(_texts_of(path, "name", "number", "desc")), tracks=[points])


def _texts_of(element: Element, *tags: str) -> dict[str, str | None]:
    """Returns these tags' texts. Each key ends in a space, so that no column replaces it."""
    return {f"{tag} ": element.findtext(f"{{*}}{tag}") for tag in tags}


def _kml_ring(coordinates: Element) -> Ring:
    points = ",".join(part.strip() for part in (coordinates.text or "").split(",")).split()
    return [_pair(point.split(",")) for point in points]


def _pair(numbers: Sequence[str]) -> list[float]:
    try:
        return [float(number) for number in numbers[:2]]
    except ValueError as error:
        raise ValueError(f"the fence has a coordinate that is not a number ({error})") from error
