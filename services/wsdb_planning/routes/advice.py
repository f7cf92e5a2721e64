"""The routes for advice. None needs a key, and each is rate-limited without one."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from wsdb_planning.advice.context import AdviceContext
from wsdb_planning.advice.contour_signals import ContourSignalAnswer, contour_signal_answer
from wsdb_planning.advice.coverage_maps import RADIUS_RANGE_KM, CoverageAnswer, coverage_answer
from wsdb_planning.advice.forms import (
    SHOWS_PROGRESS,
    ContourSignalOptions,
    CoverageOptions,
    LinkOptions,
    NetworkForm,
)
from wsdb_planning.advice.links import LinkAnswer, link_answer
from wsdb_planning.advice.network_answer import NetworkAnswer
from wsdb_planning.advice.networks import network_answer
from wsdb_planning.advice.reception import checked_sensitivity_dbm
from wsdb_planning.advice.site_files import ListedSites, Units, uploaded_sites
from wsdb_planning.advice.site_predictions import SitePredictor
from wsdb_planning.advice.sites import checked_site
from wsdb_planning.routes.lookups import Lookups
from wsdb_planning.routes.progress_stream import OR_EVENTS, respond
from wsdb_protection.queries import checked_range, checked_time
from wsdb_runtime.http.app import Bearer
from wsdb_runtime.http.declarations import (
    GEO_JSON,
    JSON,
    sends,
    takes_file,
)

# In look-ups, against the rate limit.
LIST_COST, NETWORK_COST, COVERAGE_COST = 5, 10, 20
SITES_FOR_A_LOOKUP = 5


async def advise(
    context: AdviceContext,
    work: Callable[[AdviceContext], Awaitable[object]],
    shows_progress: bool = False,
    media_type: str = JSON,
) -> Response:
    return await respond(
        lambda report: work(replace(context, report=report)), shows_progress, media_type
    )


def advice_routes(lookups: Lookups) -> APIRouter:
    router, predictor = APIRouter(), SitePredictor()

    def context_at(time: str | None) -> AdviceContext:
        at = checked_time(time) if time else None
        return lookups.adviser.context(lookups.answers.snapshot(), at)

    @router.get("/v1/link", **sends(LinkAnswer))
    async def predict_link(
        request: Request, bearer: Bearer, ask: Annotated[LinkOptions, Query()]
    ) -> Response:
        """Predicts one link: its profile, its loss, and its margin each way."""
        await lookups.admit(request, bearer)
        ends, dbm = ask.ends(), checked_sensitivity_dbm(ask.sensitivity)
        survey = ask.correction_db, ask.deviation_db
        return await advise(
            context_at(ask.at), lambda own: link_answer(own, *ends, ask.channel, dbm, *survey)
        )

    @router.post("/v1/networks", responses=OR_EVENTS, **sends(NetworkAnswer))
    async def plan_network(
        request: Request,
        bearer: Bearer,
        form: NetworkForm,
        progress: Annotated[bool, Query(description=SHOWS_PROGRESS)] = False,
    ) -> Response:
        """Gives each tower the lawful channel on which its worst predicted links are best."""
        await lookups.admit(request, bearer, NETWORK_COST + len(form.sites) // SITES_FOR_A_LOOKUP)
        network = form.network()
        return await advise(
            context_at(form.at), lambda own: network_answer(own, predictor, network), progress
        )

    @router.post("/v1/networks/sites", openapi_extra=takes_file(), **sends(ListedSites))
    async def read_network_sites(
        request: Request,
        bearer: Bearer,
        units: Annotated[Units, Query(description="Those of the heights that name none")] = Units.M,
    ) -> Response:
        """Reads the sites in a list, which is CSV or `.xlsx`. Nothing is stored."""
        await lookups.admit(request, bearer, LIST_COST)
        body = await request.body()
        return await advise(
            context_at(None), lambda own: own.runner.run(uploaded_sites, body, units)
        )

    @router.get("/v1/coverage", responses=OR_EVENTS, **sends(CoverageAnswer, GEO_JSON))
    async def predict_coverage(
        request: Request, bearer: Bearer, ask: Annotated[CoverageOptions, Query()]
    ) -> Response:
        """Predicts a tower's coverage. The options that begin with `to_` are a customer's."""
        await lookups.admit(request, bearer, COVERAGE_COST)
        ends, correction_db = ask.ends(), ask.correction_db or 0
        km = checked_range("radius_km", ask.radius_km, *RADIUS_RANGE_KM, "km")
        dbm = checked_sensitivity_dbm(ask.sensitivity)
        return await advise(
            context_at(ask.at),
            lambda own: coverage_answer(own, *ends, ask.channel, km, dbm, correction_db),
            ask.progress,
            GEO_JSON,
        )

    @router.get("/v1/contour-signal", **sends(ContourSignalAnswer))
    async def predict_contour_signal(
        request: Request, bearer: Bearer, ask: Annotated[ContourSignalOptions, Query()]
    ) -> Response:
        """Predicts a site's field and a station's at the nearest part of the station's contour."""
        await lookups.admit(request, bearer)
        antenna = checked_site("the site", ask.lat, ask.lon, ask.height).antenna
        station = ask.callsign.strip().upper(), ask.station_channel
        return await advise(
            context_at(None),
            lambda own: contour_signal_answer(own, antenna, ask.channel, ask.eirp, *station),
        )

    return router
