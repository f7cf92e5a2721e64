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

from wsdb_geo.panels import Panel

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


def waters_near(panel: Panel) -> list[Water]:
    """The parts of the sea and of the Great Lakes that lie in or beside a panel."""
    parts = (water._replace(area=part_near(water.area, panel)) for water in _waters())
    return [water for water in parts if not water.area.is_empty]


def part_near(area: BaseGeometry, panel: Panel) -> BaseGeometry:
    south, north, west, east = panel.bounds
    margin = _SURROUND_DEG
    return shapely.clip_by_rect(area, west - margin, south - margin, east + margin, north + margin)


def posts_inside(area: BaseGeometry, panel: Panel, margin_km: float = 0) -> NDArray[np.bool_]:
    """Which of a panel's posts lie in an area, once that has grown by a margin."""
    from rasterio import Affine, features  # slow to import, and seldom needed

    if margin_km:
        squeeze = math.cos(math.radians(panel.north))
        grown = affinity.scale(area, squeeze, 1, origin=(0, 0)).buffer(margin_km / KM_PER_DEGREE)
        area = affinity.scale(grown, 1 / squeeze, 1, origin=(0, 0))
    size = len(panel.rows), len(panel.columns)
    if area.is_empty:
        return np.zeros(size, bool)
    west, north = panel.west - panel.lon_step / 2, panel.north + panel.lat_step / 2
    grid = Affine(panel.lon_step, 0, west, 0, -panel.lat_step, north)
    return np.asarray(features.geometry_mask([area], size, grid, invert=True), bool)


@cache
def _waters() -> list[Water]:
    return [
        Water(**each["properties"], area=shape(each["geometry"]))
        for each in msgspec.json.decode(_text_of("waters"))["features"]
    ]


def _text_of(name: str) -> str:
    return (resources.files("wsdb_geo") / f"data/{name}.geojson").read_text(encoding="utf-8")
