"""A real Prometheus on loopback, and the dashboards' queries put to it."""

import json
import math
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import yaml

from tests.support.product import eventually
from tests.support.tools import PROJECT, tool
from wsdb.processes import free_port

RULES = PROJECT / "charts/wsdb/files/prometheus/alerts.yaml"
DASHBOARDS = [
    json.loads(path.read_text())
    for path in sorted(PROJECT.glob("charts/wsdb/files/grafana/*.json"))
]


def panel_queries(dashboards):
    """Lists each query with its panel's title, and with Grafana's variable filled in."""
    return [
        (panel["title"], target["expr"].replace("$__rate_interval", "5m"))
        for dashboard in dashboards
        for panel in dashboard["panels"]
        for target in panel["targets"]
    ]


class Prometheus:
    def __init__(self, http):
        self._http = http

    def query(self, expr):
        """Gives the labels and the present value of each series."""
        reply = self._http.get("/api/v1/query", params={"query": expr})
        assert reply.is_success, reply.text
        return [(e["metric"], float(e["value"][1])) for e in reply.json()["data"]["result"]]

    def wait_until_scraped(self):
        """Waits until every target is up. A rate sees only what is counted after that."""
        eventually(self._is_scraped)

    def panels_without_data(self, dashboards, seconds=60):
        """Lists the titles and queries that give no series, or only NaN, for that long.

        On a busy host a scrape can outlast its 2 s, which hides its gauges until the next.
        """
        empty, deadline = panel_queries(dashboards), time.monotonic() + seconds
        while True:
            empty = [each for each in empty if all(math.isnan(v) for _, v in self.query(each[1]))]
            if not empty or time.monotonic() >= deadline:
                return empty
            time.sleep(0.5)

    def _is_scraped(self):
        targets = self._http.get("/api/v1/targets").json()["data"]["activeTargets"]
        return targets and all(each["health"] == "up" for each in targets)


@contextmanager
def running_prometheus(scrape_configs, rule_file=RULES):
    """It scrapes, and evaluates the rules, every 2 s."""
    address = f"127.0.0.1:{free_port()}"
    config = {
        "global": {"scrape_interval": "2s", "evaluation_interval": "2s"},
        "rule_files": [str(Path(rule_file).resolve())],
        "scrape_configs": scrape_configs,
    }
    with (
        tempfile.TemporaryDirectory() as folder,
        (log := Path(folder, "log")).open("w") as output,
        httpx.Client(base_url=f"http://{address}", timeout=30, trust_env=False) as http,
    ):
        Path(folder, "config.yaml").write_text(yaml.safe_dump(config))
        options = ["--config.file=config.yaml", "--storage.tsdb.path=data"]
        command = [tool("prometheus"), *options, f"--web.listen-address={address}"]
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)

        def is_ready():
            assert process.poll() is None, log.read_text()
            with suppress(httpx.TransportError):
                return http.get("/-/ready").is_success

        try:
            eventually(is_ready)
            yield Prometheus(http)
        finally:
            process.kill()
            process.wait()
