"""Puts every service's routes on one port, as an ingress does in Kubernetes."""

import asyncio
import json
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager, closing, suppress
from itertools import count

import aiohttp
from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Metric, generate_latest
from prometheus_client.parser import text_string_to_metric_families
from yarl import URL

from wsdb.hosting.health_survey import Server, survey
from wsdb.routing import IN_FORCE_PATH, PATH_PREFIXES, ServiceName
from wsdb_runtime.clock import system_clock
from wsdb_runtime.concurrency.callers import until_disconnected
from wsdb_runtime.concurrency.single_flight import single_flight
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import InvalidInputError, UnauthenticatedError, UnavailableError, shown
from wsdb_runtime.health.findings import HEALTH_PATH, HealthReport
from wsdb_runtime.http.app import DOCUMENT_PATH, Bearer, bare_app, serve_document
from wsdb_runtime.http.middleware import ACCEPTED_AT, MOST_BODY_BYTES
from wsdb_runtime.http.openapi import merged
from wsdb_runtime.http.parameters import WARNING, ParameterMiddleware, ParameterTable
from wsdb_runtime.http.rate_limit import address_of
from wsdb_runtime.service import Task

METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"]
PROBE_TIMEOUT = aiohttp.ClientTimeout(10)
_PASSED_IN = ("authorization", "content-type", "last-event-id", "traceparent", "tracestate")
_PASSED_OUT = (
    "allow",
    "cache-control",
    "content-disposition",
    "content-type",
    "retry-after",
    "wsdb-history-gaps",
    "www-authenticate",
    "x-total-count",
    ACCEPTED_AT,
    WARNING,
)


class Gateway:
    def __init__(self, urls: Mapping[ServiceName, Sequence[str]]) -> None:
        self._urls, self._turns = urls, count()
        self._session: aiohttp.ClientSession

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        # Under any WSDB_KEEP_ALIVE_S, so that no request is sent down a connection as it closes.
        connector = aiohttp.TCPConnector(limit=0, keepalive_timeout=2)
        timeout = aiohttp.ClientTimeout(connect=5, sock_read=120)
        async with aiohttp.ClientSession(connector=connector, timeout=timeout) as self._session:
            yield

    async def forward(self, name: ServiceName, request: Request) -> Response:
        headers = {each: request.headers[each] for each in _PASSED_IN if each in request.headers}
        headers["x-forwarded-for"] = address_of(request)
        path = b"?".join(filter(None, (request.scope["raw_path"], request.scope["query_string"])))
        body, replicas, turn = await _body(request), self._urls[name], next(self._turns)
        with suppress(aiohttp.ClientError, TimeoutError):
            for offset in range(len(replicas)):
                url = URL(
                    replicas[(turn + offset) % len(replicas)] + path.decode("latin-1"), encoded=True
                )
                with suppress(aiohttp.ClientConnectorError):  # nothing was sent, so try the next
                    sending = self._session.request(
                        request.method,
                        url,
                        headers=headers,
                        data=body or None,
                        allow_redirects=False,
                    )
                    async with until_disconnected(request.receive):  # which the service then sees
                        return await _relayed(await sending)
        raise _not_answering(name)

    async def check_ready(self) -> None:
        for name, _, status, text in await self._ask_all("/readyz"):
            if status != 200:
                raise (
                    UnavailableError("not-ready", f"{name}: {json.loads(text)['detail']}")
                    if text
                    else _not_answering(name)
                )

    async def in_force(self, request: Request, accepted_at: str | None) -> Response:
        """Says whether every replica has a change.

        One that does not answer counts as lacking it, since it may still be answering devices.
        """
        url = URL(IN_FORCE_PATH).with_query({"accepted_at": accepted_at} if accepted_at else {})
        replies = await self._ask_all(str(url), [ServiceName.AVAILABILITY])
        answers = [json.loads(text) for _, _, status, text in replies if status == 200]
        if not answers:
            request.scope["query_string"] = url.raw_query_string.encode()  # or both would warn
            return await self.forward(ServiceName.AVAILABILITY, request)  # for its refusal
        is_everywhere = len(answers) == len(replies) and all(a["is_in_force"] for a in answers)
        return JSONResponse(answers[0] | {"is_in_force": is_everywhere})

    async def health(self, key: str | None) -> HealthReport:
        """Joins every replica's report. They check the key, since the gateway holds none."""
        if not key:
            raise UnauthenticatedError("no-key", "no key was given; send Authorization: Bearer KEY")
        servers = [
            Server(f"{name} {number}" if len(urls) > 1 else name, [name], url, key)
            for name, urls in self._urls.items()
            for number, url in enumerate(urls, 1)
        ]
        return HealthReport.of(await survey(self._session, servers), system_clock())

    async def openapi(self) -> bytes:
        """Refuses while a service is down, since a client made from the rest would lack routes."""
        replies = await self._ask_all(DOCUMENT_PATH)
        texts = {name: text for name, _, status, text in replies if status == 200}
        for name in ServiceName:
            if name not in texts:
                raise _not_answering(name)
        return await asyncio.to_thread(_merged_documents, texts.values())

    async def metrics(self) -> bytes:
        return await asyncio.to_thread(_merged_metrics, await self._ask_all("/metrics"))

    async def _ask_all(
        self, path: str, names: Iterable[ServiceName] = ServiceName
    ) -> list[tuple[str, int, int, str]]:
        """Gets a path from every replica, and gives each one's service, number, status and body.

        The status is zero for a replica that does not answer.
        """

        async def ask(name: str, replica: int, url: str) -> tuple[str, int, int, str]:
            with suppress(aiohttp.ClientError, TimeoutError):
                async with self._session.get(url + path, timeout=PROBE_TIMEOUT) as reply:
                    return name, replica, reply.status, await reply.text()
            return name, replica, 0, ""

        asking = (ask(name, n, url) for name in names for n, url in enumerate(self._urls[name], 1))
        return await asyncio.gather(*asking)


def _merged_documents(texts: Iterable[str]) -> bytes:
    return json.dumps(merged(map(json.loads, texts))).encode()


def _merged_metrics(replies: Iterable[tuple[str, int, int, str]]) -> bytes:
    families: dict[str, Metric] = {}
    for name, replica, status, text in replies:
        for family in text_string_to_metric_families(text if status == 200 else ""):
            whole = families.setdefault(
                family.name, Metric(family.name, family.documentation, family.type)
            )
            for sample in family.samples:
                labels = sample.labels | {"service": name, "replica": str(replica)}
                whole.add_sample(sample.name, labels, sample.value)
    registry = CollectorRegistry()
    registry.register(_Collected(list(families.values())))
    return generate_latest(registry)


class _Collected:
    def __init__(self, families: list[Metric]) -> None:
        self._families = families

    def collect(self) -> list[Metric]:
        return self._families


def urls_in(arguments: Sequence[str]) -> dict[ServiceName, list[str]]:
    urls: dict[ServiceName, list[str]] = {name: [] for name in ServiceName}
    for argument in arguments:
        name, _, url = argument.partition("=")
        if name not in urls or not url.startswith(("http://", "https://")):
            message = f"{shown(argument)} is not like registry=http://HOST:PORT"
            raise InvalidInputError("invalid-input", message)
        urls[ServiceName(name)].append(url.rstrip("/"))
    if absent := [name for name, own in urls.items() if not own]:
        raise InvalidInputError("invalid-input", f"give a URL for {', '.join(absent)}")
    return urls


def gateway_app(urls: Mapping[ServiceName, Sequence[str]], watch: Task | None = None) -> FastAPI:
    gateway = Gateway(urls)

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        async with gateway.connected(), Supervisor([watch] if watch else []).running():
            yield

    app = bare_app(lifespan)
    app.state.check_ready = gateway.check_ready
    serve_document(app, gateway.openapi)
    check_ready, all_metrics = single_flight(gateway.check_ready), single_flight(gateway.metrics)

    @app.get("/healthz")
    async def alive() -> dict[str, str]:
        return {"status": "alive"}

    @app.get("/readyz")
    async def ready() -> dict[str, str]:
        await check_ready()
        return {"status": "ready"}

    @app.get("/metrics")
    async def metrics() -> Response:
        return Response(await all_metrics(), media_type=CONTENT_TYPE_LATEST)

    @app.get(IN_FORCE_PATH)  # before the route that would ask only one
    async def in_force(request: Request, accepted_at: str | None = None) -> Response:
        return await gateway.in_force(request, accepted_at)

    @app.get(HEALTH_PATH)
    async def health(bearer: Bearer) -> HealthReport:
        return await gateway.health(bearer.credentials if bearer else None)

    # The services say what they did not use of a request that is passed on to them.
    app.add_middleware(ParameterMiddleware, table=ParameterTable(app.routes))

    def route(name: ServiceName, prefix: str) -> None:
        async def forward(request: Request) -> Response:
            return await gateway.forward(name, request)

        for path in (prefix, prefix + "/{rest:path}"):
            app.add_route(path, forward, METHODS)

    @app.post("/")
    async def paws_at_the_root(request: Request) -> Response:
        return await gateway.forward(ServiceName.AVAILABILITY, request)

    for name, prefixes in PATH_PREFIXES.items():
        for prefix in prefixes:
            route(name, prefix)
    return app


async def _body(request: Request) -> bytes:
    """Reads the body, or just enough of an oversized one for the service to refuse it."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MOST_BODY_BYTES:
            break
    return bytes(body)


async def _relayed(reply: aiohttp.ClientResponse) -> Response:
    headers = {each: reply.headers[each] for each in _PASSED_OUT if each in reply.headers}
    if reply.content_type != "text/event-stream":
        async with reply:
            return Response(await reply.read(), reply.status, headers)

    async def events() -> AsyncIterator[bytes]:
        with suppress(aiohttp.ClientError, TimeoutError), closing(reply):  # the client resumes
            async for chunk in reply.content.iter_any():
                yield chunk

    return StreamingResponse(events(), reply.status, headers)


def _not_answering(name: str) -> UnavailableError:
    return UnavailableError(
        "service-unavailable", f"the {name} service is not answering; try again"
    )
