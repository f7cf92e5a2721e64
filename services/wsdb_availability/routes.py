"""Availability's routes."""

from typing import Annotated

import msgspec
from fastapi import APIRouter, Query, Request, Response

from wsdb_availability.answers import Answers
from wsdb_availability.paws.endpoint import Endpoint
from wsdb_availability.planning import planning_answer
from wsdb_availability.queries import checked_query, checked_time
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.clock import Clock
from wsdb_runtime.keys import KeyFinder, authorize
from wsdb_runtime.rate_limit import RateLimiter
from wsdb_runtime.roles import Role
from wsdb_runtime.web import Bearer

_ANY_JSON_BODY = {"requestBody": {"content": {"application/json": {"schema": {"type": "object"}}}}}


def create_router(
    answers: Answers, paws: Endpoint, keys: KeyFinder, limiter: RateLimiter, clock: Clock
) -> APIRouter:
    router = APIRouter()

    @router.post("/paws", openapi_extra=_ANY_JSON_BODY)
    async def call_paws(request: Request) -> Response:
        """RFC 7545, for a key with the role `device`."""
        return await paws.respond(request)

    @router.get("/v1/channels")
    async def plan_channels(
        request: Request,
        bearer: Bearer,
        lat: float,
        lon: float,
        device: DeviceClass = DeviceClass.FIXED,
        height: Annotated[float | None, Query(description="Metres above the ground")] = None,
        uncertainty: Annotated[float, Query(description="Metres, at 95% confidence")] = 50,
        gain: Annotated[float | None, Query(description="dBi; adds transmitter limits")] = None,
        controller: Annotated[DeviceClass | None, Query(description="Of a mode1 device")] = None,
        serves_mode1: Annotated[int | None, Query(description="Their power: 16 or 20")] = None,
        at: Annotated[str | None, Query(description="ISO 8601; the default is now")] = None,
    ) -> Response:
        """The planning answer. It needs no key, but is rate-limited without one."""
        if bearer:
            await authorize(keys, bearer.credentials, *Role)
        else:
            limiter.admit(request.client.host if request.client else "")
        query = checked_query(lat, lon, device, height, uncertainty, controller, serves_mode1)
        time, snapshot = checked_time(at) if at else clock(), answers.snapshot()
        assessment = await answers.assess(snapshot, query)
        answer = planning_answer(answers.assessor.rules, snapshot, query, assessment, time, gain)
        return Response(msgspec.json.encode(answer), media_type="application/json")

    return router
