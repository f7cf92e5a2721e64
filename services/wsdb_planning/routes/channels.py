"""The routes that give a planning answer, for a place or a fence."""

from collections.abc import Sequence
from typing import Annotated

import msgspec
import shapely
from fastapi import APIRouter, Query, Request, Response
from msgspec.structs import replace
from pydantic import BaseModel, Field
from shapely.geometry.base import BaseGeometry

from wsdb_geo.fences.fence_files import FenceChoice
from wsdb_planning.answers import variations
from wsdb_planning.answers.answer import PlanningAnswer, planning_answer
from wsdb_planning.answers.question import Question
from wsdb_planning.routes.lookups import NOISE_COST, Lookups
from wsdb_protection.queries import checked_time
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.access.keys import authorize
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.files.fields import FenceFileOptions, Metres
from wsdb_runtime.http.app import FENCE_BODY, Bearer
from wsdb_runtime.http.declarations import sends
from wsdb_runtime.http.times import Time

FENCE_COST = 20  # in look-ups, against the rate limit
_NOT_OF_THE_QUESTION = {"at", "as_of", "fence", "outlook", "show_fence", "heights", "noise"}


class Options(BaseModel):
    height: Metres | None = Field(
        None, description="Metres above the ground, or as in 100ft", examples=[30]
    )
    uncertainty: Metres = Field(50, description="Metres, at 95% confidence")
    gain: float | None = Field(None, description="dBi; adds the transmitter's limits")
    at: str | None = Field(None, description="ISO 8601; the default is now, or `as_of`")
    as_of: Time = Field(None, description="A past time; answers from the data then in force")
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


async def _respond(
    lookups: Lookups, options: PlaceOptions, fence: BaseGeometry | None, notes: Sequence[str] = ()
) -> Response:
    now, past = lookups.clock(), None
    at = checked_time(options.at) if options.at else None
    query = Question(**options.model_dump(exclude=_NOT_OF_THE_QUESTION), fence=fence).query()
    if lookups.reads_outboxes:
        await lookups.answers.catch_up()  # or a poll could have been answered from newer data
    if as_of := options.as_of:
        (past := await lookups.past.at(now := as_of)).check_terrain(query)
    snapshot, time = past.snapshot if past else lookups.answers.snapshot(), at or now
    explanation = await lookups.answers.explain(snapshot, query, time)
    answer = planning_answer(
        lookups.answers.rules, snapshot, query, explanation, time, now, options.gain
    )
    answer = past.dated(answer) if past else answer
    answer.warnings.extend(notes)
    if options.heights:
        heights_m = variations.checked_heights(options.heights, query)
        answer = replace(
            answer,
            by_height=await variations.by_height(lookups.answers, snapshot, query, time, heights_m),
        )
    if options.outlook:
        answer = replace(
            answer, outlook=await variations.periods(lookups.answers, snapshot, query, time)
        )
    if options.noise:
        async with until_abandoned():
            answer = await lookups.adviser.context(snapshot).with_noise(answer)
    if options.show_fence and fence:
        answer = replace(answer, fence=msgspec.Raw(shapely.to_geojson(fence)))
    return Response(msgspec.json.encode(answer), media_type="application/json")


def channel_routes(lookups: Lookups) -> APIRouter:
    router = APIRouter()

    @router.get("/v1/channels", **sends(PlanningAnswer))
    async def plan_channels(
        request: Request, bearer: Bearer, options: Annotated[PlaceOptions, Query()]
    ) -> Response:
        """Gives each channel's power at a place. It needs no key, but is rate-limited without."""
        caller = await lookups.admit(request, bearer, NOISE_COST if options.noise else 1)
        if options.fence is None:
            return await _respond(lookups, options, None)
        caller = caller or await authorize(lookups.keys, bearer.credentials if bearer else None)
        return await _respond(lookups, options, await lookups.fences.find(caller, options.fence))

    @router.post("/v1/channels", openapi_extra=FENCE_BODY, **sends(PlanningAnswer))
    async def plan_fence(
        request: Request, bearer: Bearer, options: Annotated[FenceOptions, Query()]
    ) -> Response:
        """Gives each channel's power for a mobile device, whose fence is the request's body."""
        await lookups.admit(request, bearer, FENCE_COST)
        margin_km = lookups.answers.rules.geo_fence.margin_km
        choice = FenceChoice(margin_km, options.feature, options.route_leeway)
        fence, notes = await lookups.answers.fence_worker.read(await request.body(), choice)
        mobile = PlaceOptions(**dict(options), device=DeviceClass.MOBILE)
        return await _respond(lookups, mobile, fence, notes)

    return router
