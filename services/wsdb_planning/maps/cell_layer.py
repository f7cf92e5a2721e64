"""Works out the channels of every H3 cell in a box, up to the whole country, for a map.

Cells are worked out in blocks, which are the descendants of one larger cell. A block is kept under
a digest of the zones that reach it, so a change to the data costs only the blocks that it touches.
"""

import asyncio
import math
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

import h3.api.basic_int as h3
import numpy as np
import shapely
from cachetools import LRUCache
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from wsdb_engine import CompiledEvaluator, Query, Stage, stages
from wsdb_geo.earth import Position
from wsdb_geo.maps import KM_PER_DEGREE
from wsdb_protection.replica import Snapshot
from wsdb_rules.kinds import kind_at
from wsdb_rules.levels import CHANNEL_COUNT
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.errors import InvalidInputError

RESOLUTIONS = range(5, 9)
MOST_FINE_CELLS = 12_000  # a box that would hold more gets a coarser resolution, if there is one
BLOCK_DEPTH = 3  # so a block has 343 cells
BLOCKS_IN_MEMORY = 2000  # 50 MB at most. The United States has about 200 at the coarsest.
REACH_IN_EDGES = 1.4  # no descendant is further from a cell's centre, in its resolution's mean edge


class Box(NamedTuple):
    south: float
    west: float
    north: float
    east: float

    def check(self) -> None:
        if not (self.south < self.north and self.west < self.east):
            message = "south and west must be less than north and east"
            raise InvalidInputError("bad-position", message)

    @property
    def sides_km(self) -> tuple[float, float]:
        """Returns the box's height, and its width at its widest latitude."""
        south, west, north, east = self
        widest = math.cos(math.radians(0 if south < 0 < north else min(abs(south), abs(north))))
        return (north - south) * KM_PER_DEGREE, (east - west) * KM_PER_DEGREE * widest

    def finest_resolution(self, resolutions: range, most_cells: int) -> int:
        """Returns the finest resolution that keeps the box to `most_cells`, or the coarsest."""

        def fits(resolution: int) -> bool:
            side_km = math.sqrt(h3.average_hexagon_area(resolution))
            return math.prod(km / side_km + 1 for km in self.sides_km) <= most_cells

        return max(filter(fits, resolutions), default=resolutions[0])


class Block(NamedTuple):
    cells: list[int]
    levels: NDArray[np.uint8]
    """The power levels, in a row for each cell, as `wsdb_rules.levels` describes."""
    less_congested: NDArray[np.int64]
    """For each cell, the channels of its less congested bands, as bits."""


class CellLayer:
    def __init__(self, evaluator: CompiledEvaluator) -> None:
        self._evaluator = evaluator
        self._blocks = LRUCache[tuple[object, ...], Block](BLOCKS_IN_MEMORY)

    async def blocks_in(
        self, snapshot: Snapshot, box: Box, resolution: int, device: Query, now: datetime
    ) -> list[Block]:
        """Works out the blocks that a box touches, for `device` on level ground in each cell."""
        blocks, kind = [], kind_at(self._evaluator.rules, device, device.agl_m)
        parents = _cells_touching(box, snapshot.boundary, resolution - BLOCK_DEPTH)
        async for parent in paced(parents):
            (stage,) = stages(snapshot.index.near(*_circle_around(parent)), now)
            key = parent, kind, stage.digest, snapshot.nationwide_digest
            if (block := self._blocks.get(key)) is None:
                block = self._blocks[key] = await self._work_out(snapshot, parent, device, stage)
            blocks.append(block)
        return blocks

    async def _work_out(
        self, snapshot: Snapshot, parent: int, device: Query, stage: Stage
    ) -> Block:
        await asyncio.sleep(0)
        children = h3.cell_to_children(parent, h3.get_resolution(parent) + BLOCK_DEPTH)
        served = dict([each async for each in paced(_served(children, snapshot.boundary)) if each])
        async for zone in paced(self._evaluator.unprepared(stage.zones)):
            self._evaluator.prepare(zone)
        rows = self._evaluator.levels_at_each(
            served.values(), device, device.agl_m, stage.zones, snapshot.opened
        )
        found = [row async for row in paced(rows)]
        levels = np.frombuffer(b"".join([levels for levels, _ in found]), np.uint8)
        less_congested = np.array([channels for _, channels in found], np.int64)
        return Block(list(served), levels.reshape(-1, CHANNEL_COUNT), less_congested)


def _served(cells: list[int], boundary: BaseGeometry) -> Iterator[tuple[int, Position] | None]:
    """Yields each cell with where to ask: its centre, else a served corner; or None if neither.

    By centres alone, a city on a border or a shore could fall in no cell.
    """
    centres = np.array([h3.cell_to_latlng(cell) for cell in cells])
    is_served = shapely.intersects_xy(boundary, centres[:, 1], centres[:, 0]).tolist()
    for cell, centre, has_centre in zip(cells, centres.tolist(), is_served, strict=True):
        if has_centre:
            yield cell, Position(*centre)
            continue
        corners = np.array(h3.cell_to_boundary(cell))
        inside = corners[shapely.intersects_xy(boundary, corners[:, 1], corners[:, 0])].tolist()
        yield (cell, Position(*inside[0])) if inside else None


def _cells_touching(box: Box, boundary: BaseGeometry, resolution: int) -> Iterator[int]:
    """Yields the cells whose descendants may be both in a box and served."""

    def descend(cells: Iterable[int]) -> Iterator[int]:
        for cell in cells:
            if not any(boundary.intersects(part) for part in _parts_in(box, cell)):
                continue
            if h3.get_resolution(cell) == resolution:
                yield cell
            else:
                yield from descend(h3.cell_to_children(cell))

    return descend(h3.get_res0_cells())


def _parts_in(box: Box, cell: int) -> Iterator[BaseGeometry]:
    """Yields where a box meets a cell's surroundings, which may lie across the antimeridian."""
    (lat, lon), radius_km = _circle_around(cell)
    lat_deg = radius_km / KM_PER_DEGREE
    lon_deg = lat_deg / math.cos(math.radians(min(89, abs(lat) + lat_deg)))
    south, north = max(box.south, lat - lat_deg), min(box.north, lat + lat_deg)
    for middle in (lon, lon - 360, lon + 360):
        west, east = max(box.west, middle - lon_deg), min(box.east, middle + lon_deg)
        if south < north and west < east:
            yield shapely.box(west, south, east, north)


def _circle_around(cell: int) -> tuple[Position, float]:
    edge_km = h3.average_hexagon_edge_length(h3.get_resolution(cell))
    return Position(*h3.cell_to_latlng(cell)), REACH_IN_EDGES * edge_km
