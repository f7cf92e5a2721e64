"""The route that finds channels for wireless microphones."""

from typing import Annotated

from fastapi import APIRouter, Query, Request

from wsdb_availability.planning.venues import VenueAnswer, venue_answer
from wsdb_availability.rest.routes import Lookups
from wsdb_geo.earth import checked_position
from wsdb_runtime.errors import refusing_bad_values
from wsdb_runtime.http.app import Bearer

VENUE_COST = 5  # in look-ups, against the rate limit


def venue_routes(lookups: Lookups) -> APIRouter:
    router, answers = APIRouter(), lookups.answers

    @router.get("/v1/venue-channels")
    async def find_venue_channels(
        request: Request,
        bearer: Bearer,
        lat: Annotated[float, Query(examples=[39.39])],
        lon: Annotated[float, Query(examples=[-101.05])],
    ) -> VenueAnswer:
        """The channels that are free of TV and land mobile at a venue, and its time zone."""
        await lookups.admit(request, bearer, VENUE_COST)
        with refusing_bad_values("bad-position"):
            venue = checked_position(lat, lon)
        return await venue_answer(answers.rules, answers.snapshot(), venue, lookups.clock())

    return router
