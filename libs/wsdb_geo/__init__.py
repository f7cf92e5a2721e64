"""Terrain, HAAT, propagation curves, contours and distances. Angles are degrees on GRS 80.

    >>> from wsdb_geo import Position, distance_km
    >>> round(distance_km(Position(39.39, -101.05), Position(39.05, -99.9)), 1)
    106.2

The height above average terrain (HAAT) of an antenna 30 m up, from a folder of tiles:

    terrain = Terrain.from_folder(Path("tiles"))
    haat_m = ground_at(terrain, Position(39.39, -101.05)).haat_m(30)

Each name is imported when it is first used, so importing the package costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from wsdb_compat import keep_old_names

if TYPE_CHECKING:
    from wsdb_geo.area_haat import highest_ground
    from wsdb_geo.contours import protected_contour
    from wsdb_geo.curves import Curve, contour_distance_km, field_dbu
    from wsdb_geo.earth import Position, bearing_and_distance, checked_position, distance_km, travel
    from wsdb_geo.fences import area_km2, read_fence
    from wsdb_geo.haat import Ground, ground_at
    from wsdb_geo.shapes import Shape
    from wsdb_geo.terrain import Terrain
    from wsdb_geo.tiles import TerrainError

__all__ = [
    "Curve",
    "Ground",
    "Position",
    "Shape",
    "Terrain",
    "TerrainError",
    "area_km2",
    "bearing_and_distance",
    "checked_position",
    "contour_distance_km",
    "distance_km",
    "field_dbu",
    "ground_at",
    "highest_ground",
    "protected_contour",
    "read_fence",
    "travel",
]

_MODULE_OF = {
    "highest_ground": "area_haat",
    "protected_contour": "contours",
    "Curve": "curves",
    "contour_distance_km": "curves",
    "field_dbu": "curves",
    "Position": "positions",
    "bearing_and_distance": "earth",
    "checked_position": "positions",
    "distance_km": "earth",
    "travel": "earth",
    "area_km2": "fences",
    "read_fence": "fences",
    "Ground": "haat",
    "ground_at": "haat",
    "Shape": "shapes",
    "Terrain": "terrain",
    "TerrainError": "tiles",
}

keep_old_names()

if not TYPE_CHECKING:  # a type checker would take it to mean that any name exists

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
