"""Serving an application over HTTP."""

import asyncio
import logging
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Self

import uvicorn
from fastapi import FastAPI

from wsdb_runtime.errors import ConflictError, RefusalError

SHUTDOWN_GRACE_S = 5
READY_POLL_S = 0.05


class Listener:
    """Binds at once, so that a port in use is reported before any slow work."""

    def __init__(self, host: str, port: int) -> None:
        is_ipv6 = ":" in host
        try:
            family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
            self._socket = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._socket.bind((host, port))
        except OSError as error:
            message = f"cannot listen on {host} port {port}: {error.strerror}. Choose another port."
            raise ConflictError("port-in-use", message) from error
        self.url = f"http://{f'[{host}]' if is_ipv6 else host}:{self._socket.getsockname()[1]}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def serve(self, app: FastAPI, on_ready: Callable[[], None]) -> None:
        """Until SIGINT or SIGTERM."""
        logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,  # a URL can hold a key
            proxy_headers=False,
            timeout_graceful_shutdown=SHUTDOWN_GRACE_S,
        )
        server = uvicorn.Server(config)

        async def announce() -> None:
            while True:
                await asyncio.sleep(READY_POLL_S)
                with suppress(RefusalError):
                    if server.started:
                        await app.state.check_ready()
                        return on_ready()

        async def run() -> None:
            announcing = asyncio.create_task(announce())
            await server.serve([self._socket])
            announcing.cancel()

        # uvicorn raises the signal again once it has stopped cleanly.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with (
            suppress(KeyboardInterrupt),
            asyncio.Runner(loop_factory=config.get_loop_factory()) as runner,
        ):
            runner.run(run())
