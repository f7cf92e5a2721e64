"""The route that shows what a plan for a high site would come to, before it is filed."""

from typing import Annotated, Literal

import msgspec
from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from wsdb_planning.answers.high_sites import PlannedSite, PlanPreview
from wsdb_planning.answers.question import Question
from wsdb_planning.routes.lookups import Lookups
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.access.keys import authorize
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.files.fields import Metres
from wsdb_runtime.http.app import Bearer
from wsdb_runtime.http.declarations import JSON, sends


class PreviewOptions(BaseModel):
    lat: float | None = Field(None, examples=[39.6])
    lon: float | None = Field(None, description="West is negative", examples=[-102.3])
    device: Literal["fixed", "narrowband", "mobile"] = "fixed"
    fence: str | None = Field(None, description="A stored fence's id; it needs a key")
    height: Metres = Field(description="Metres above the ground, or as in 100ft", examples=[30])
    uncertainty: Metres = Field(50, description="Metres, at 95% confidence")


def plan_preview_routes(lookups: Lookups) -> APIRouter:
    router = APIRouter()

    @router.get("/v1/channels/plan-preview", **sends(PlanPreview))
    async def preview_plan(
        request: Request, bearer: Bearer, options: Annotated[PreviewOptions, Query()]
    ) -> Response:
        """Gives the channels that a plan may name, each with the stations that it would tell."""
        caller, fence = await lookups.admit(request, bearer), None
        if options.fence is not None:
            caller = caller or await authorize(lookups.keys, bearer.credentials if bearer else None)
            fence = await lookups.fences.find(caller, options.fence)
        where = options.model_dump(exclude={"device", "fence"})
        query = Question(**where, device=DeviceClass(options.device), fence=fence).query()
        async with until_abandoned():
            site = await PlannedSite.measured(lookups.answers, query)
        return Response(msgspec.json.encode(site.preview()), media_type=JSON)

    return router
