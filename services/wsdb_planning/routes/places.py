"""The search for a place by its name."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from wsdb_geo.places.search import MOST_CHARACTERS, Kind, find_places
from wsdb_planning.routes.lookups import Lookups
from wsdb_runtime.http.app import Bearer

MOST_PLACES = 50


class NamedPlace(BaseModel):
    name: str
    lat: float
    lon: float
    kind: Kind
    is_exact: bool = Field(description="False for a guess from a name's start, or a misspelling")


def place_routes(lookups: Lookups) -> APIRouter:
    router = APIRouter()

    @router.get("/v1/places")
    async def search_places(
        request: Request,
        bearer: Bearer,
        q: Annotated[str, Query(max_length=MOST_CHARACTERS, examples=["Colby, KS"])],
        limit: Annotated[int, Query(ge=1, le=MOST_PLACES)] = 10,
    ) -> list[NamedPlace]:
        """Finds the towns, counties, ZIP codes and TV transmitters that a name may mean."""
        await lookups.admit(request, bearer)
        latest = lookups.answers.protection.latest
        stations = latest.transmitters.all if latest else ()
        found = await asyncio.to_thread(find_places, q, limit, stations)
        return [NamedPlace(**place._asdict()) for place in found]

    return router
