"""The registry service."""

from functools import partial
from typing import Any

from fastapi import APIRouter

from wsdb_registry.devices import Devices
from wsdb_registry.fences import fence_routes
from wsdb_registry.internal import internal_routes
from wsdb_registry.keys import Keys
from wsdb_registry.last_seen import record_grants
from wsdb_registry.plans.handlers import PlanHandlers
from wsdb_registry.plans.routes import plan_routes
from wsdb_registry.routes import device_routes, key_routes
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.bus import Consumer, in_thread
from wsdb_runtime.service import Service, Surroundings
from wsdb_runtime.store import Store
from wsdb_runtime.topics import ASSESSMENTS, GRANTS, INQUIRIES, NOTICES


def create_service(surroundings: Surroundings, store: Store) -> Service:
    clock, rules = surroundings.clock, rule_set(surroundings.settings.rules)
    keys, plans, router = Keys(store, clock), PlanHandlers(store, rules, clock), APIRouter()
    router.include_router(key_routes(keys))
    router.include_router(device_routes(store, keys))
    router.include_router(fence_routes(store, keys, clock))
    router.include_router(plan_routes(store, keys, rules, clock))
    if token := surroundings.settings.service_token:
        router.include_router(
            internal_routes(Devices(store, rules, clock), token.get_secret_value())
        )
    consumers: list[Consumer[Any]] = [
        Consumer(GRANTS, in_thread(partial(record_grants, store))),
        Consumer(ASSESSMENTS, in_thread(plans.on_assessments)),
        Consumer(NOTICES, in_thread(plans.on_notices)),
        Consumer(INQUIRIES, in_thread(plans.on_inquiries)),
    ]
    return Service("registry", router, store, consumers, checks=[store.check])
