"""GeoJSON (RFC 7946), as routes declare it."""

from typing import Any, Literal

from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

# About 9 by 11 km, in the demo region.
FENCE_EXAMPLE = {
    "type": "Polygon",
    "coordinates": [
        [[-101.1, 39.35], [-101.0, 39.35], [-101.0, 39.45], [-101.1, 39.45], [-101.1, 39.35]]
    ],
}


class Geometry(TypedDict):
    """A GeoJSON geometry. Each position is a longitude and then a latitude."""

    type: Literal["Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon"]
    coordinates: list[Any]
