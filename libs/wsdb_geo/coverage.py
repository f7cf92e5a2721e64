"""Where the database may answer: the United States and its territorial sea."""

from functools import cache
from importlib import resources

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_geo.earth import Position


@cache
def bundled_outline() -> BaseGeometry:
    """Errs outward by a few kilometres. tools/build_outline.py makes it."""
    text = (resources.files("wsdb_geo") / "data/us_outline.geojson").read_text(encoding="utf-8")
    return shapely.from_geojson(text)


def is_covered(boundary: BaseGeometry, position: Position) -> bool:
    shapely.prepare(boundary)
    return bool(shapely.intersects_xy(boundary, position.lon, position.lat))


def likely_slip(boundary: BaseGeometry, position: Position) -> str:
    """A hint for a position outside the boundary that a common mistake would explain."""
    lat, lon = position
    if is_covered(boundary, Position(lon, lat)):
        return " Are latitude and longitude swapped?"
    if is_covered(boundary, Position(lat, -lon)):
        return " West longitude is negative."
    return ""
