"""Serving an application over HTTP or HTTPS."""

import asyncio
import gc
import signal
import socket
import ssl
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Self

import uvicorn
from fastapi import FastAPI

from wsdb.hosting.local_servers import announced
from wsdb.hosting.uvicorn_server import UvicornServer
from wsdb_runtime.errors import ConflictError, InvalidInputError, RefusalError
from wsdb_runtime.settings import Settings
from wsdb_runtime.telemetry.logs import start_logging
from wsdb_runtime.telemetry.tracing import exporting_traces

SHUTDOWN_GRACE_S = 3
READY_POLL_S = 0.1
WORKER_THREADS = 40
GIL_SLICE_S = 0.00005  # the event loop waits this long for a busy thread, after each system call


class Listener:
    """Binds at once, so that a port in use or a bad certificate is reported before slow work.

    Inside its block, SIGTERM and SIGINT alike unwind the command and end it with success.
    """

    def __init__(self, settings: Settings, host: str, port: int, name: str = "wsdb") -> None:
        self._settings, self._tls, self._name = settings, _tls_context(settings), name
        is_ipv6 = ":" in host
        try:
            family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
            self._socket = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._socket.bind((host, port))
        except OSError as error:
            message = f"cannot listen on {host} port {port}: {error.strerror}. Choose another port."
            raise ConflictError("port-in-use", message) from error
        scheme, name = "https" if self._tls else "http", f"[{host}]" if is_ipv6 else host
        self.url = f"{scheme}://{name}:{self._socket.getsockname()[1]}"
        self._own_url = self.url.replace("//0.0.0.0:", "//127.0.0.1:").replace("[::]", "[::1]")

    def __enter__(self) -> Self:
        start_logging(self._settings, self._name)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        self._socket.close()
        return kind is KeyboardInterrupt

    def serve(self, app: FastAPI, on_ready: Callable[[], None]) -> None:
        tls = self._tls
        config = uvicorn.Config(
            app,
            log_config=None,
            server_header=False,
            access_log=False,  # a URL can hold a key
            proxy_headers=self._settings.trusted_proxies is not None,
            forwarded_allow_ips=self._settings.trusted_proxies,
            timeout_keep_alive=self._settings.keep_alive_s,
            timeout_graceful_shutdown=SHUTDOWN_GRACE_S,
            ssl_context_factory=(lambda *_: tls) if tls else None,
        )
        server = UvicornServer(config, self._socket)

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
            sys.setswitchinterval(GIL_SLICE_S)
            announcing = asyncio.create_task(announce())
            await server.serve()
            announcing.cancel()

        with (
            announced(getattr(app.state, "health_access", None), self._own_url),
            exporting_traces(self._settings, self._name),
            asyncio.Runner(loop_factory=config.get_loop_factory()) as runner,
        ):
            runner.run(run())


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
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)  # TLS 1.2 and later
    try:
        context.load_cert_chain(settings.tls_cert_file, settings.tls_key_file)
    except OSError as error:
        raise InvalidInputError("bad-setting", f"the TLS files cannot be used: {error}") from error
    return context
