"""The route for PAWS. Most calls pass it by, and go straight to `Endpoint.answer`."""

from fastapi import APIRouter, Request, Response

from wsdb_availability.paws.description import paws_declaration
from wsdb_availability.paws.endpoint import Endpoint


def paws_routes(paws: Endpoint) -> APIRouter:
    router = APIRouter()

    @router.post("/", include_in_schema=False)  # for radios that are given only a host
    @router.post("/paws", **paws_declaration())
    async def call_paws(request: Request) -> Response:
        """RFC 7545. It needs a key with the role admin or device.

        A radio that cannot set a header may send the key as `?token=`, `?key=` or `params.key`.
        """
        return await paws.respond(request)

    return router
