"""A child process that listens on a port: started, watched, and never left behind."""

import ctypes
import errno
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from wsdb_runtime.errors import UnavailableError

LOOPBACK = "127.0.0.1"
START_WAIT_S = 120
STOP_WAIT_S = 30
MOST_FAILED_STARTS = 3
LOG_LINES_SHOWN = 12
# Below the ports that Linux and macOS hand out unasked. One of those could go to another socket
# before its child has bound it, or while the child restarts.
CHILD_PORTS = range(10_000, 30_000)

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


class ClusterError(UnavailableError):
    def __init__(self, message: str) -> None:
        super().__init__("cluster", message)


_ports_given: set[int] = set()


def free_port() -> int:
    while True:
        port = secrets.choice(CHILD_PORTS)
        # An earlier taker may not have bound it yet.
        if port not in _ports_given and _can_bind(port):
            _ports_given.add(port)
            return port


def _can_bind(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise
        return False
    return True


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


@dataclass
class Child:
    name: str
    folder: Path
    """Holds its log and its process id."""
    command: Sequence[str | Path]
    is_ready: Callable[[], bool]
    env: Mapping[str, str] | None = None
    stop_signal: int = signal.SIGTERM
    before_start: Callable[[], object] = lambda: None
    health_url: str | None = None
    process: "subprocess.Popen[bytes] | None" = field(default=None, init=False)

    @property
    def log(self) -> Path:
        return self.folder / "logs" / f"{self.name}.log"

    @property
    def is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def start(self) -> None:
        """Starts it. Use the main thread: on Linux a child dies with the thread that made it."""
        pid_file = self.folder / "pids" / f"{self.name}.pid"
        self.log.parent.mkdir(parents=True, exist_ok=True)
        _end_survivor(pid_file)
        self.before_start()
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command,
                env=self.env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C reaches only us, and we stop things in order
                preexec_fn=_die_with_parent,
            )
        import psutil  # slow to import, and every command loads this module

        started_at = psutil.Process(self.process.pid).create_time()
        write_private(pid_file, f"{self.process.pid} {started_at}")

    def wait_until_ready(self) -> None:
        deadline, failures = time.monotonic() + START_WAIT_S, 0
        while not self.is_ready():
            failures += not self.is_running
            if failures >= MOST_FAILED_STARTS or time.monotonic() > deadline:
                tail = self.log.read_text(errors="replace").splitlines()[-LOG_LINES_SHOWN:]
                raise ClusterError(
                    "\n".join([f"{self.name} did not start. From {self.log}:", *tail])
                )
            time.sleep(0.1 if self.is_running else 1)
            if not self.is_running and failures:  # what it replaces may still have been dying
                self.start()

    def ask_to_stop(self) -> None:
        if self.process:
            self.process.send_signal(self.stop_signal)

    def stop(self, is_already_asked: bool = False) -> None:
        if not is_already_asked:
            self.ask_to_stop()
        if self.process:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(STOP_WAIT_S)
        self.kill()

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()


def run_to_end(purpose: str, command: Sequence[str | Path], text: str | None = None) -> None:
    done = subprocess.run(command, input=text, capture_output=True, text=True, errors="replace")
    if done.returncode:
        tail = (done.stdout + done.stderr).splitlines()[-LOG_LINES_SHOWN:]
        raise ClusterError("\n".join([f"could not {purpose}:", *tail]))


def write_private(path: Path, text: str) -> None:
    """Writes a file whole or not at all, and for this user only, since it may hold passwords."""
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    draft = path.with_suffix(f".{os.getpid()}")
    draft.touch(mode=0o600)
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


def _die_with_parent() -> None:
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _end_survivor(pid_file: Path) -> None:
    """Ends a server that outlived a killed cluster.

    Its start time is compared too, in case another process has been given its id.
    """
    import psutil

    with suppress(FileNotFoundError, ValueError, psutil.Error):
        pid, started_at = pid_file.read_text().split()
        survivor = psutil.Process(int(pid))
        if (
            survivor.create_time() == float(started_at)
            and survivor.status() != psutil.STATUS_ZOMBIE
        ):
            survivor.kill()
            survivor.wait(5)
