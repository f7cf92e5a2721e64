"""The routes that give the map its features."""

from typing import Annotated

import msgspec
from fastapi import APIRouter, Query, Request, Response

from wsdb_geo.earth import Position
from wsdb_planning.maps import features
from wsdb_planning.maps.models import AreaFeature, CellCollection, ZoneCollection
from wsdb_planning.routes.lookups import CELLS_COST, Lookups
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.http.app import Bearer
from wsdb_runtime.http.declarations import GEO_JSON, sends
from wsdb_runtime.http.times import Time

Latitude = Annotated[float, Query(ge=-89, le=89, examples=[39.39])]
Longitude = Annotated[float, Query(ge=-180, le=180, examples=[-101.05])]


def map_routes(lookups: Lookups) -> APIRouter:
    router, answers = APIRouter(prefix="/v1/map"), lookups.answers

    @router.get("/area", **sends(AreaFeature, GEO_JSON))
    async def show_area(request: Request, bearer: Bearer) -> Response:
        """Gives a simplified outline of the area that this database serves."""
        await lookups.admit(request, bearer)
        return _geojson(features.served_area(answers.snapshot()))

    @router.get("/protection", **sends(ZoneCollection, GEO_JSON))
    async def show_protection(
        request: Request,
        bearer: Bearer,
        entity_id: str,
        lat: Latitude,
        lon: Longitude,
        as_of: Time = None,
    ) -> Response:
        """Gives the zones of an entity named in an answer, each with its point nearest a place."""
        await lookups.admit(request, bearer)
        snapshot = (await lookups.past.at(as_of)).snapshot if as_of else answers.snapshot()
        return _geojson(features.zones_of_entity(snapshot, entity_id, Position(lat, lon)))

    @router.get("/cells", **sends(CellCollection, GEO_JSON))
    async def show_cells(
        request: Request,
        bearer: Bearer,
        south: Latitude,
        west: Longitude,
        north: Latitude,
        east: Longitude,
    ) -> Response:
        """Counts free channels at each H3 cell's centre (fixed, 30 m HAAT). Indicative only."""
        await lookups.admit(request, bearer, CELLS_COST)
        corners = Position(south, west), Position(north, east)
        async with until_abandoned():
            cells = await features.cells_in(
                answers.snapshot(), answers.evaluator, lookups.clock, *corners
            )
        return _geojson(cells)

    return router


def _geojson(document: object) -> Response:
    return Response(msgspec.json.encode(document), media_type=GEO_JSON)
