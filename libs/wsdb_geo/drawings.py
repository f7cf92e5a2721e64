"""What GeoJSON, KML and GPX draw. Each refusal is a ValueError with the reason."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import msgspec
from defusedxml import DefusedXmlException, ElementTree

Ring = Sequence[Sequence[float]]
"""Pairs of longitude and latitude."""

MOST_NAMES_LISTED = 12


@dataclass
class Drawing:
    """One feature. Its labels and other points are no part of any fence."""

    names: tuple[str, ...] = ()
    """What it is called, best first."""
    polygons: list[Sequence[Ring]] = field(default_factory=list)
    lines: list[Ring] = field(default_factory=list)
    tracks: list[Ring] = field(default_factory=list)
    """Lines that were driven, and so are routes even if they end where they began."""


def drawings_in(text: str) -> list[Drawing]:
    try:
        if text.lstrip().startswith("<"):
            # The text is already decoded, so an encoding that it declares no longer applies.
            root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text).strip())
            found = _gpx(root) if root.tag.endswith("gpx") else _kml(root)
        else:
            found = _geojson(msgspec.json.decode(text))
        return [each for each in found if each.polygons or each.lines or each.tracks]
    except (msgspec.DecodeError, ParseError, DefusedXmlException, RecursionError) as error:
        raise ValueError(f"the fence is not valid GeoJSON or KML, nor GPX: {error}") from error


def names_among(attributes: dict[str, Any]) -> tuple[str, ...]:
    """The Census Bureau's are NAME, NAMELSAD and GEOID, sometimes with a year after them."""

    def rank(key: str) -> int:
        return 0 if key.lower().startswith("name") else 1 if "name" in key.lower() else 2

    keys = [key for key in attributes if re.search(r"name|geoid|^id$|dist", key.lower())]
    texts = (str(attributes[key] or "").strip() for key in sorted(keys, key=rank))
    return tuple(dict.fromkeys(filter(None, texts)))


def chosen(names: Sequence[tuple[str, ...]], wanted: str) -> list[int]:
    """The features with a name, in any case; failing that, the only one whose name holds it."""
    plain = " ".join(wanted.casefold().split())
    found = [n for n, own in enumerate(names) if plain in map(str.casefold, own)] or [
        n for n, own in enumerate(names) if any(plain in each.casefold() for each in own)
    ]
    if len({names[number] for number in found}) == 1:
        return found
    if found:
        fault = f"{len(found)} features match {wanted[:60]!r}"
        raise ValueError(f"{fault}; choose one of {listing(names[each] for each in found)}")
    raise ValueError(f"no feature is named {wanted[:60]!r}; there are {listing(names)}")


def listing(names: Iterable[tuple[str, ...]]) -> str:
    """Lists features for a message, each by its first name and its last, which is often an id."""
    words = sorted(
        f"{own[0][:60]} ({own[-1][:60]})" if own[1:] else own[0][:60] if own else "(no name)"
        for own in names
    )
    more = len(words) - MOST_NAMES_LISTED
    return "; ".join(words[:MOST_NAMES_LISTED]) + (f"; and {more:,} more" if more > 0 else "")


def add_geojson(drawing: Drawing, node: Any) -> Drawing:
    match node:
        case {"type": "Polygon", "coordinates": coordinates}:
            drawing.polygons.append(msgspec.convert(coordinates, list[list[list[float]]]))
        case {"type": "MultiPolygon", "coordinates": coordinates}:
            drawing.polygons += msgspec.convert(coordinates, list[list[list[list[float]]]])
        case {"type": "LineString", "coordinates": coordinates}:
            drawing.lines.append(msgspec.convert(coordinates, list[list[float]]))
        case {"type": "MultiLineString", "coordinates": coordinates}:
            drawing.lines += msgspec.convert(coordinates, list[list[list[float]]])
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
            yield add_geojson(Drawing(names_among(properties)), node)
        case _:
            yield add_geojson(Drawing(), node)


def _kml(root: Element) -> Iterator[Drawing]:
    for mark in root.findall(".//{*}Placemark") or [root]:
        data = {each.get("name", ""): each.text for each in mark.iterfind(".//{*}SimpleData")}
        drawing = Drawing(_name_of(mark) + names_among(data))
        for polygon in mark.iterfind(".//{*}Polygon"):
            outer = polygon.findall("{*}outerBoundaryIs//{*}coordinates")
            inner = polygon.findall("{*}innerBoundaryIs//{*}coordinates")
            drawing.polygons.append(list(map(_kml_ring, outer + inner)) if len(outer) == 1 else [])
        for path in ("{*}LinearRing", ".//{*}MultiGeometry/{*}LinearRing"):
            rings = mark.iterfind(f"{path}/{{*}}coordinates")
            drawing.polygons += ([_kml_ring(each)] for each in rings)
        drawing.lines += map(_kml_ring, mark.iterfind(".//{*}LineString/{*}coordinates"))
        for track in mark.iterfind(".//{*}Track"):
            fixes = ((each.text or "").split() for each in track.iterfind("{*}coord"))
            drawing.tracks.append([_pair(each) for each in fixes if each])
        yield drawing


def _gpx(root: Element) -> Iterator[Drawing]:
    """A track's segments are joined, because the bus went on while its receiver had no fix."""
    for path in (*root.iterfind("{*}trk"), *root.iterfind("{*}rte")):
        fixes = (each for each in path.iter() if each.tag.endswith(("trkpt", "rtept", "rpt")))
        if points := [_pair((each.get("lon", ""), each.get("lat", ""))) for each in fixes]:
            yield Drawing(_name_of(path), tracks=[points])


def _name_of(element: Element) -> tuple[str, ...]:
    name = " ".join(element.findtext("{*}name", "").split())
    return (name,) if name else ()


def _kml_ring(coordinates: Element) -> Ring:
    points = ",".join(part.strip() for part in (coordinates.text or "").split(",")).split()
    return [_pair(point.split(",")) for point in points]


def _pair(numbers: Sequence[str]) -> list[float]:
    try:
        return [float(number) for number in numbers[:2]]
    except ValueError as error:
        raise ValueError(f"the fence has a coordinate that is not a number ({error})") from error
