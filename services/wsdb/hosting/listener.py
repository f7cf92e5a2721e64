"""Serving an application over HTTP or HTTPS."""

import asyncio
import gc
import signal
import socket
import ssl
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple, Self

import uvicorn
from fastapi import FastAPI
from starlette.types import ASGIApp, Receive, Scope, Send

from wsdb.hosting.layout import private_socket, private_url
from wsdb.hosting.local_servers import announced
from wsdb.hosting.uvicorn_server import UvicornServer
from wsdb.processes import LOOPBACK
from wsdb_runtime.errors import ConflictError, InvalidInputError, RefusalError
from wsdb_runtime.settings import Settings
from wsdb_runtime.telemetry.logs import start_logging
from wsdb_runtime.telemetry.tracing import exporting_traces
from wsdb_runtime.tls import RenewingContext

SHUTDOWN_GRACE_S = 3
READY_POLL_S = 0.1
WORKER_THREADS = 40


class PrivatePort(NamedTuple):
    """A second port, on loopback and without TLS, at which the application is served as it is."""

    port: int
    instead: ASGIApp
    """What answers on the listener's own port."""


class Listener:
    """Binds at once, so that a port in use or a bad certificate is reported before slow work.

    Inside its block, SIGTERM and SIGINT alike unwind the command and end it with success.
    """

    def __init__(
        self,
        settings: Settings,
        host: str,
        port: int,
        name: str = "wsdb",
        bound: socket.socket | None = None,
    ) -> None:
        self._settings, self._tls, self.name = settings, _tls_context(settings), name
        self.on_signal: Callable[[], None] = lambda: None
        """Called as soon as a running server is told to stop."""
        self._socket = bound or _bound_socket(host, port)
        scheme, name = "https" if self._tls else "http", f"[{host}]" if ":" in host else host
        self.url = f"{scheme}://{name}:{self._socket.getsockname()[1]}"
        self._own_url = self.url.replace("//0.0.0.0:", "//127.0.0.1:").replace("[::]", "[::1]")

    @classmethod
    def on(cls, bound: socket.socket, settings: Settings, name: str) -> Self:
        host, port, *_ = bound.getsockname()
        return cls(settings, host, port, name, bound)

    def fileno(self) -> int:
        return self._socket.fileno()

    def with_tls_files(self, settings: Settings) -> Settings:
        """Adds this listener's certificate and key, which may have been given as flags."""
        files = self._settings.model_dump(include={"tls_cert_file", "tls_key_file"})
        return settings.model_copy(update=files)

    def __enter__(self) -> Self:
        start_logging(self._settings, self.name)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        self._socket.close()
        return kind is KeyboardInterrupt

    def serve(
        self, app: FastAPI, on_ready: Callable[[], None], private: PrivatePort | None = None
    ) -> None:
        """Serves until a signal comes. `on_ready` is called once, when the application is."""
        config = uvicorn.Config(
            _by_port(app, private) if private else app,
            log_config=None,
            server_header=False,
            access_log=False,  # a URL can hold a key
            proxy_headers=self._settings.trusted_proxies is not None,
            forwarded_allow_ips=self._settings.trusted_proxies,
            timeout_keep_alive=self._settings.keep_alive_s,
            timeout_lame_duck=self._settings.drain_s,
            timeout_graceful_shutdown=SHUTDOWN_GRACE_S,
        )
        sockets = {self._socket: self._tls} | (
            {private_socket(private.port): None} if private else {}
        )
        server = UvicornServer(config, sockets, self.on_signal)
        own_url = private_url(private.port) if private else self._own_url

        async def announce() -> None:
            while True:
                await asyncio.sleep(READY_POLL_S)
                with suppress(RefusalError):
                    if server.started:
                        await app.state.check_ready()
                        await _build_routes(app)
                        _shorten_collections()
                        return on_ready()

        async def run() -> None:
            # Stores are used from threads, and an outage can hold several of them for seconds.
            asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(WORKER_THREADS))
            announcing = asyncio.create_task(announce())
            await server.serve()
            announcing.cancel()

        with (
            announced(getattr(app.state, "health_access", None), own_url),
            exporting_traces(self._settings, self.name),
            asyncio.Runner(loop_factory=config.get_loop_factory()) as runner,
        ):
            runner.run(run())


def _bound_socket(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        bound = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind((host, port))
    except OSError as error:
        message = f"cannot listen on {host} port {port}: {error.strerror}. Choose another port."
        raise ConflictError("port-in-use", message) from error
    return bound


def _by_port(app: ASGIApp, private: PrivatePort) -> ASGIApp:
    address = LOOPBACK, private.port

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        is_public = scope["type"] == "http" and scope["server"] != address
        await (private.instead if is_public else app)(scope, receive, send)

    return serve


async def _build_routes(app: FastAPI) -> None:
    """FastAPI leaves that to the first request, and stops all others for a tenth of a second."""
    scope = {
        "type": "http",
        "method": "GET",
        "path": "/healthz",
        "headers": [],
        "query_string": b"",
    }
    unread: asyncio.Queue[Any] = asyncio.Queue()
    await app(scope, unread.get, unread.put)


def _shorten_collections() -> None:
    """A full collection stops every request while it visits all that is loaded."""
    gc.freeze()
    gc.set_threshold(5000, 10, 200)


def _tls_context(settings: Settings) -> ssl.SSLContext | None:
    if settings.tls_cert_file is None:
        if settings.tls_key_file:
            raise InvalidInputError("bad-setting", "a TLS key was given without its certificate")
        return None
    files = settings.tls_cert_file, settings.tls_key_file, None
    return RenewingContext("the TLS files", ssl.Purpose.CLIENT_AUTH, *files)
