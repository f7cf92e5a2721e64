"""Timing the real command, in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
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
        env = {name: value for name, value in os.environ.items() if not name.startswith("WSDB_")}
        env |= {"WSDB_DATA_DIR": str(self.data_dir), "WSDB_TERRAIN": str(self.terrain)}
        command = [sys.executable, "-m", "wsdb_cli", *map(str, arguments)]
        with tempfile.TemporaryFile("w+") as errors:
            started = time.perf_counter()
            process = subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL, stderr=errors)
            _, status, usage = os.wait4(process.pid, 0)
            seconds, process.returncode = time.perf_counter() - started, status
            if status:
                errors.seek(0)
                sys.exit(errors.read())
        return Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
