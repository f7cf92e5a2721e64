"""The route that finds channels for wireless microphones."""

from typing import Annotated

from fastapi import APIRouter, Query, Request

from wsdb_geo.earth import Position, checked_position
from wsdb_planning.advice.venue_ranking import with_ranking
from wsdb_planning.answers.venues import VenueAnswer, timezone_at, venue_answer
from wsdb_planning.routes.lookups import NOISE_COST, Lookups
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.errors import refusing_bad_values
from wsdb_runtime.http.app import Bearer

VENUE_COST = 5  # in look-ups, against the rate limit


def venue_routes(lookups: Lookups) -> APIRouter:
    router, answers = APIRouter(), lookups.answers
    timezone_at(Position(0, 0))  # the first call is slow, since it loads the zones

    @router.get("/v1/venue-channels")
    async def find_venue_channels(
        request: Request,
        bearer: Bearer,
        lat: Annotated[float, Query(examples=[39.39])],
        lon: Annotated[float, Query(examples=[-101.05])],
        noise: Annotated[bool, Query(description="Ranks the free ones by predicted TV")] = False,
    ) -> VenueAnswer:
        """Lists the channels that are free of TV and land mobile at a venue, and its time zone."""
        await lookups.admit(request, bearer, VENUE_COST + NOISE_COST * noise)
        with refusing_bad_values("bad-position"):
            venue = checked_position(lat, lon)
        snapshot = answers.snapshot()
        answer = await venue_answer(answers.rules, snapshot, venue, lookups.clock())
        if not noise:
            return answer
        async with until_abandoned():
            return await with_ranking(lookups.adviser.context(snapshot), answer)

    return router
