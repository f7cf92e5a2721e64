"""The routes that preview a list of radios, and enrol it."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from wsdb_planning.enrolment.enroller import Enroller
from wsdb_planning.enrolment.forms import Enrolment, EnrolmentOptions
from wsdb_planning.routes.progress_stream import OR_EVENTS, respond
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.http.app import caller_with_role
from wsdb_runtime.http.declarations import sends, takes_file
from wsdb_runtime.http.middleware import ENROLMENTS_PATH

Options = Annotated[EnrolmentOptions, Query()]


def enrolment_routes(enroller: Enroller | None, keys: KeyFinder) -> APIRouter:
    router = APIRouter(prefix=ENROLMENTS_PATH)
    described = {"openapi_extra": takes_file(), "responses": OR_EVENTS, **sends(Enrolment)}
    operator = Depends(caller_with_role(keys, Role.OPERATOR))

    async def run(request: Request, caller: Principal, ask: Options, is_preview: bool) -> Response:
        if enroller is None:
            message = "to enrol, planning needs WSDB_REGISTRY_URL and WSDB_SERVICE_TOKEN"
            raise UnavailableError("registry-unavailable", message)
        work = partial(enroller.run, caller, await request.body(), ask, is_preview)
        response = await respond(work, ask.progress)
        response.headers["Cache-Control"] = "no-store"
        return response

    @router.post("/preview", **described)
    async def preview_enrolment(
        request: Request, caller: Annotated[Principal, operator], ask: Options
    ) -> Response:
        """Says what would become of each row of a list, CSV or `.xlsx`. It changes nothing."""
        return await run(request, caller, ask, is_preview=True)

    @router.post("", **described)
    async def enrol(
        request: Request, caller: Annotated[Principal, operator], ask: Options
    ) -> Response:
        """Registers a list's fixed radios, and makes a bound key for each radio that has none.

        Rows with a problem are left out. The keys are shown this once. It is safe to repeat.
        """
        return await run(request, caller, ask, is_preview=False)

    return router
