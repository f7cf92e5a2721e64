"""The routes that speak for several processes at once, by asking each of them."""

import asyncio
import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import aiohttp
from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST
from yarl import URL

from wsdb.hosting.health_survey import Server, survey
from wsdb.hosting.merged_metrics import merged_metrics
from wsdb.hosting.proxy import Connections, not_answering
from wsdb.routing import IN_FORCE_PATH, ServiceName
from wsdb_runtime.clock import system_clock
from wsdb_runtime.concurrency.single_flight import single_flight
from wsdb_runtime.errors import UnauthenticatedError, UnavailableError
from wsdb_runtime.health.findings import HEALTH_PATH, HealthReport
from wsdb_runtime.http.app import DOCUMENT_PATH, Bearer, serve_document
from wsdb_runtime.http.middleware import METRICS_PATH
from wsdb_runtime.http.openapi import merged
from wsdb_runtime.http.parameters import ParameterMiddleware, ParameterTable
from wsdb_runtime.http.problems import PROBLEM_JSON
from wsdb_runtime.http.session_cookie import session_key

OVERVIEW_PATHS = "/readyz", METRICS_PATH, IN_FORCE_PATH, HEALTH_PATH, DOCUMENT_PATH
PROBE_TIMEOUT = aiohttp.ClientTimeout(10)


class Member(NamedTuple):
    """One of the processes that are asked."""

    name: str
    """As a finding or a refusal is to name it."""
    services: Sequence[ServiceName]
    url: str
    labels: Mapping[str, str]
    """For its metrics."""


class _Reply(NamedTuple):
    member: Member
    status: int
    """Zero if it did not answer."""
    text: str


class Overview:
    def __init__(self, connections: Connections, members: Sequence[Member]) -> None:
        self._connections, self._members = connections, members

    async def check_ready(self) -> None:
        for member, status, text in await self._ask("/readyz", self._members):
            if not status:
                raise _silence_of(member)
            if status != 200:
                raise UnavailableError("not-ready", f"{member.name}: {json.loads(text)['detail']}")

    async def in_force(self, accepted_at: str | None) -> Response:
        """Says whether every replica of the protections has a change.

        One of availability that does not answer counts as lacking it, since it may still be
        answering devices.
        """
        url = URL(IN_FORCE_PATH).with_query({"accepted_at": accepted_at} if accepted_at else {})
        holders = {ServiceName.AVAILABILITY, ServiceName.PLANNING}
        asked = [each for each in self._members if holders.intersection(each.services)]
        replies = [
            each
            for each in await self._ask(str(url), asked)
            if each.status == 200 or ServiceName.AVAILABILITY in each.member.services
        ]
        if not (answers := [json.loads(text) for _, status, text in replies if status == 200]):
            if refusal := next((each for each in replies if each.status), None):
                return Response(refusal.text, refusal.status, media_type=PROBLEM_JSON)
            raise _silence_of(replies[0].member)
        is_everywhere = len(answers) == len(replies) and all(a["is_in_force"] for a in answers)
        return JSONResponse(answers[0] | {"is_in_force": is_everywhere})

    async def health(self, key: str | None) -> HealthReport:
        """Joins every process's report. They check the key, since a gateway holds none."""
        if not key:
            raise UnauthenticatedError("no-key", "no key was given; send Authorization: Bearer KEY")
        servers = [Server(each.name, each.services, each.url, key) for each in self._members]
        return HealthReport.of(await survey(self._connections.session, servers), system_clock())

    async def openapi(self) -> bytes:
        """Refuses while a service is down, since a client made from the rest would lack routes."""
        replies = await self._ask(DOCUMENT_PATH, self._members)
        texts = {tuple(each.member.services): each.text for each in replies if each.status == 200}
        for member in self._members:
            if tuple(member.services) not in texts:
                raise _silence_of(member)
        return await asyncio.to_thread(_merged_documents, texts.values())

    async def metrics(self) -> bytes:
        scrapes = [
            (text, member.labels)
            for member, status, text in await self._ask(METRICS_PATH, self._members)
            if status == 200
        ]
        return await asyncio.to_thread(merged_metrics, scrapes)

    async def _ask(self, path: str, members: Iterable[Member]) -> list[_Reply]:
        async def ask(member: Member) -> _Reply:
            with suppress(aiohttp.ClientError, TimeoutError):
                session = self._connections.session
                async with session.get(member.url + path, timeout=PROBE_TIMEOUT) as reply:
                    return _Reply(member, reply.status, await reply.text())
            return _Reply(member, 0, "")

        return await asyncio.gather(*map(ask, members))


def add_overview(app: FastAPI, overview: Overview) -> None:
    """Adds the routes of `OVERVIEW_PATHS`. Call it before adding any that pass requests on."""
    app.state.check_ready = overview.check_ready
    serve_document(app, overview.openapi)
    check_ready, all_metrics = single_flight(overview.check_ready), single_flight(overview.metrics)

    @app.get("/readyz")
    async def ready() -> dict[str, str]:
        await check_ready()
        return {"status": "ready"}

    @app.get(METRICS_PATH)
    async def metrics() -> Response:
        return Response(await all_metrics(), media_type=CONTENT_TYPE_LATEST)

    @app.get(IN_FORCE_PATH)
    async def in_force(accepted_at: str | None = None) -> Response:
        return await overview.in_force(accepted_at)

    @app.get(HEALTH_PATH)
    async def health(bearer: Bearer, request: Request, response: Response) -> HealthReport:
        response.headers["cache-control"] = "no-store"
        return await overview.health(bearer.credentials if bearer else session_key(request.scope))

    # The services say what they did not use of a request that is passed on to them.
    app.add_middleware(ParameterMiddleware, table=ParameterTable(app.routes))


def _merged_documents(texts: Iterable[str]) -> bytes:
    return json.dumps(merged(map(json.loads, texts))).encode()


def _silence_of(member: Member) -> UnavailableError:
    return not_answering(f"the {member.services[0]} service")
