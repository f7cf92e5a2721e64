"""The route that lists the certified FCC IDs."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from wsdb_registry.certified.models import CertifiedModel, certified_models, certified_summary
from wsdb_registry.routes.devices import COUNTS_ALL, TOTAL_HEADER
from wsdb_registry.routes.orders import Offset
from wsdb_runtime.storage.store import Store

MOST_LISTED = 1000


def certified_routes(store: Store) -> APIRouter:
    router = APIRouter()

    @router.get("/v1/certified", responses=COUNTS_ALL)
    def list_certified_models(
        response: Response,
        offset: Offset = 0,
        limit: Annotated[int, Query(ge=1, le=MOST_LISTED)] = MOST_LISTED,
    ) -> list[CertifiedModel]:
        """The models whose devices are served, by FCC ID. It needs no key."""
        with store.read() as connection:
            response.headers[TOTAL_HEADER] = str(certified_summary(connection).fcc_id_count)
            return certified_models(connection, offset, limit)

    return router
