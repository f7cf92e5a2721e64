"""Puts every service's routes on one port, as an ingress does in Kubernetes."""

from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager

from fastapi import FastAPI
from starlette.routing import Route

from wsdb.hosting.overview import Member, Overview, add_overview
from wsdb.hosting.proxy import Connections, Proxy
from wsdb.routing import PATH_PREFIXES, RUNS_WITH, ServiceName
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import InvalidInputError, shown
from wsdb_runtime.http.app import bare_app
from wsdb_runtime.service import Task

METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"]


def urls_in(arguments: Sequence[str]) -> dict[ServiceName, list[str]]:
    """Reads NAME=URL arguments. A service that can run with another has its URLs by default."""
    urls: dict[ServiceName, list[str]] = {name: [] for name in ServiceName}
    for argument in arguments:
        name, _, url = argument.partition("=")
        if name not in urls or not url.startswith(("http://", "https://")):
            message = f"{shown(argument)} is not like registry=http://HOST:PORT"
            raise InvalidInputError("invalid-input", message)
        urls[ServiceName(name)].append(url.rstrip("/"))
    if absent := [name for name, own in urls.items() if not own and name not in RUNS_WITH]:
        raise InvalidInputError("invalid-input", f"give a URL for {', '.join(absent)}")
    return {name: own or urls[RUNS_WITH[name]] for name, own in urls.items()}


def gateway_app(urls: Mapping[ServiceName, Sequence[str]], watch: Task | None = None) -> FastAPI:
    """Builds the gateway to these replicas. `watch` runs for as long as it does."""
    connections = Connections()

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        async with Supervisor([connections.run, *([watch] if watch else [])]).running():
            yield

    app = bare_app(lifespan)

    @app.get("/healthz")
    async def alive() -> dict[str, str]:
        return {"status": "alive"}

    add_overview(app, Overview(connections, list(_members(urls))))
    for name, prefixes in PATH_PREFIXES.items():
        is_paws = name is ServiceName.AVAILABILITY  # whose calls do no harm if they are repeated
        proxy = Proxy(connections, f"the {name} service", urls[name], is_idempotent=is_paws)
        paths = (path for each in prefixes for path in (each, each + "/{rest:path}"))
        app.router.routes.extend(Route(path, proxy, methods=METHODS) for path in paths)
        if is_paws:  # for radios that are given only a host
            app.router.routes.append(Route("/", proxy, methods=["POST"]))
    return app


def _members(urls: Mapping[ServiceName, Sequence[str]]) -> Iterator[Member]:
    """Gives each address once, under the name of the first service that it has."""
    services = defaultdict(list)
    for name, own in urls.items():
        for url in own:
            services[url].append(name)
    for url, names in services.items():
        number = (own := urls[name := names[0]]).index(url) + 1
        title = f"{name} {number}" if len(own) > 1 else name
        yield Member(title, names, url, {"service": name, "replica": str(number)})
