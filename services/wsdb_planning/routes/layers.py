"""The map's layers: the channels of every cell, and shaded relief."""

import asyncio
from functools import lru_cache, partial
from typing import Annotated, Literal

import msgspec
import numpy as np
from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, Field

from wsdb_geo.terrain.shaded_relief import relief_tile
from wsdb_planning.maps.cell_layer import MOST_FINE_CELLS, RESOLUTIONS, Block, Box, CellLayer
from wsdb_planning.routes.lookups import CELLS_COST, Lookups
from wsdb_protection.coverage import needing_terrain
from wsdb_protection.queries import MOST_HEIGHT_M, checked_query
from wsdb_rules.channels import TV_CHANNELS, Band
from wsdb_rules.devices import DeviceClass
from wsdb_rules.levels import BONDABLE, CHANNEL_COUNT
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.http.app import Bearer
from wsdb_runtime.http.declarations import JSON, sends, sends_file
from wsdb_runtime.http.rate_limit import RateLimiter, address_of

FIXED_HEIGHT_M = 30
FINEST_RELIEF_ZOOM = 14
RELIEF_TILES_IN_MEMORY = 400  # about 20 MB
RELIEF_HEADERS = {"Cache-Control": "public, max-age=3600"}
PNG = "image/png"

TileNumber = Annotated[int, Path(ge=0, lt=2**FINEST_RELIEF_ZOOM)]


class LayerQuestion(BaseModel, allow_inf_nan=False):
    south: float = Field(ge=-89, le=89, examples=[39])
    west: float = Field(ge=-180, le=180, examples=[-102])
    north: float = Field(ge=-89, le=89, examples=[40])
    east: float = Field(ge=-180, le=180, examples=[-100])
    device: Literal["fixed", "mode2", "narrowband"] = "fixed"
    height: float | None = Field(
        None, ge=0, le=MOST_HEIGHT_M, description="Metres above level ground: 30, or 1.5 for mode2"
    )
    channel: int | None = Field(
        None, ge=TV_CHANNELS[0], le=TV_CHANNELS[-1], description="Counts this channel alone"
    )
    min_eirp_dbm: float = Field(0, description="A channel with less power counts as closed")


class CellChannels(msgspec.Struct):
    """Lists what each cell has, in the order of `cells`. The cells may run beyond the box."""

    indicative: bool
    data_version: int
    resolution: int
    height_m: float
    cells: list[str]
    free_channels: list[int]
    max_eirp_dbm: list[float | None]
    less_congested: dict[Band, list[int]]
    """Each cell has 1 where the band is less congested, and 0 where it is not."""


def layer_routes(lookups: Lookups, tile_limiter: RateLimiter) -> APIRouter:
    """Makes the map layers' routes. Tiles have their own limiter, so panning costs no look-up."""
    router, answers = APIRouter(prefix="/v1/map"), lookups.answers
    layer = CellLayer(answers.evaluator)
    relief = lru_cache(RELIEF_TILES_IN_MEMORY)(partial(relief_tile, answers.terrain))

    @router.get("/availability", **sends(CellChannels))
    async def show_availability(
        request: Request, bearer: Bearer, asked: Annotated[LayerQuestion, Query()]
    ) -> Response:
        """Shows what a device has in each H3 cell, at resolution 5 or finer. Indicative only."""
        await lookups.admit(request, bearer, CELLS_COST)
        (box := Box(asked.south, asked.west, asked.north, asked.east)).check()
        resolution = box.finest_resolution(RESOLUTIONS, MOST_FINE_CELLS)
        needs_height = asked.height is None and asked.device != "mode2"
        height_m = FIXED_HEIGHT_M if needs_height else asked.height
        device = checked_query(0, 0, DeviceClass(asked.device), height_m)
        snapshot = answers.snapshot()
        async with until_abandoned():
            blocks = await layer.blocks_in(snapshot, box, resolution, device, lookups.clock())

        def encoded() -> bytes:
            columns = _columns(answers.rules, asked, blocks)
            reply = CellChannels(True, snapshot.version, resolution, device.agl_m, *columns)
            return msgspec.json.encode(reply)

        return Response(await asyncio.to_thread(encoded), media_type=JSON)

    @router.get("/relief/{zoom}/{x}/{y}.png", **sends_file(PNG))
    def show_relief(
        request: Request,
        zoom: Annotated[int, Path(ge=0, le=FINEST_RELIEF_ZOOM)],
        x: TileNumber,
        y: TileNumber,
    ) -> Response:
        """Draws a Web Mercator tile of shaded relief from the terrain that is loaded."""
        tile_limiter.admit(address_of(request))
        if max(x, y) >= 2**zoom:
            raise NotFoundError("no-such-tile", f"at zoom {zoom}, x and y end at {2**zoom - 1}")
        with needing_terrain():
            return Response(relief(zoom, x, y), headers=RELIEF_HEADERS, media_type=PNG)

    return router


def _columns(
    rules: RuleSet, asked: LayerQuestion, blocks: list[Block]
) -> tuple[list[str], list[int], list[float | None], dict[Band, list[int]]]:
    """Builds the four per-cell fields of `CellChannels` from blocks of cells."""
    levels = np.vstack([np.empty((0, CHANNEL_COUNT), np.uint8), *(each.levels for each in blocks)])
    roomy = np.hstack([np.empty(0, np.int64), *(each.less_congested for each in blocks)])
    steps_dbm: list[float] = list(rules.power.steps_dbm)
    if asked.device == "narrowband":
        steps_dbm = [rules.narrowband.eirp_dbm] * len(steps_dbm)
    dbm_by_level = [None, *(dbm if dbm >= asked.min_eirp_dbm else None for dbm in steps_dbm)]
    counted = levels[:, [asked.channel] if asked.channel else list(TV_CHANNELS)] % BONDABLE
    is_free = np.array([dbm is not None for dbm in dbm_by_level])[counted]
    return (
        [f"{cell:x}" for block in blocks for cell in block.cells],
        is_free.sum(axis=1).tolist(),
        [dbm_by_level[level] for level in counted.max(axis=1).tolist()],
        {band: (roomy >> band.channels[0] & 1).tolist() for band in Band},
    )
