"""The HTTP application around one or more services."""

import asyncio
import json
import pathlib
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from copy import deepcopy
from functools import cache, partial
from importlib.metadata import version
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, Path, Query, Request, Response, Security
from fastapi.responses import RedirectResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel, Field
from starlette.routing import Route
from starlette.types import Lifespan

from wsdb_runtime.access import audit
from wsdb_runtime.access.audit_filter import AuditFilter
from wsdb_runtime.access.key_uses import key_uses
from wsdb_runtime.access.keys import KeyFinder, authorize
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import system_clock
from wsdb_runtime.concurrency.single_flight import single_flight
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.health.access import HealthAccess
from wsdb_runtime.health.findings import HEALTH_PATH, HealthReport
from wsdb_runtime.health.monitor import Monitor
from wsdb_runtime.health.service_checks import PROCESS, checks_of, task_check
from wsdb_runtime.http.declarations import JSON, sends_file, takes, takes_file
from wsdb_runtime.http.geojson import FENCE_EXAMPLE
from wsdb_runtime.http.middleware import RequestMiddleware
from wsdb_runtime.http.openapi import BOUND_KEYS, KEY_SCHEME, completed
from wsdb_runtime.http.parameters import ParameterTable
from wsdb_runtime.http.problems import answer_errors_with_problems
from wsdb_runtime.http.registry_calls import DIRECTORY_PATH
from wsdb_runtime.messaging.backlog import (
    Backlog,
    Measurable,
    measure_backlog,
)
from wsdb_runtime.messaging.bus import Bus
from wsdb_runtime.messaging.outdated_letters import keep_replaying
from wsdb_runtime.service import Service, Task
from wsdb_runtime.settings import MOST_WAITING
from wsdb_runtime.storage.store import Store
from wsdb_runtime.telemetry.metrics import CONSUMER_HALTED

# What these routes write is used through another service by the caller's very next request.
READ_YOUR_WRITES = (
    *("/v1/keys", "/v1/session", "/v1/members", "/v1/fences", "/v1/orders", "/v1/devices"),
    *(f"{DIRECTORY_PATH}/remove", f"{DIRECTORY_PATH}/finish_keys"),
)

DOCUMENT_PATH = "/openapi.json"
JSON_BODY, FENCE_BODY = takes(dict[str, Any]), takes_file(FENCE_EXAMPLE)

_KEY = HTTPBearer(
    scheme_name=KEY_SCHEME, description="A key from `wsdb keys create`", auto_error=False
)
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(_KEY)]
"""For a route that may be called without a key. One that needs it uses `caller_with_role`."""
# PostgreSQL cannot hold or compare a NUL.
Name = Annotated[str, Path(max_length=128, pattern=r"^[^\x00]*$")]


class AuditQuery(AuditFilter):
    offset: int = Field(0, ge=0, lt=2**31)
    limit: int = Field(100, ge=1, le=1000)


class ProbeResult(BaseModel):
    status: str


def caller_with_role(
    finder: KeyFinder, *roles: Role, admits_bound: bool = False
) -> Callable[..., Awaitable[Principal]]:
    """A dependency that admits these roles and administrators, and no bound key unless told to."""
    scopes = [*roles, Role.ADMIN, *[BOUND_KEYS] * admits_bound]  # for the API's description
    key = Security(_KEY, scopes=scopes)

    async def caller(bearer: Annotated[HTTPAuthorizationCredentials | None, key]) -> Principal:
        given = bearer.credentials if bearer else None
        return await authorize(finder, given, *roles, admits_bound=admits_bound)

    return caller


def audit_routes(store: Store, keys: KeyFinder) -> APIRouter:
    router = APIRouter(dependencies=[Depends(caller_with_role(keys))])

    @router.get(f"/v1/audit/{store.service}", name=f"show_{store.service}_audit_trail")
    def show_audit_trail(asked: Annotated[AuditQuery, Query()]) -> list[audit.Entry]:
        """Who changed what, newest first."""
        return audit.entries(store, asked.offset, asked.limit, *asked.conditions())

    return router


def bare_app(lifespan: Lifespan[FastAPI]) -> FastAPI:
    app = FastAPIOffline(
        title="wsdb",
        summary="An open TV white space database",
        version=version("wsdb"),
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
        telemetry={"tracing": False, "metrics": False, "logs": False, "operation_spans": False},
    )
    answer_errors_with_problems(app)

    @app.get("/", include_in_schema=False)
    async def home() -> Response:
        return RedirectResponse("/docs")

    return app


def serve_document(app: FastAPI, encoded: Callable[[], Awaitable[bytes]]) -> None:
    """Puts a route for the OpenAPI document ahead of FastAPI's, which works on the event loop."""
    document = single_flight(encoded)

    async def show_document(_request: Request) -> Response:
        return Response(await document(), media_type=JSON)

    app.router.routes.insert(0, Route(DOCUMENT_PATH, show_document, include_in_schema=False))


def create_app(
    services: Sequence[Service],
    bus: Bus,
    most_waiting: int = MOST_WAITING,
    folder: pathlib.Path | None = None,
) -> FastAPI:
    """Joins services into one application. `folder` holds their data, and its disk is watched."""
    tasks = [task for service in services for task in _tasks_of(service, bus)]
    supervisor = Supervisor([*tasks, partial(key_uses.run, bus), lambda: monitor.run(check_ready)])
    monitor = Monitor(
        [*checks_of(services, bus, system_clock, folder), (PROCESS, task_check(supervisor))]
    )

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        async with supervisor.running():
            yield
        for close in (*(close for service in services for close in service.closers), bus.aclose):
            await close()

    app = bare_app(lifespan)
    for service in services:
        after_writes = [_relayed_before_replying(bus, service.store)] if service.store else []
        tag = service.api_tag or service.name
        app.include_router(service.router, tags=[tag], dependencies=after_writes)
        if service.keys and isinstance(bus, Measurable):
            app.include_router(_backlog_routes(service, service.keys, bus), tags=["operations"])

    @app.get("/healthz", tags=["operations"])
    async def check_alive() -> ProbeResult:
        """Fails only when restarting the process would help."""
        if supervisor.failure:
            raise UnavailableError("task-failed", supervisor.failure)
        return ProbeResult(status="alive")

    def check_each() -> None:
        for service in services:
            for check in service.checks:
                check()

    check_services = single_flight(partial(asyncio.to_thread, check_each))

    @app.get("/readyz", tags=["operations"])
    async def check_ready() -> ProbeResult:
        """Succeeds once every service has caught up, whether or not any data is loaded."""
        await check_alive()
        await check_services()
        return ProbeResult(status="ready")

    app.state.check_ready = check_ready
    app.state.health_access = access = HealthAccess(services, folder)

    @app.get(HEALTH_PATH, tags=["operations"], dependencies=[Depends(caller_with_role(access))])
    async def show_health() -> HealthReport:
        """Says whether devices can be served rightly, and what to mend. Any verdict is HTTP 200."""
        return HealthReport.of(await monitor.findings(), system_clock())

    @app.get("/metrics", tags=["operations"], **sends_file("text/plain"))
    async def show_metrics() -> Response:
        """In Prometheus's format."""
        return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)

    _describe(app)

    # Outermost, so that a shortcut passes through none of FastAPI's own layers.
    shortcuts = {path: each for service in services for path, each in service.shortcuts.items()}
    build_stack = app.build_middleware_stack
    app.build_middleware_stack = lambda: RequestMiddleware(  # type: ignore[method-assign]
        build_stack(), shortcuts, most_waiting, ParameterTable(app.routes)
    )
    return app


def _describe(app: FastAPI) -> None:
    draft = app.openapi
    app.openapi = cache(lambda: completed(deepcopy(draft())))  # type: ignore[method-assign]
    encoded = cache(lambda: json.dumps(app.openapi()).encode())
    serve_document(app, partial(asyncio.to_thread, encoded))


def _tasks_of(service: Service, bus: Bus) -> list[Task]:
    tasks = list(service.tasks)
    if service.store:
        tasks.append(partial(bus.relay, service.store))
        if not service.store.is_sqlite:
            tasks.append(partial(keep_replaying, bus, service.store))
    for consumer in service.consumers:
        CONSUMER_HALTED.labels(service.name, consumer.topic.name)  # so that it shows, at 0
    if service.consumers:
        tasks.append(partial(bus.consume, service.name, service.consumers))
    return tasks


def _backlog_routes(service: Service, keys: KeyFinder, bus: Measurable) -> APIRouter:
    router = APIRouter(dependencies=[Depends(caller_with_role(keys))])

    @router.get(f"/v1/backlog/{service.name}", name=f"show_{service.name}_backlog")
    async def show_backlog() -> Backlog:
        return await measure_backlog(service, bus)

    return router


def _relayed_before_replying(bus: Bus, store: Store) -> Any:
    async def wait(request: Request) -> AsyncIterator[None]:
        yield
        if request.url.path.startswith(READ_YOUR_WRITES) and request.method != "GET":
            await bus.wait_until_relayed(store)

    return Depends(wait, scope="function")
