"""Ingestion's routes."""

from fastapi import APIRouter

from wsdb_ingestion import catalogue
from wsdb_runtime.store import Store

VERSIONS_LISTED = 100


def create_router(store: Store) -> APIRouter:
    router = APIRouter()

    @router.get("/v1/data-versions")
    def list_data_versions() -> list[catalogue.Version]:
        """The latest imports, newest first."""
        with store.read() as connection:
            return catalogue.versions(connection, VERSIONS_LISTED)

    return router
