"""GeoJSON: contours, if its features name a station, and otherwise the US boundary."""

from typing import Any

import msgspec
import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_geo.places.coverage import bundled_outline
from wsdb_geo.shapes.shape import repaired
from wsdb_ingestion.layouts import cells
from wsdb_ingestion.records import BOUNDARY, TV_STATION, Records, SourceRecord
from wsdb_runtime.checksum import digest
from wsdb_runtime.files.sheets import BadRowError, Row
from wsdb_runtime.files.text import BadFileError, UserFile

NAME = "geojson"
MOST_BOUNDARY_VERTICES, MOST_CONTOUR_VERTICES = 1_000_000, 20_000
WIDEST_CONTOUR_DEG = 25
# Foreign contours are dropped inside the boundary, so it must not take in Canada or Mexico.
LEAST_SHARE_INSIDE_OUTLINE = 0.9

_ALIASES = {"call_sign": "callsign", "call sign": "callsign", "country_code": "country"}
_UNREADABLE = (msgspec.DecodeError, RecursionError, shapely.errors.GEOSException)


class _Feature(msgspec.Struct):
    properties: dict[str, Any] | None = None
    geometry: msgspec.Raw = msgspec.Raw(b"null")


class _Document(_Feature):
    features: list[_Feature] | None = None


def read_geojson(records: Records, file: UserFile) -> None:
    text = file.text()
    try:
        document = msgspec.json.decode(text, type=_Document)
        features = [document] if document.features is None else document.features
        described = [
            {
                _ALIASES.get(name.lower(), name.lower()): v
                for name, v in (each.properties or {}).items()
            }
            for each in features
        ]
        if not any("channel" in each or "callsign" in each for each in described):
            records.listing(NAME, BOUNDARY).records.append(
                SourceRecord({}, _boundary(file.name, text))
            )
            return
    except _UNREADABLE as error:
        raise BadFileError(f"{file.name} is not valid GeoJSON: {error}") from error

    listing = records.listing(NAME, TV_STATION)
    for number, (feature, properties) in enumerate(zip(features, described, strict=True), 1):
        texts = {name: "" if value is None else str(value) for name, value in properties.items()}
        row = Row.of(file.name, number, {"country": "USA"} | texts, unit="feature")
        try:
            listing.records.append(_contour(row, feature))
        except BadRowError as error:
            listing.set_aside(row, error)


def _contour(row: Row, feature: _Feature) -> SourceRecord:
    try:
        drawn = shapely.from_geojson(bytes(feature.geometry))
    except _UNREADABLE as error:
        raise row.fault("geometry", str(error)[:100]) from error
    if shapely.get_num_coordinates(drawn) > MOST_CONTOUR_VERTICES:
        raise row.fault("geometry", f"it has more than {MOST_CONTOUR_VERTICES} vertices")
    if (outline := repaired(drawn)).is_empty:
        raise row.fault("geometry", "a contour must be a polygon")
    west, south, east, north = outline.bounds
    if max(east - west, north - south) > WIDEST_CONTOUR_DEG:
        raise row.fault("geometry", "it is far too large for a contour. Is it in degrees?")
    middle = {"latitude": f"{(south + north) / 2:f}", "longitude": f"{(west + east) / 2:f}"}
    place = Row.of(row.sheet.name, row.line, middle, unit="feature")
    fields = {
        "callsign": cells.name(row, "callsign"),
        "channel": cells.channel(row, "channel"),
        "country_code": cells.country(row, "country"),
        "facility_id": cells.identifier(row, "facility_id"),
        "drawing": digest(outline.wkb).hex()[:16],  # tells apart two contours of one station
        "latitude": cells.latitude(place, "latitude"),
        "longitude": cells.longitude(place, "longitude"),
    }
    return SourceRecord(fields, outline)


def _boundary(name: str, text: str) -> BaseGeometry:
    drawn = shapely.from_geojson(text)
    if (vertices := shapely.get_num_coordinates(drawn)) > MOST_BOUNDARY_VERTICES:
        raise BadFileError(f"{name} has {vertices} vertices; the limit is {MOST_BOUNDARY_VERTICES}")
    if (boundary := repaired(drawn)).is_empty:
        raise BadFileError(f"{name} has no polygon, so it cannot be the US boundary")
    if boundary.intersection(bundled_outline()).area < LEAST_SHARE_INSIDE_OUTLINE * boundary.area:
        raise BadFileError(
            f"{name} is not the United States or a part of it."
            " Are its coordinates in degrees, longitude first?"
        )
    return boundary
