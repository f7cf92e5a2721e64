"""The history service."""

import asyncio
from functools import partial

from fastapi import APIRouter

from wsdb_directory.call_routes import call_routes
from wsdb_directory.directory import Directory
from wsdb_directory.grant_records import GrantRecords, RemoteGrantRecords
from wsdb_history.fleet.registrations import (
    COMPARED_AT_ONCE,
    copy_registrations,
    differing_registrations,
)
from wsdb_history.grant_handlers import GrantHandlers
from wsdb_history.handlers import history_consumers, registry_consumers
from wsdb_history.lookups.digests import CHECK_INTERVAL_S, publish_digests
from wsdb_history.lookups.requests import LookUps
from wsdb_history.replay.records import StoredGrantRecords
from wsdb_history.retention import retentions
from wsdb_history.routes.fleet import fleet_routes
from wsdb_history.routes.grants import grant_routes
from wsdb_history.routes.interference import interference_routes
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.concurrency.periodic import every, once
from wsdb_runtime.messaging.backlog import wait_until_consumed
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.repairs import READ_AGAIN, note_repair
from wsdb_runtime.messaging.topics import DEVICES, device_key
from wsdb_runtime.service import Service, Surroundings
from wsdb_runtime.storage.retention import Sweeper
from wsdb_runtime.storage.store import Store

NAME = "history"
FIRST_COMPARISON_S, COMPARISON_INTERVAL_S = 60, 3600


def create_service(
    surroundings: Surroundings, store: Store, directory: Directory, keys: KeyFinder | None = None
) -> Service:
    """Builds the service. Unless it is given the registry's keys, it keeps a replica of them."""
    settings, bus, clock = surroundings.settings, surroundings.bus, surroundings.clock
    rules, look_ups = rule_set(settings.rules), LookUps(store, directory, settings, clock)
    follower = None
    if keys is None:
        keys = surroundings.follow_keys(follower := Follower(bus, NAME, settings.stale_after_s))
    grants = GrantHandlers(store, rules, bus, clock, settings)
    from_registry = [each.topic for each in registry_consumers(store, directory)]

    async def catch_up() -> None:
        await wait_until_consumed(bus, NAME, from_registry)

    async def mend() -> None:
        differing = await asyncio.to_thread(differing_registrations, store, directory)
        if differing:
            await catch_up()  # so that an event on its way is not counted as a fault
        for start in range(0, len(differing), COMPARED_AT_ONCE):
            some = differing[start : start + COMPARED_AT_ONCE]
            mended = await asyncio.to_thread(copy_registrations, store, directory, some)
            note_repair(DEVICES.name, READ_AGAIN, [device_key(*each) for each in mended])

    async def keep_mending() -> None:
        await asyncio.sleep(FIRST_COMPARISON_S)  # the registry may be starting too
        await every(COMPARISON_INTERVAL_S, "compare the fleet with the registry", mend)()

    router = APIRouter()
    router.include_router(grant_routes(look_ups, keys))
    router.include_router(fleet_routes(store, directory, rules, keys, clock, catch_up))
    router.include_router(interference_routes(look_ups, keys, clock, catch_up))
    if token := settings.service_token:
        records = StoredGrantRecords(store, directory, rules, settings, clock)
        calls = RemoteGrantRecords.path, GrantRecords, records
        router.include_router(call_routes(token.get_secret_value(), *calls))
    return Service(
        NAME,
        router,
        store,
        history_consumers(store, directory, grants, clock),
        tasks=[
            *([follower.run] if follower else []),
            once("read the first release's grants", grants.read_earlier_grants),
            keep_mending,
            every(CHECK_INTERVAL_S, "make the weekly digests", partial(publish_digests, look_ups)),
            *Sweeper(store, settings, clock, retentions(settings, store, rules)).tasks(),
        ],
        checks=[*([follower.check_current] if follower else []), store.check],
        keys=keys,
        follower=follower,
        api_tag="registry",  # generated clients have these routes under that name
    )
