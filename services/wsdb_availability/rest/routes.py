"""Availability's routes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import msgspec
import shapely
from fastapi import APIRouter, Query, Request, Response
from msgspec.structs import replace
from pydantic import BaseModel, Field
from shapely.geometry.base import BaseGeometry

from wsdb_availability.advice.adviser import Adviser
from wsdb_availability.paws.description import paws_declaration
from wsdb_availability.paws.endpoint import Endpoint
from wsdb_availability.planning.answer import PlanningAnswer, planning_answer
from wsdb_availability.planning.question import Question
from wsdb_availability.rest import maps, variations
from wsdb_availability.rest.map_models import AreaFeature, CellCollection, ZoneCollection
from wsdb_geo.earth import Position
from wsdb_geo.fence_files import FenceChoice
from wsdb_protection.answers import Answers
from wsdb_protection.fences import FenceReplica
from wsdb_protection.queries import checked_time
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.access.keys import KeyFinder, authorize
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.files.fields import FenceFileOptions, Metres
from wsdb_runtime.http.app import FENCE_BODY, Bearer
from wsdb_runtime.http.declarations import GEO_JSON, sends
from wsdb_runtime.http.rate_limit import RateLimiter, address_of

FENCE_COST = CELLS_COST = 20  # in look-ups, against the rate limit
NOISE_COST = 5
_NOT_OF_THE_QUESTION = {"at", "fence", "outlook", "show_fence", "heights", "noise"}

Latitude = Annotated[float, Query(ge=-89, le=89, examples=[39.39])]
Longitude = Annotated[float, Query(ge=-180, le=180, examples=[-101.05])]


class Options(BaseModel):
    height: Metres | None = Field(
        None, description="Metres above the ground, or as in 100ft", examples=[30]
    )
    uncertainty: Metres = Field(50, description="Metres, at 95% confidence")
    gain: float | None = Field(None, description="dBi; adds the transmitter's limits")
    at: str | None = Field(None, description="ISO 8601; the default is now")
    outlook: bool = Field(False, description="Adds the powers of each period in the next 48 hours")
    show_fence: bool = Field(False, description="Adds the fence as it was read, in GeoJSON")


class FenceOptions(Options, FenceFileOptions):
    pass


class PlaceOptions(Options):
    lat: float | None = Field(None, examples=[39.39])
    lon: float | None = Field(None, description="West is negative", examples=[-101.05])
    device: DeviceClass = DeviceClass.FIXED
    controller: DeviceClass | None = Field(None, description="Of a mode1 device")
    serves_mode1: int | None = Field(None, description="Their power: 16 or 20 dBm")
    talks_to_portables: bool = Field(False, description="A fixed device that does gets no VHF")
    fence: str | None = Field(None, description="A stored fence's id; it needs a key")
    heights: str | None = Field(None, description="Metres, by commas; adds the powers at each")
    noise: bool = Field(False, description="Adds the predicted TV signal on each channel")


@dataclass(frozen=True)
class Lookups:
    answers: Answers
    fences: FenceReplica
    keys: KeyFinder
    limiter: RateLimiter
    clock: Clock
    adviser: Adviser

    async def admit(self, request: Request, bearer: Bearer, cost: int = 1) -> Principal | None:
        if bearer:
            return await authorize(self.keys, bearer.credentials, *Role)
        self.limiter.admit(address_of(request), cost)
        return None

    async def respond(
        self, options: PlaceOptions, fence: BaseGeometry | None, notes: Sequence[str] = ()
    ) -> Response:
        time = checked_time(options.at) if options.at else self.clock()
        query = Question(**options.model_dump(exclude=_NOT_OF_THE_QUESTION), fence=fence).query()
        snapshot = self.answers.snapshot()
        explanation = await self.answers.explain(snapshot, query, time)
        answer = planning_answer(
            self.answers.rules, snapshot, query, explanation, time, self.clock(), options.gain
        )
        answer.warnings.extend(notes)
        if options.heights:
            heights_m = variations.checked_heights(options.heights, query)
            answer = replace(
                answer,
                by_height=await variations.by_height(
                    self.answers, snapshot, query, time, heights_m
                ),
            )
        if options.outlook:
            answer = replace(
                answer, outlook=await variations.periods(self.answers, snapshot, query, time)
            )
        if options.noise:
            async with until_abandoned():
                answer = await self.adviser.context(snapshot).with_noise(answer)
        if options.show_fence and fence:
            answer = replace(answer, fence=msgspec.Raw(shapely.to_geojson(fence)))
        return Response(msgspec.json.encode(answer), media_type="application/json")


def create_router(paws: Endpoint, lookups: Lookups) -> APIRouter:
    router = APIRouter()

    @router.post("/", include_in_schema=False)  # for radios that are given only a host
    @router.post("/paws", **paws_declaration())
    async def call_paws(request: Request) -> Response:
        """RFC 7545. It needs a key with the role admin or device.

        A radio that cannot set a header may send the key as `?token=`, `?key=` or `params.key`.
        """
        return await paws.respond(request)

    @router.get("/v1/channels", **sends(PlanningAnswer))
    async def plan_channels(
        request: Request, bearer: Bearer, options: Annotated[PlaceOptions, Query()]
    ) -> Response:
        """The planning answer. It needs no key, but is rate-limited without one."""
        caller = await lookups.admit(request, bearer, NOISE_COST if options.noise else 1)
        if options.fence is None:
            return await lookups.respond(options, None)
        caller = caller or await authorize(lookups.keys, None)
        return await lookups.respond(options, await lookups.fences.find(caller, options.fence))

    @router.post("/v1/channels", openapi_extra=FENCE_BODY, **sends(PlanningAnswer))
    async def plan_fence(
        request: Request, bearer: Bearer, options: Annotated[FenceOptions, Query()]
    ) -> Response:
        """The planning answer for a mobile device, with its fence as the body."""
        await lookups.admit(request, bearer, FENCE_COST)
        margin_km = lookups.answers.rules.geo_fence.margin_km
        choice = FenceChoice(margin_km, options.feature, options.route_leeway)
        fence, notes = await lookups.answers.fence_worker.read(await request.body(), choice)
        mobile = PlaceOptions(**dict(options), device=DeviceClass.MOBILE)
        return await lookups.respond(mobile, fence, notes)

    router.include_router(_map_routes(lookups))
    return router


def _map_routes(lookups: Lookups) -> APIRouter:
    router, answers = APIRouter(prefix="/v1/map"), lookups.answers

    @router.get("/area", **sends(AreaFeature, GEO_JSON))
    async def show_area(request: Request, bearer: Bearer) -> Response:
        """The area that this database serves, simplified."""
        await lookups.admit(request, bearer)
        return _geojson(maps.served_area(answers.snapshot()))

    @router.get("/protection", **sends(ZoneCollection, GEO_JSON))
    async def show_protection(
        request: Request, bearer: Bearer, entity_id: str, lat: Latitude, lon: Longitude
    ) -> Response:
        """The zones of an entity that an answer names, each with its nearest point to a place."""
        await lookups.admit(request, bearer)
        return _geojson(maps.zones_of_entity(answers.snapshot(), entity_id, Position(lat, lon)))

    @router.get("/cells", **sends(CellCollection, GEO_JSON))
    async def show_cells(
        request: Request,
        bearer: Bearer,
        south: Latitude,
        west: Longitude,
        north: Latitude,
        east: Longitude,
    ) -> Response:
        """Indicative only: what a fixed device at 30 m HAAT has at the centre of each H3 cell."""
        await lookups.admit(request, bearer, CELLS_COST)
        corners = Position(south, west), Position(north, east)
        async with until_abandoned():
            cells = await maps.cells_in(
                answers.snapshot(), answers.evaluator, lookups.clock, *corners
            )
        return _geojson(cells)

    return router


def _geojson(document: object) -> Response:
    return Response(msgspec.json.encode(document), media_type=GEO_JSON)
