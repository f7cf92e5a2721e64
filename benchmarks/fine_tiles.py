"""One-arc-second tiles like those that `wsdb fetch` brings, made from the 30 arc-second set."""

import gzip
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy import ndimage

from wsdb_geo.terrain.tile_set import Terrain

POSTS = 3601
# Hills too small for the coarse set: cells across a tile, and height in metres.
ROUGHNESS = ((360, 10), (1200, 3))


def name_of(south: int, west: int) -> str:
    return f"N{south:02}W{-west:03}.hgt.gz"


def write_fine_tiles(coarse: Terrain, folder: Path, corners: Iterable[tuple[int, int]]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rng, steps = np.random.default_rng(1), np.linspace(0, 1, 121)
    rough_m = sum(_enlarged(_tiling(rng.normal(0, m, (n, n)))) for n, m in ROUGHNESS)
    for south, west in corners:
        if not (path := folder / name_of(south, west)).exists():
            lons, lats = np.meshgrid(west + steps, south + 1 - steps)
            metres = _enlarged(coarse.elevations_m(lats, lons)) + rough_m
            path.write_bytes(gzip.compress(metres.round().astype(">i2").tobytes(), 1))


def _tiling(cells: np.ndarray) -> np.ndarray:
    """Its last row and column repeat its first, so that neighbouring tiles agree at their seam."""
    return np.pad(cells, (0, 1), "wrap")


def _enlarged(posts: np.ndarray) -> np.ndarray:
    return ndimage.zoom(posts.astype(np.float32), POSTS / len(posts), order=1, mode="nearest")
