"""The registry service."""

from fastapi import APIRouter

from wsdb_registry.keys import Keys
from wsdb_registry.routes import device_routes, key_routes
from wsdb_runtime.clock import Clock
from wsdb_runtime.service import Service
from wsdb_runtime.store import Store


def create_service(store: Store, clock: Clock) -> Service:
    keys, router = Keys(store, clock), APIRouter()
    router.include_router(key_routes(keys))
    router.include_router(device_routes(store, keys))
    return Service("registry", router, store.check)
