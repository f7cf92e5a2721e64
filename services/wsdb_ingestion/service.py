"""The ingestion service."""

from wsdb_ingestion.routes import create_router
from wsdb_runtime.service import Service
from wsdb_runtime.store import Store


def create_service(store: Store) -> Service:
    return Service("ingestion", create_router(store), store, checks=[store.check])
