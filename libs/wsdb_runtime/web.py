"""The HTTP application around one or more services."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Annotated

from fastapi import Depends, FastAPI, Path, Response
from fastapi.responses import RedirectResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.keys import KeyFinder, authorize
from wsdb_runtime.middleware import RequestMiddleware
from wsdb_runtime.problems import answer_errors_with_problems
from wsdb_runtime.roles import Principal, Role
from wsdb_runtime.service import Service, Task
from wsdb_runtime.tasks import Supervisor

Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
# PostgreSQL cannot hold or compare a NUL.
Name = Annotated[str, Path(max_length=128, pattern=r"^[^\x00]*$")]


def caller_with_role(finder: KeyFinder, *roles: Role) -> Callable[..., Awaitable[Principal]]:
    """A dependency that admits these roles and administrators."""

    async def caller(bearer: Bearer) -> Principal:
        return await authorize(finder, bearer.credentials if bearer else None, *roles)

    return caller


def create_app(services: Sequence[Service], tasks: Sequence[Task] = ()) -> FastAPI:
    supervisor = Supervisor([*tasks, *(task for service in services for task in service.tasks)])

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        async with supervisor.running():
            yield

    app = FastAPIOffline(
        title="wsdb",
        summary="An open TV white space database",
        version=version("wsdb"),
        redoc_url=None,
        lifespan=lifespan,
        swagger_ui_parameters={"validatorUrl": None},
        telemetry={"tracing": False, "metrics": False, "logs": False, "operation_spans": False},
    )
    app.add_middleware(RequestMiddleware)
    answer_errors_with_problems(app)
    for service in services:
        app.include_router(service.router, tags=[service.name])

    @app.get("/", include_in_schema=False)
    async def home() -> Response:
        return RedirectResponse("/docs")

    @app.get("/healthz", tags=["operations"])
    async def alive() -> dict[str, str]:
        """Fails only when restarting the process would help."""
        if supervisor.failure:
            raise UnavailableError("task-failed", supervisor.failure)
        return {"status": "alive"}

    @app.get("/readyz", tags=["operations"])
    async def ready() -> dict[str, str]:
        """Succeeds once every service has caught up, whether or not any data is loaded."""
        await alive()
        for service in services:
            await asyncio.to_thread(service.check_ready)
        return {"status": "ready"}

    app.state.check_ready = ready

    @app.get("/metrics", tags=["operations"])
    async def metrics() -> Response:
        return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)

    return app
