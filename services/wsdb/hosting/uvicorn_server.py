"""A uvicorn server that takes every waiting connection at once.

libuv takes one in each iteration of the loop. Under load the rest would wait in the kernel,
where they can be neither answered nor told to come back.
"""

import asyncio
import faulthandler
import logging
import resource
import socket
import ssl
from collections.abc import Callable, Mapping
from contextlib import suppress
from types import FrameType

import uvicorn

log = logging.getLogger(__name__)

OUT_OF_FILES_REST_S = 0.2
MOST_OPEN_FILES = 10_000
LONGEST_STOP_S = 14


class UvicornServer(uvicorn.Server):
    def __init__(
        self,
        config: uvicorn.Config,
        sockets: Mapping[socket.socket, ssl.SSLContext | None],
        on_signal: Callable[[], None],
    ) -> None:
        super().__init__(config)
        self._on_signal = on_signal
        self._sockets, self._opening = sockets, set[asyncio.Task[None]]()

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup([])
        _allow_more_files()
        for listening in self._sockets:
            listening.setblocking(False)
            listening.listen(self.config.backlog)
            self._watch(listening)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """While it drains it still accepts, and each reply tells its client to connect anew."""
        asyncio.get_running_loop().call_later(self.config.timeout_lame_duck, self._stop_accepting)
        await super().shutdown([])

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        if not self.should_exit:
            # Its timer needs neither the event loop nor the GIL. It logs what was still running.
            longest_s = self.config.timeout_lame_duck + LONGEST_STOP_S
            faulthandler.dump_traceback_later(longest_s, exit=True)
            self._on_signal()
        super().handle_exit(sig, frame)

    def _stop_accepting(self) -> None:
        for listening in self._sockets:
            asyncio.get_running_loop().remove_reader(listening)
            listening.close()

    def _watch(self, listening: socket.socket) -> None:
        if listening.fileno() >= 0:
            asyncio.get_running_loop().add_reader(listening, self._accept, listening)

    def _accept(self, listening: socket.socket) -> None:
        for _ in range(self.config.backlog):
            try:
                connection, _address = listening.accept()
            except (BlockingIOError, ConnectionAbortedError):
                return
            except OSError as error:
                log.warning("cannot take a connection: %s", error)
                (loop := asyncio.get_running_loop()).remove_reader(listening)
                loop.call_later(OUT_OF_FILES_REST_S, self._watch, listening)
                return
            self._opening.add(
                task := asyncio.create_task(self._open(connection, self._sockets[listening]))
            )
            task.add_done_callback(self._opening.discard)

    async def _open(self, connection: socket.socket, tls: ssl.SSLContext | None) -> None:
        def protocol() -> asyncio.Protocol:
            state = {"server_state": self.server_state, "app_state": self.lifespan.state}
            return self.config.http_protocol_class(config=self.config, **state)  # type: ignore[call-arg]

        with suppress(OSError):  # it has hung up, or does not speak TLS
            await asyncio.get_running_loop().connect_accepted_socket(protocol, connection, ssl=tls)


def _allow_more_files() -> None:
    """Many systems begin a process with 256 or 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < MOST_OPEN_FILES:
        most = MOST_OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, MOST_OPEN_FILES)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
