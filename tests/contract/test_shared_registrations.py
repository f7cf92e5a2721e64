"""Registrations that arrive together, in process and over HTTP, on SQLite and on PostgreSQL."""

import asyncio
from contextlib import aclosing, closing

import pytest
import uvicorn
from fastapi import FastAPI

from tests.support.replicas import until
from tests.support.worlds import CONTACT
from wsdb.installation import Installation
from wsdb_events.v1.registry_pb2 import RegistrationRequest
from wsdb_registry.devices import registrations as devices_module
from wsdb_registry.devices.conflicts import list_conflicts
from wsdb_registry.devices.registrations import Devices, device_row
from wsdb_registry.routes.internal import internal_routes
from wsdb_runtime.access import audit
from wsdb_runtime.concurrency.callers import Rank, caller_of
from wsdb_runtime.errors import ForbiddenError, InvalidInputError
from wsdb_runtime.http.problems import answer_errors_with_problems
from wsdb_runtime.http.registry_calls import RemoteRegistry
from wsdb_runtime.messaging.events import unseal
from wsdb_runtime.messaging.topics import DEVICES
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox
from wsdb_runtime.telemetry.tracing import current_trace_id, span


@pytest.fixture
def devices(empty_database, tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path, **empty_database))) as installation:
        yield Devices(installation.store("registry"), installation.rules)


@pytest.fixture(params=["in process", "over http"])
async def registry(request, devices):
    if request.param == "in process":
        yield devices
        return
    answer_errors_with_problems(app := FastAPI())
    app.include_router(internal_routes(devices, "token"))
    server = uvicorn.Server(uvicorn.Config(app, port=0, log_config=None, ws="none"))
    serving = asyncio.create_task(server.serve())
    await until(lambda: server.started)
    port = server.servers[0].sockets[0].getsockname()[1]
    async with aclosing(RemoteRegistry(f"http://127.0.0.1:{port}", "token")) as remote:
        yield remote
    server.should_exit = True
    await serving


def test_availabilitys_calls_rank_with_devices_and_not_with_keyless_callers():
    assert caller_of(b"Bearer a new token", "127.0.0.1").rank is Rank.KEYLESS
    internal_routes(Devices(None, None), "a new token")
    assert caller_of(b"Bearer a new token", "127.0.0.1").rank is Rank.DEVICE


def asking(serial, account="farm", agl_m=10, **more):
    device = {"fcc_id": "ID", "serial": serial, "account": account, "agl_m": agl_m}
    fields = {"owner_name": "Prairie Net", "contact": CONTACT, "caller": f"key of {serial}"}
    return RegistrationRequest(device=device, **fields | more)


async def together(registry, *requests):
    return await asyncio.gather(*map(registry.register, requests), return_exceptions=True)


async def test_one_commit_gives_each_its_own_entry_flags_and_event(registry, devices):
    commits, traces = [], {}
    devices.store.on_commit = lambda: commits.append(1)

    async def register(serial):
        with span("request"):
            traces[f"ID/{serial}"] = current_trace_id()
            return await registry.register(asking(serial, is_on_open_water=serial == "buoy"))

    serials = ["barn", "buoy", "silo"]
    assert [each.serial for each in await asyncio.gather(*map(register, serials))] == serials
    assert len(commits) == 1
    assert [(e.number, e.actor, e.subject) for e in audit.entries(devices.store, 0, 9)[::-1]] == [
        (number, f"key of {each}", f"ID/{each}") for number, each in enumerate(serials, 1)
    ]
    with devices.store.read() as connection:
        events = [unseal(DEVICES, each) for _, each in outbox.read_after(connection, 0, None, None)]
        flags = [device_row(connection, "ID", each)["flags"] for each in serials]
    assert {e.key: e.envelope.trace_context["traceparent"][3:35] for e in events} == traces
    assert ["its site is in open water" in each for each in flags] == [False, True, False]


async def test_each_is_refused_repeated_or_changed_as_it_would_be_alone(registry, devices):
    await together(registry, asking("held"), asking("same"), asking("raised"))
    bad, claim, *rest = await together(
        registry,
        asking("bad", contact=CONTACT | {"phone": "1"}),
        asking("held", "rival"),
        asking("same"),
        asking("raised", agl_m=20),
        asking("twice"),
        asking("twice", agl_m=30),
    )
    assert (type(bad), type(claim)) == (InvalidInputError, ForbiddenError)
    assert [(each.revision, each.agl_m) for each in rest] == [(1, 10), (2, 20), (1, 10), (2, 30)]
    with devices.store.read() as connection:
        assert [each.claimant.account for each in list_conflicts(connection)] == ["rival"]
    assert await registry.find("ID", "bad") is None


async def test_a_fault_in_one_spares_the_rest(registry, monkeypatch):
    def doubt(serial):
        assert serial != "faulty"
        return []

    monkeypatch.setattr(devices_module, "reasons_to_doubt_serial", doubt)
    before, fault, after = await together(registry, *map(asking, ("before", "faulty", "after")))
    assert isinstance(fault, Exception)
    assert [await registry.find("ID", each) for each in ("before", "faulty", "after")] == [
        before,
        None,
        after,
    ]
