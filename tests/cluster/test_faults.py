"""`wsdb cluster` under continuous writes, while each of its parts is killed in turn."""

import os
import re
import shutil
import signal
import threading
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest

from tests.support.paws import OWNER, Paws, airtime, at, call, device, whole_channels
from tests.support.product import Product, Server, eventually, needs_java
from tests.support.worlds import write_csv

PARTS = (
    "registry",
    "history",
    "ingestion",
    "availability",
    "planning",
    "notification",
    "dutycycle",
    "redis",
    "postgres",
    "kafka",
)
MOST_ROUNDS = 2000


def place(number):
    return 38.5 + number % 17 * 0.1, -101.9 + number % 23 * 0.1


class Writer(threading.Thread):
    """Sends each write once, and remembers those that were acknowledged."""

    def __init__(self, server, key):
        super().__init__(daemon=True)
        self.server, self.key, self.is_stopping = server, key, threading.Event()
        self.sensor, self.began = device(), datetime.now(UTC) - timedelta(minutes=10)
        self.devices, self.subscriptions, self.bursts, self.unacknowledged_bursts = {}, [], [], []

    def run(self):
        for number in range(MOST_ROUNDS):
            if self.is_stopping.wait(0.2):
                return
            descriptor, email = device(), f"n{number}@example.com"
            where = {"location": at(*place(number)), "antenna": {"height": 20}}
            if "result" in self.post(
                "/paws", call("register", deviceDesc=descriptor, deviceOwner=OWNER, **where)
            ):
                self.devices[number] = descriptor
            if number % 3 == 0 and self.post("/v1/subscriptions", {"email": email}):
                self.subscriptions.append(email)
            burst = airtime(self.sensor, self.began + timedelta(milliseconds=10 * number), 0.001)
            (
                self.bursts if self.post("/v1/airtime", [burst]) else self.unacknowledged_bursts
            ).append(burst)

    def post(self, path, body):
        with suppress(httpx.TransportError):
            if (response := self.server.request("POST", path, self.key, json=body)).is_success:
                return response.json()
        return {}

    def wait_for_more(self):
        def counts():
            return len(self.devices), len(self.subscriptions), len(self.bursts)

        before = counts()
        eventually(
            lambda: all(now > then + 1 for now, then in zip(counts(), before, strict=True)), 90
        )


def everything(server, path, key):
    pages = (server.ok("GET", path, key, params={"offset": n, "limit": 1000}) for n in (0, 1000))
    return [each for page in pages for each in page]


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.long
@pytest.mark.timeout(600)
def test_nothing_acknowledged_is_lost_or_doubled(wsdb, region, tmp_path):
    wsdb.run("import", region / "files")
    key, home = wsdb.key("admin"), wsdb.data_dir / "cluster"
    sites = write_csv(
        tmp_path / "sites.csv",
        [{"callsign": "WNEW", "channel_number": 16, "latitude": 39.5, "longitude": -101}],
    )

    def pid_of(part):
        return int((home / "pids" / f"{part}.pid").read_text().split()[0])

    with wsdb.serving("cluster", "--replicas", 2) as server:
        (writer := Writer(server, key)).start()
        for part in PARTS:
            writer.wait_for_more()
            os.kill(pid := pid_of(part), signal.SIGKILL)
            if part in ("ingestion", "kafka"):
                wsdb.run(
                    "import",
                    "--force",
                    sites
                    if part == "kafka"
                    else write_csv(
                        tmp_path / "old.csv",
                        [
                            {
                                "callsign": "WOLD",
                                "channel_number": 18,
                                "latitude": 39,
                                "longitude": -101,
                            }
                        ],
                    ),
                )
            eventually(lambda part=part, pid=pid: pid_of(part) != pid)
            eventually(lambda: server.http.get("/readyz").is_success, 120)
        writer.wait_for_more()
        # Last of all, the whole cluster at once.
        children = psutil.Process(server.process.pid).children(recursive=True)
        server.process.kill()
        writer.is_stopping.set()
        writer.join()

    with wsdb.serving("cluster", "--replicas", 2) as server:
        assert all(map(is_gone, children))
        stored = {
            each["serial"]: each["revision"] for each in everything(server, "/v1/devices", key)
        }
        assert {stored[each["serialNumber"]] for each in writer.devices.values()} == {1}
        emails = Counter(each["email"] for each in everything(server, "/v1/subscriptions", key))
        assert {emails[each] for each in writer.subscriptions} == {1}

        # A device repeats what was not acknowledged, some of which did arrive.
        server.ok("POST", "/v1/airtime", key, json=writer.unacknowledged_bursts)
        total_s = (len(writer.bursts) + len(writer.unacknowledged_bursts)) / 1000
        path = f"/v1/airtime/DEMO-WS1/{writer.sensor['serialNumber']}"
        eventually(lambda: server.ok("GET", path, key)["used_s"] == total_s)
        assert wsdb.run("dead-letters", "list") == ""

        answers = []
        for name in ("availability", "availability-2"):
            url = re.findall(r"ready at (\S+)", (home / "logs" / f"{name}.log").read_text())[-1]
            replica = Server(None, None)
            with httpx.Client(base_url=url, trust_env=False) as replica.http:
                portable = {"deviceDesc": device("MODE_2"), "location": at(*place(0))}
                assert Paws(replica, key).result("getSpectrum", **portable)["wsdbDataVersion"] == 3
                answers.append(
                    [
                        whole_channels(Paws(replica, key).spectrum(d, at(*place(n))))
                        for n, d in writer.devices.items()
                    ]
                )
        children = psutil.Process(server.process.pid).children(recursive=True)
    assert server.process.returncode == 0
    assert all(map(is_gone, children))

    fresh = Product(tmp_path / "fresh", region / "terrain")
    fresh.run("import", region / "files")
    fresh.run("import", "--force", sites)
    with fresh.serving() as alone:
        paws = Paws(alone, fresh.key("device"))
        expected = [
            whole_channels(paws.spectrum(d, at(*place(n)), owner=OWNER, antenna={"height": 20}))
            for n, d in writer.devices.items()
        ]
    assert answers[0] == answers[1] == expected
    # The commands still find the data, though the cluster has stopped.
    assert wsdb.channels(39.39, -101.05, "--height", 20)["data_version"] == 3


def test_a_cluster_says_what_to_install(wsdb, tmp_path):
    needs_java()
    (programs := tmp_path / "bin").mkdir()
    wsdb.env |= {"PATH": str(programs), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert "Install Java 17" in wsdb.refusal("cluster", "--port", 0)
    (programs / "java").symlink_to(shutil.which("java"))
    assert "Install Maven" in wsdb.refusal("cluster", "--port", 0)
