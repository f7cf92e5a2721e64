"""Timing the real command, in a process of its own."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


@dataclass(frozen=True)
class Installation:
    data_dir: Path
    terrain: Path

    def run(self, *arguments: object) -> Cost:
        with tempfile.TemporaryFile("w+") as errors:
            started = time.perf_counter()
            process = self._start(arguments, subprocess.DEVNULL, errors.fileno())
            _, status, usage = os.wait4(process.pid, 0)
            seconds, process.returncode = time.perf_counter() - started, status
            if status:
                errors.seek(0)
                sys.exit(errors.read())
        return Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))

    def output(self, *arguments: object) -> str:
        return self._start(arguments, subprocess.PIPE, subprocess.DEVNULL).communicate()[0].strip()

    @contextmanager
    def cluster(self, replicas: int) -> Iterator[str]:
        """Gives its address."""
        arguments = "cluster", "--port", 0, "--replicas", replicas
        with self._start(arguments, subprocess.PIPE, subprocess.STDOUT) as process:
            try:
                found = (re.search(r"ready at (\S+)", line) for line in process.stdout or ())
                if not (ready := next(filter(None, found), None)):
                    sys.exit("the cluster did not start; try `make cluster`")
                yield ready[1]
            finally:
                process.terminate()
                process.communicate()

    def _start(
        self, arguments: Sequence[object], stdout: int, stderr: int
    ) -> subprocess.Popen[str]:
        env = {name: value for name, value in os.environ.items() if not name.startswith("WSDB_")}
        env |= {"WSDB_DATA_DIR": str(self.data_dir), "WSDB_TERRAIN": str(self.terrain)}
        command = [sys.executable, "-m", "wsdb_cli", *map(str, arguments)]
        return subprocess.Popen(command, env=env, stdout=stdout, stderr=stderr, text=True)
