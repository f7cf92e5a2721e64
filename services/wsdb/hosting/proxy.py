"""Passes a request on to another process, and its reply back as it arrives."""

import asyncio
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from itertools import count

import aiohttp
from starlette.requests import ClientDisconnect, Request
from starlette.types import Receive, Scope, Send
from yarl import URL

from wsdb_runtime.concurrency.callers import AbandonedError, until_disconnected
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.http.middleware import most_body_bytes
from wsdb_runtime.http.problems import problem_of
from wsdb_runtime.http.rate_limit import address_of

_OF_ONE_CONNECTION = {b"connection", b"keep-alive", b"te", b"transfer-encoding", b"upgrade"}
_SET_HERE = {b"content-length", b"expect", b"host", b"x-forwarded-for", b"x-forwarded-proto"}
_NOT_PASSED_IN, _NOT_PASSED_OUT = _OF_ONE_CONNECTION | _SET_HERE, _OF_ONE_CONNECTION | {b"date"}
_FAILURES = aiohttp.ClientError, TimeoutError
_NOT_SENT = (aiohttp.ClientConnectorError,)
_HUNG_UP = (
    aiohttp.ClientOSError,
    aiohttp.ClientConnectionResetError,
    aiohttp.ServerDisconnectedError,
)


class Connections:
    """This process's connections to the others."""

    def __init__(self) -> None:
        self._session: aiohttp.ClientSession | None = None

    @property
    def session(self) -> aiohttp.ClientSession:
        self._session = self._session or aiohttp.ClientSession(
            # Under any WSDB_KEEP_ALIVE_S, so that nothing is sent down a connection as it closes.
            connector=aiohttp.TCPConnector(limit=0, keepalive_timeout=2),
            timeout=aiohttp.ClientTimeout(connect=5, sock_read=120),
            cookie_jar=aiohttp.DummyCookieJar(),
            skip_auto_headers=("Accept", "Accept-Encoding", "Content-Type", "User-Agent"),
            auto_decompress=False,
        )
        return self._session

    async def run(self) -> None:
        """Closes them when it is cancelled."""
        try:
            await asyncio.Event().wait()
        finally:
            if self._session:
                await self._session.close()


class Proxy:
    """An ASGI application that hands each request to the next replica that can be reached."""

    def __init__(
        self,
        connections: Connections,
        name: str,
        urls: Sequence[str],
        keeps_host: bool = False,
        is_idempotent: bool = False,
    ) -> None:
        """`name` is for the refusal that is sent if none answers.

        Requests that are idempotent are sent again if a replica hangs up without a reply.
        """
        self._connections, self._name = connections, name
        # One address may be a load balancer's, which leads to another replica at the second try.
        self._urls = [*urls, *urls] if is_idempotent else urls
        self._retried = _NOT_SENT + _HUNG_UP if is_idempotent else _NOT_SENT
        self._not_passed_in = _NOT_PASSED_IN - {b"host"} if keeps_host else _NOT_PASSED_IN
        self._requests = count()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with suppress(ClientDisconnect, AbandonedError):
            body = await _body(request := Request(scope, receive))
            async with until_disconnected(receive):  # which the service then sees
                reply = await self._reply_to(request, body)
                last_part = reply and await _relay(reply, send)
            # Outside the block, because the end of a reply counts as a disconnection.
            if reply is None:
                await problem_of(not_answering(self._name))(scope, receive, send)
            elif last_part is not None:
                await send({"type": "http.response.body", "body": last_part})

    async def _reply_to(self, request: Request, body: bytes) -> aiohttp.ClientResponse | None:
        scope, first = request.scope, next(self._requests)
        target = b"?".join(filter(None, (scope["raw_path"], scope["query_string"])))
        headers = [
            *_as_text(each for each in scope["headers"] if each[0] not in self._not_passed_in),
            ("x-forwarded-for", address_of(request)),
            ("x-forwarded-proto", scope["scheme"]),
        ]
        if not target.startswith(b"/"):  # or it would be read as part of the host's name
            target = b"/" + target
        with suppress(*_FAILURES):
            for number in range(first, first + len(self._urls)):
                url = self._urls[number % len(self._urls)] + target.decode("latin-1")
                with suppress(*self._retried):
                    return await self._connections.session.request(
                        request.method,
                        URL(url, encoded=True),
                        headers=headers,
                        data=body or None,
                        allow_redirects=False,
                    )
        return None


def not_answering(name: str) -> UnavailableError:
    return UnavailableError("service-unavailable", f"{name} is not answering; try again")


async def _body(request: Request) -> bytes:
    """Reads the body. One that is too large is cut short, for the service to refuse in its way."""
    most_bytes = most_body_bytes(request.scope["path"])
    if int(request.headers.get("content-length", 0)) > most_bytes:
        return bytes(most_bytes + 1)
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_bytes:
            break
    return bytes(body)


async def _relay(reply: aiohttp.ClientResponse, send: Send) -> bytes | None:
    """Sends all of a reply but its last part, and returns that. None means that it broke off."""
    headers = [(name.lower(), value) for name, value in reply.raw_headers]
    headers = [each for each in headers if each[0] not in _NOT_PASSED_OUT]
    with closing(reply), suppress(*_FAILURES):
        await send({"type": "http.response.start", "status": reply.status, "headers": headers})
        while True:
            part = await reply.content.readany()
            if reply.content.at_eof():
                return part
            await send({"type": "http.response.body", "body": part, "more_body": True})
    return b"" if reply.content_type == "text/event-stream" else None  # a listener resumes


def _as_text(headers: Iterable[tuple[bytes, bytes]]) -> list[tuple[str, str]]:
    return [(name.decode("latin-1"), value.decode("latin-1")) for name, value in headers]
