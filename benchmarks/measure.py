"""Running the real command, in a process of its own."""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import psutil

from wsdb.installation import Installation
from wsdb_runtime.settings import Settings

WSDB = sys.executable, "-m", "wsdb_cli"
METERED = sys.executable, "-m", "benchmarks.metered"
QUIET_PERCENT = 35


def row(measure: str, result: str) -> None:
    print(f"| {measure} | {result} |", flush=True)


def spread(seconds: Sequence[float]) -> str:
    return f"{statistics.median(seconds):.2f} s (worst {max(seconds):.2f} s)"


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


class Running(NamedTuple):
    process: psutil.Process
    port: int
    ready_after_s: float = 0

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def service(self, name: str) -> "Running":
        """One of a cluster's, to be reached without the gateway."""
        child = next(each for each in self.process.children() if name in each.cmdline())
        return Running(child, int(child.cmdline()[-1]))

    @contextmanager
    def without(self, name: str) -> Iterator[None]:
        """Pauses a cluster's service that would be on another machine, and here would take the
        load's core. The gateway is paused too, or it would replace that service.
        """
        paused = self.process, self.service(name).process
        for process in paused:
            process.suspend()
        try:
            yield
        finally:
            for process in reversed(paused):
                process.resume()

    def wait_until_quiet(self, for_s: float = 2) -> None:
        """It gives up after 60 tries. What its host takes is not counted."""
        shares = (psutil.cpu_times_percent(for_s) for _ in range(60))
        any(each.user + each.nice + each.system < QUIET_PERCENT for each in shares)

    def memory_mb(self) -> float:
        """With its workers. Pages that they share count once, where the system can tell."""
        family = [self.process, *self.process.children(recursive=True)]
        usages = (each.memory_full_info() for each in family)
        return sum(getattr(each, "pss", each.rss) for each in usages) / 1e6


@contextmanager
def serving(command: Sequence[object], env: Mapping[str, str] | None = None) -> Iterator[Running]:
    with tempfile.NamedTemporaryFile() as log:
        started, said = time.perf_counter(), Path(log.name).read_text
        process = subprocess.Popen(list(map(str, command)), env=env, stdout=log, stderr=log)
        try:
            while not (ready := re.search(r"ready at \S+:(\d+)", said())):
                if process.poll() is not None:
                    sys.exit(said())
                time.sleep(0.05)
            yield Running(psutil.Process(process.pid), int(ready[1]), time.perf_counter() - started)
        finally:
            process.terminate()
            process.wait()


@dataclass(frozen=True)
class Product:
    data_dir: Path
    terrain: Path

    @property
    def env(self) -> dict[str, str]:
        env = {name: value for name, value in os.environ.items() if not name.startswith("WSDB_")}
        env.pop("PYTHONDONTWRITEBYTECODE", None)  # or every start would compile wsdb again
        return env | {"WSDB_DATA_DIR": str(self.data_dir), "WSDB_TERRAIN": str(self.terrain)}

    def run(self, *arguments: object) -> Cost:
        with tempfile.TemporaryFile("w+") as errors:
            command = [*METERED, *WSDB, *map(str, arguments)]
            done = subprocess.run(command, env=self.env, stdout=subprocess.PIPE, stderr=errors)
            if done.returncode:
                errors.seek(0)
                sys.exit(errors.read())
        return Cost(*map(float, done.stdout.split()))

    def key(self, role: str, account: str = "bench") -> str:
        command = [*WSDB, "keys", "create", "--role", role, "--account", account]
        done = subprocess.run(command, env=self.env, capture_output=True, text=True, check=True)
        return done.stdout.strip()

    def serving(self, command: str, *arguments: object) -> AbstractContextManager[Running]:
        return serving([*WSDB, command, "--port", 0, *arguments], self.env)

    def installation(self) -> AbstractContextManager[Installation]:
        return closing(Installation(Settings(data_dir=self.data_dir, terrain=self.terrain)))


@dataclass(frozen=True)
class National:
    data: Path
    scratch: Path

    @property
    def files(self) -> list[Path]:
        names = "national", "us_boundary.geojson", "certified_devices.csv"
        return [self.data / name for name in names]

    @contextmanager
    def empty(self) -> Iterator[Product]:
        with tempfile.TemporaryDirectory() as folder:
            yield Product(Path(folder, "data"), self.data / "terrain/30s")

    @contextmanager
    def imported(self) -> Iterator[Product]:
        """A copy, so that no measure sees what another left."""
        with self.empty() as wsdb:
            if not (original := self.scratch / "imported").exists():
                Product(original, wsdb.terrain).run("import", *self.files)
            shutil.copytree(original, wsdb.data_dir)
            yield wsdb
