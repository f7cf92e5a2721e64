"""Starts a server's other processes, starts again any that fails, and stops them."""

import asyncio
import faulthandler
import logging
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress

import aiohttp
import msgspec

from wsdb.hosting.layout import Layout, private_url
from wsdb.hosting.uvicorn_server import LONGEST_STOP_S
from wsdb.hosting.watching import PROBE_TIMEOUT, keep_running
from wsdb.processes import LOOPBACK
from wsdb_runtime.errors import UnavailableError, listed
from wsdb_runtime.settings import Settings, environment_of

log = logging.getLogger(__name__)

STOP_WAIT_S = LONGEST_STOP_S + 0.5  # so that a child which is stuck can first log where


class Children:
    def __init__(self, settings: Settings, layout: Layout, public_descriptor: int) -> None:
        self.have_been_ready = False
        """Until then, a child that refuses to run ends the server, as it would one process."""
        self._refused: _Child | None = None
        self._is_stopping, self._stop_wait_s = False, settings.drain_s + STOP_WAIT_S
        encoded, env = msgspec.json.encode(layout).decode(), environment_of(settings)
        # The workers end TLS, and say who the client is.
        own = {"WSDB_TLS_CERT_FILE": "", "WSDB_TLS_KEY_FILE": "", "WSDB_TRUSTED_PROXIES": LOOPBACK}
        behind = _Child("the process behind", [encoded], env | own, layout.behind_port)
        workers = [
            _Child(
                f"worker {number + 1}",
                [encoded, str(number), str(public_descriptor)],
                env,
                layout.worker_ports[number],
                [public_descriptor],
            )
            for number in range(1, len(layout.worker_ports))
        ]
        self._all = [behind, *workers]

    def start(self) -> None:
        for child in self._all:
            child.start()

    async def keep_running(self) -> None:
        async with (
            aiohttp.ClientSession(timeout=PROBE_TIMEOUT) as session,
            asyncio.TaskGroup() as tasks,
        ):
            for child in self._all:
                tasks.create_task(keep_running(child, session, self._may_restart))

    def ask_to_stop(self) -> None:
        self._is_stopping = True
        for child in self._all:
            child.ask_to_stop(self._stop_wait_s)

    def close(self) -> None:
        """Waits for them to stop, and raises UnavailableError if one failed to start or to stop."""
        faulthandler.cancel_dump_traceback_later()  # each child has a timer of its own
        self.ask_to_stop()
        was_running = [child for child in self._all if child.is_running]
        for child in self._all:
            child.stop()
        if self._refused:
            message = f"{self._refused.name} did not start, for the reason given above"
            raise UnavailableError("not-started", message)
        if stuck := [child.name for child in was_running if child.process.returncode > 0]:
            raise UnavailableError("not-stopped", f"{listed(stuck)} did not stop cleanly")

    def _may_restart(self, child: "_Child", trouble: str) -> bool:
        if self._is_stopping:
            return False
        if not self.have_been_ready and (child.process.returncode or 0) > 0:
            self._refused = child
            signal.raise_signal(signal.SIGTERM)
            return False
        log.warning("%s %s, and is being started again", child.name, trouble)
        return True


class _Child:
    def __init__(
        self,
        name: str,
        arguments: list[str],
        env: dict[str, str],
        port: int,
        descriptors: Sequence[int] = (),
    ) -> None:
        self.name, self._env, self._descriptors = name, env, descriptors
        self.health_url: str | None = f"{private_url(port)}/healthz"
        self._command = [sys.executable, "-P", "-m", "wsdb.hosting.child_main", *arguments]
        self._process: subprocess.Popen[bytes] | None = None
        self._stop_by: float | None = None

    @property
    def process(self) -> "subprocess.Popen[bytes]":
        assert self._process
        return self._process

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        self._stop_by = None
        self._process = subprocess.Popen(
            self._command,
            env=self._env,
            stdin=subprocess.PIPE,  # it ends when this closes, however we have ended
            pass_fds=self._descriptors,
            # Ctrl-C reaches only us. A new session would also escape Linux's priorities.
            process_group=0,
        )

    def ask_to_stop(self, wait_s: float = STOP_WAIT_S) -> None:
        if self._process and self._stop_by is None:
            self._stop_by = time.monotonic() + wait_s
            self._process.terminate()

    def stop(self) -> None:
        self.ask_to_stop()
        if self._stop_by:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(max(self._stop_by - time.monotonic(), 0))
        self.kill()

    def kill(self) -> None:
        if self._process:
            with self._process:
                self._process.kill()
