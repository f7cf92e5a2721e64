"""The maps that come with wsdb, which tools/ builds. Their shores are good to about 2 km."""

import math
from functools import cache
from importlib import resources
from typing import NamedTuple

import msgspec
import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import affinity
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from wsdb_geo.terrain.tile_windows import TileWindow

KM_PER_DEGREE = 111.2
# More than any margin that a caller asks for, even of longitude in Alaska.
_SURROUND_DEG = 0.5


class Water(NamedTuple):
    name: str
    surface_m: float
    area: BaseGeometry


@cache
def bundled_map(name: str) -> BaseGeometry:
    return shapely.from_geojson(_text_of(name))


@cache
def bundled_areas(name: str) -> dict[str, BaseGeometry]:
    """The features of a map, by their names."""
    features = msgspec.json.decode(_text_of(name))["features"]
    return {each["properties"]["name"]: shape(each["geometry"]) for each in features}


def waters_near(window: TileWindow) -> list[Water]:
    """The parts of the sea and of the Great Lakes that lie in or beside a window."""
    parts = (water._replace(area=part_near(water.area, window)) for water in _waters())
    return [water for water in parts if not water.area.is_empty]


def part_near(area: BaseGeometry, window: TileWindow) -> BaseGeometry:
    south, north, west, east = window.bounds
    margin = _SURROUND_DEG
    return shapely.clip_by_rect(area, west - margin, south - margin, east + margin, north + margin)


def posts_inside(area: BaseGeometry, window: TileWindow, margin_km: float = 0) -> NDArray[np.bool_]:
    """Which of a window's posts lie in an area, once that has grown by a margin."""
    from rasterio import Affine, features  # slow to import, and seldom needed

    if margin_km:
        squeeze = math.cos(math.radians(window.north))
        grown = affinity.scale(area, squeeze, 1, origin=(0, 0)).buffer(margin_km / KM_PER_DEGREE)
        area = affinity.scale(grown, 1 / squeeze, 1, origin=(0, 0))
    size = len(window.rows), len(window.columns)
    if area.is_empty:
        return np.zeros(size, bool)
    west, north = window.west - window.lon_step / 2, window.north + window.lat_step / 2
    grid = Affine(window.lon_step, 0, west, 0, -window.lat_step, north)
    return np.asarray(features.geometry_mask([area], size, grid, invert=True), bool)


@cache
def _waters() -> list[Water]:
    return [
        Water(**each["properties"], area=shape(each["geometry"]))
        for each in msgspec.json.decode(_text_of("waters"))["features"]
    ]


def _text_of(name: str) -> str:
    return (resources.files("wsdb_geo") / f"data/{name}.geojson").read_text(encoding="utf-8")
