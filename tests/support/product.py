"""Runs the real command, as a user would."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest

from tests.support import warm_start


def eventually(check, seconds=60, rest_s=0.05):
    """Polls until `check` gives something true, and returns it."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"still not true after {seconds} s"
        time.sleep(rest_s)
    return result


def needs_java():
    if not (shutil.which("java") and shutil.which("mvn")):
        pytest.skip("needs Java and Maven, to run Apache Kafka")


class MovableClock:
    def __init__(self, path):
        self.path, self.ahead = path, timedelta()
        self.advance()

    def __call__(self):
        return datetime.now(UTC) + self.ahead

    def advance(self, **step):
        self.ahead += timedelta(**step)
        (draft := self.path.with_suffix(".new")).write_text(str(self.ahead.total_seconds()))
        draft.replace(self.path)


class Product:
    def __init__(self, data_dir, terrain=None, **settings):
        self.data_dir = data_dir
        self.command = list(warm_start.COMMAND)
        settings |= {"data_dir": data_dir, "terrain": terrain or ""}
        self.env = os.environ | {f"WSDB_{name.upper()}": str(v) for name, v in settings.items()}
        self._started = 0

    def attempt(self, *args):
        command = [*self.command, *map(str, args)]
        done = warm_start.run(command, self.env, timeout=200)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def run(self, *args):
        done = self.attempt(*args)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def refusal(self, *args):
        done = self.attempt(*args)
        assert done.returncode != 0
        assert done.stdout == ""
        return done.stderr

    def channels(self, lat, lon, *options):
        return json.loads(self.run("channels", "--lat", lat, "--lon", lon, "--json", *options))

    def key(self, role, account=None):
        return self.run(
            "keys", "create", "--role", role, *(["--account", account] * bool(account))
        ).strip()

    def start(self, *args):
        self._started += 1
        log = self.data_dir.with_name(f"{self.data_dir.name}-{args[0]}-{self._started}.log")
        with log.open("w") as output:
            command = [*self.command, *map(str, args)]
            process = subprocess.Popen(command, env=self.env, stdout=output, stderr=output)
        return Server(process, log)

    def inject_clock(self):
        """Every process of this product then reads the time from the clock that is returned."""
        clock = MovableClock(self.data_dir.with_name("clock"))
        paths = str(Path(__file__).with_name("clocked")), self.env.get("PYTHONPATH")
        self.env |= {
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
            "CLOCK_FILE": str(clock.path),
        }
        return clock

    @contextmanager
    def serving(self, command="serve", *args):
        if command == "cluster":
            needs_java()
        server = self.start(command, "--port", 0, *args)
        try:
            yield server.wait_until_ready()
        finally:
            server.stop()


class Server:
    def __init__(self, process, log):
        self.process, self.log, self.http = process, log, None

    def wait_until_ready(self, verify=True):
        def address():
            assert self.process.poll() is None, self.log.read_text()
            return re.search(r"ready at (\S+)", self.log.read_text())

        self.url = eventually(address, 180)[1]
        self.http = httpx.Client(base_url=self.url, timeout=30, trust_env=False, verify=verify)
        return self

    def request(self, method, path, key=None, **options):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return self.http.request(
            method, path, headers=headers | options.pop("headers", {}), **options
        )

    def ok(self, method, path, key=None, **options):
        response = self.request(method, path, key, **options)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def plan(self, lat, lon, **parameters):
        return self.http.get(
            "/v1/channels", params={"lat": lat, "lon": lon, "height": 30} | parameters
        )

    def wait_until_current(self):
        """Waits until every replica has all that has been accepted so far."""
        since = {"accepted_at": datetime.now(UTC).isoformat()}
        eventually(lambda: self.ok("GET", "/v1/in-force", params=since)["is_in_force"])

    def stop(self):
        if self.http:
            self.http.close()
        self.process.send_signal(signal.SIGTERM)
        try:
            return self.process.wait(90)
        finally:
            self.process.kill()


def powers(answer):
    return {each["channel"]: each["max_eirp_dbm"] for each in answer["channels"]}
