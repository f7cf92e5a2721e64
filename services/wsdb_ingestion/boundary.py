"""The US boundary, as GeoJSON."""

from typing import Any

import msgspec
import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_geo.coverage import bundled_outline
from wsdb_geo.shapes import areal_part
from wsdb_runtime.files.text import BadFileError

MOST_VERTICES = 1_000_000
# Foreign contours are dropped inside the boundary, so it must not take in Canada or Mexico.
LEAST_SHARE_INSIDE_OUTLINE = 0.9


def read_boundary(name: str, text: str) -> BaseGeometry:
    try:
        document = msgspec.json.decode(text)
        if _describes_stations(document):
            raise BadFileError(f"{name} holds station contours, which wsdb cannot import")
        drawn = shapely.from_geojson(text)
    except (msgspec.DecodeError, RecursionError, shapely.errors.GEOSException) as error:
        raise BadFileError(f"{name} is not valid GeoJSON: {error}") from error
    if (vertices := shapely.get_num_coordinates(drawn)) > MOST_VERTICES:
        raise BadFileError(f"{name} has {vertices} vertices; the limit is {MOST_VERTICES}")

    parts = shapely.make_valid(shapely.get_parts(areal_part(drawn)), method="structure")
    boundary = areal_part(shapely.force_2d(shapely.union_all(parts)))
    if boundary.is_empty:
        raise BadFileError(f"{name} has no polygon, so it cannot be the US boundary")
    if boundary.intersection(bundled_outline()).area < LEAST_SHARE_INSIDE_OUTLINE * boundary.area:
        raise BadFileError(
            f"{name} is not the United States or a part of it."
            " Are its coordinates in degrees, longitude first?"
        )
    return boundary


def _describes_stations(document: Any) -> bool:
    features = document.get("features", [document]) if isinstance(document, dict) else []
    return isinstance(features, list) and any(
        isinstance(properties := feature.get("properties"), dict) and "channel" in properties
        for feature in features
        if isinstance(feature, dict)
    )
