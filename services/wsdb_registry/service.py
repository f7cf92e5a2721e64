"""The registry service."""

import asyncio
from datetime import timedelta
from functools import partial
from typing import Any

from fastapi import APIRouter

from wsdb_registry.accounts.identity_provider import IdentityProvider
from wsdb_registry.accounts.key_requests import KeyRequests
from wsdb_registry.accounts.key_upkeep import keep_marking_expired, record_uses
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.accounts.members import Members
from wsdb_registry.accounts.sessions import Sessions
from wsdb_registry.accounts.suspensions import Accounts
from wsdb_registry.devices.registrations import Devices
from wsdb_registry.devices.shared_devices import follow_peer
from wsdb_registry.fences import fence_routes
from wsdb_registry.health import registry_checks
from wsdb_registry.imported_lists import imported_list_consumer
from wsdb_registry.orders import Orders
from wsdb_registry.plans.handlers import PlanHandlers
from wsdb_registry.plans.standings import announce_earlier_standings
from wsdb_registry.publications import PUBLICATIONS
from wsdb_registry.retention import retentions
from wsdb_registry.routes.accounts import account_routes
from wsdb_registry.routes.certified import certified_routes
from wsdb_registry.routes.devices import device_routes
from wsdb_registry.routes.internal import internal_routes
from wsdb_registry.routes.keys import key_request_routes, key_routes
from wsdb_registry.routes.members import member_routes
from wsdb_registry.routes.orders import caller_routes, order_routes
from wsdb_registry.routes.plans import plan_routes
from wsdb_registry.routes.sessions import session_routes
from wsdb_registry.sightings import record_sightings
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.concurrency.periodic import every, once
from wsdb_runtime.http.app import audit_routes
from wsdb_runtime.http.rate_limit import key_limiter
from wsdb_runtime.messaging.bus import Consumer, in_thread
from wsdb_runtime.messaging.reconciler import Reconciler
from wsdb_runtime.messaging.topics import (
    ASSESSMENTS,
    INQUIRIES,
    KEY_USES,
    NOTICES,
    SIGHTINGS,
)
from wsdb_runtime.service import Service, Surroundings, Task
from wsdb_runtime.storage.retention import Sweeper
from wsdb_runtime.storage.store import Store


def create_service(surroundings: Surroundings, store: Store) -> Service:
    settings = surroundings.settings
    clock = surroundings.clock
    rules = rule_set(surroundings.settings.rules)
    keys = Keys(store, clock, key_limiter(settings), settings.most_bound_keys, settings.most_keys)
    key_requests = KeyRequests(keys)
    devices = Devices(store, rules, clock, settings.most_devices)
    plans = PlanHandlers(store, rules, clock)
    sessions = Sessions(store, clock, timedelta(hours=settings.session_hours))
    provider = IdentityProvider(settings) if settings.oidc_issuer else None
    router = APIRouter()
    router.include_router(session_routes(sessions, provider))
    router.include_router(member_routes(Members(store, clock), keys))
    router.include_router(caller_routes(keys))
    router.include_router(key_routes(keys))
    router.include_router(key_request_routes(key_requests))
    router.include_router(account_routes(Accounts(store, clock), keys, surroundings.bus))
    router.include_router(certified_routes(store))
    router.include_router(device_routes(devices, keys))
    router.include_router(order_routes(Orders(store, clock), keys))
    router.include_router(fence_routes(store, keys, clock, rules))
    router.include_router(plan_routes(store, keys, rules, clock))
    router.include_router(audit_routes(store, keys))
    if token := settings.service_token:
        secret = token.get_secret_value()
        router.include_router(internal_routes(devices, secret, settings.most_bound_keys))

    consumers: list[Consumer[Any]] = [
        Consumer(ASSESSMENTS, in_thread(plans.on_assessments)),
        Consumer(NOTICES, in_thread(plans.on_notices)),
        Consumer(INQUIRIES, in_thread(plans.on_inquiries)),
        Consumer(SIGHTINGS, in_thread(partial(record_sightings, store, clock))),
        Consumer(KEY_USES, in_thread(partial(record_uses, store))),
        imported_list_consumer(store, clock),
    ]
    tasks: list[Task] = [
        Reconciler(store, surroundings.bus, clock, PUBLICATIONS).run,
        partial(keep_marking_expired, store, clock),
        once(
            "announce what became of earlier notices",
            partial(asyncio.to_thread, announce_earlier_standings, store, clock),
        ),
        *Sweeper(store, settings, clock, retentions(devices, key_requests, sessions)).tasks(),
    ]
    if settings.peer_url:
        tasks.append(
            every(
                settings.peer_interval_s,
                "follow the peer's devices",
                partial(follow_peer, store, settings),
            )
        )
    return Service(
        "registry",
        router,
        store,
        consumers,
        tasks,
        checks=[store.check],
        keys=keys,
        health=registry_checks(surroundings, store),
    )
