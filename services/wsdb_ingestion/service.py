"""The ingestion service."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import timedelta
from functools import partial
from typing import Any

from fastapi import APIRouter

from wsdb_directory.archive import Archive, RemoteArchive
from wsdb_directory.call_routes import call_routes
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.archive import StoredArchive
from wsdb_ingestion.committed_version import MEASURE_INTERVAL_S, measure_committed_version
from wsdb_ingestion.error_reports import error_report_routes
from wsdb_ingestion.handlers import Handlers
from wsdb_ingestion.health import ingestion_checks
from wsdb_ingestion.importing.steps import take_due_steps
from wsdb_ingestion.publications import PUBLICATIONS
from wsdb_ingestion.registrations.enforcement import CHECK_INTERVAL_S, EnforcementCheck
from wsdb_ingestion.registrations.holders import announce_earlier_holders
from wsdb_ingestion.registrations.registration_store import RegistrationStore
from wsdb_ingestion.registrations.routes import registration_routes
from wsdb_ingestion.retention import retentions
from wsdb_ingestion.routes import data_routes
from wsdb_ingestion.sharing.feed import Mirror
from wsdb_ingestion.stations import station_routes
from wsdb_ingestion.status import Status, status_of
from wsdb_ingestion.uploads.jobs import ImportJobs
from wsdb_ingestion.uploads.routes import import_routes
from wsdb_ingestion.uploads.runner import ImportRunner, ImportStep
from wsdb_ingestion.uploads.waiting import waiting_change_routes
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.access.certified import CertifiedReplica
from wsdb_runtime.concurrency.periodic import every, once
from wsdb_runtime.http.app import audit_routes
from wsdb_runtime.http.rate_limit import RateLimiter
from wsdb_runtime.messaging.bus import Consumer, in_thread
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.reconciler import Reconciler
from wsdb_runtime.messaging.topics import ACCOUNTS, CHANGED_GRANTS, DEVICES, SETUPS
from wsdb_runtime.service import Service, Surroundings
from wsdb_runtime.storage.quotas import DailyQuota
from wsdb_runtime.storage.retention import Sweeper
from wsdb_runtime.storage.store import Store

NAME = "ingestion"
HOUR_S = 3600
UNFINISHED_CHECK_INTERVAL_S = 30


def create_service(
    surroundings: Surroundings,
    store: Store,
    terrain: Callable[[], Terrain],
    refresh_if_due: Callable[[timedelta], Awaitable[None]],
    import_step: ImportStep,
) -> Service:
    """`refresh_if_due` downloads and imports each source that is older than its argument."""
    settings, clock = surroundings.settings, surroundings.clock
    follower = Follower(surroundings.bus, NAME, settings.stale_after_s)
    keys = surroundings.follow_keys(follower)
    registration_store = RegistrationStore(
        store,
        rule_set(settings.rules),
        terrain,
        clock,
        settings.demo,
        settings.require_approved_callsigns,
        DailyQuota(settings.registration_mb_per_day),
    )
    certified = CertifiedReplica(follower)

    def status() -> Status:
        return status_of(store, registration_store.rules, clock(), certified.summary)

    router = APIRouter()
    router.include_router(data_routes(store, keys, status))
    for routes in (registration_routes, error_report_routes):
        router.include_router(routes(registration_store, keys))
    router.include_router(audit_routes(store, keys))
    limiter = RateLimiter(settings.lookups_per_s, settings.lookup_burst)
    router.include_router(station_routes(store, limiter))
    import_jobs, import_runner = ImportJobs(store, clock), ImportRunner(store, import_step, clock)
    router.include_router(import_routes(import_jobs, import_runner, keys))
    router.include_router(waiting_change_routes(store, keys))
    if token := settings.service_token:
        calls = RemoteArchive.path, Archive, StoredArchive(store, registration_store.rules, terrain)
        router.include_router(call_routes(token.get_secret_value(), *calls))

    def announce_earlier() -> None:
        with store.write() as connection:
            announce_earlier_holders(connection, clock())

    handlers = Handlers(store, registration_store.rules, clock)
    consumers: list[Consumer[Any]] = [
        Consumer(ACCOUNTS, in_thread(handlers.on_account_states)),
        Consumer(DEVICES, in_thread(handlers.on_devices)),
        Consumer(CHANGED_GRANTS, in_thread(handlers.on_changed_grants)),
        Consumer(SETUPS, in_thread(handlers.on_setups)),
    ]
    kept = retentions(settings, registration_store, import_jobs)
    tasks = [
        follower.run,
        Reconciler(store, surroundings.bus, clock, PUBLICATIONS).run,
        import_runner.run,
        every(
            UNFINISHED_CHECK_INTERVAL_S,
            "finish an interrupted import",
            partial(asyncio.to_thread, take_due_steps, store, settings.demo),
        ),
        *Sweeper(store, settings, clock, kept).tasks(),
        once("announce bookings", partial(asyncio.to_thread, announce_earlier)),
        every(
            CHECK_INTERVAL_S,
            "check the registrations",
            partial(asyncio.to_thread, EnforcementCheck(registration_store).run),
        ),
        every(
            MEASURE_INTERVAL_S,
            "read the newest data version",
            partial(asyncio.to_thread, measure_committed_version, store),
        ),
    ]
    if hours := settings.refresh_hours:
        tasks.append(
            every(
                min(hours, 0.25) * HOUR_S,
                "refresh the stations",
                partial(refresh_if_due, timedelta(hours=hours)),
            )
        )
    if settings.peer_url:
        tasks.append(
            every(
                settings.peer_interval_s, "follow the peer", Mirror(store, settings, clock).follow
            )
        )
    return Service(
        NAME,
        router,
        store,
        consumers,
        tasks,
        checks=[follower.check_current, store.check],
        keys=keys,
        follower=follower,
        health=ingestion_checks(status, clock),
    )
