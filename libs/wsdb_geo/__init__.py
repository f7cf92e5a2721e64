"""Terrain, HAAT, propagation curves, contours and distances. Angles are degrees on GRS 80.

    >>> from wsdb_geo import Position, distance_km
    >>> round(distance_km(Position(39.39, -101.05), Position(39.05, -99.9)), 1)
    106.2

The height above average terrain (HAAT) of an antenna 30 m up, from a folder of tiles:

    terrain = Terrain.from_folder(Path("tiles"))
    haat_m = ground_at(terrain, Position(39.39, -101.05)).haat_m(30)

Each name is imported when it is first used, so importing the package costs next to nothing.
"""

from typing import TYPE_CHECKING

from wsdb_compat import keep_old_names
from wsdb_compat.lazy_names import lazy_names

if TYPE_CHECKING:
    from wsdb_geo.contours import protected_contour
    from wsdb_geo.curves import Curve, contour_distance_km, field_dbu
    from wsdb_geo.earth import Position, bearing_and_distance, checked_position, distance_km, travel
    from wsdb_geo.fences.fence import area_km2, read_fence
    from wsdb_geo.shapes.shape import Shape
    from wsdb_geo.terrain.area_haat import highest_ground
    from wsdb_geo.terrain.haat import Ground, ground_at
    from wsdb_geo.terrain.tile_set import Terrain
    from wsdb_geo.terrain.tiles import TerrainError
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "wsdb_geo.contours": "protected_contour",
            "wsdb_geo.curves": "Curve contour_distance_km field_dbu",
            "wsdb_geo.earth": "bearing_and_distance distance_km travel",
            "wsdb_geo.fences.fence": "area_km2 read_fence",
            "wsdb_geo.positions": "Position checked_position",
            "wsdb_geo.shapes.shape": "Shape",
            "wsdb_geo.terrain.area_haat": "highest_ground",
            "wsdb_geo.terrain.haat": "Ground ground_at",
            "wsdb_geo.terrain.tile_set": "Terrain",
            "wsdb_geo.terrain.tiles": "TerrainError",
        },
    )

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

keep_old_names()
