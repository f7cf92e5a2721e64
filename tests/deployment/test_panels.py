"""A real Prometheus scrapes a new installation, in which nothing has gone wrong."""

import re
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest

from tests.end_to_end.test_registrations import booking
from tests.support.paws import Paws, call, device
from tests.support.product import eventually
from tests.support.prometheus import DASHBOARDS, running_prometheus
from wsdb.routing import ServiceName

OPERATORS_LABELS = "job", "namespace", "service", "pod", "container", "endpoint"


def as_a_pod(name, text):
    """Makes a scrape configuration with the labels that the Prometheus Operator adds."""
    address = re.search(r"ready at http://([\d.:]+)", text)[1]
    target = {"targets": [address], "labels": dict.fromkeys(OPERATORS_LABELS, str(name))}
    return {"job_name": str(name), "static_configs": [target]}


def check_watched(prometheus):
    def values(name):
        return [value for _, value in prometheus.query(f"last_over_time(wsdb_{name}[5m])")]

    assert prometheus.panels_without_data(DASHBOARDS) == []
    # The import came before the replicas started, so only the booking is timed.
    eventually(lambda: set(values("enforcement_seconds_count")) == {1})
    eventually(lambda: set(values("committed_version")) == set(values("enforced_version")))
    eventually(lambda: sum(values('paws_calls_total{code!="0"}')) == 1)
    assert set(values("paws_faults_total")) == {0}
    assert prometheus.query('ALERTS{alertname=~"WsdbBudget.*"}') == []


@pytest.mark.long
@pytest.mark.parametrize("mode", ["serve", "cluster"])
def test_every_panel_has_data_after_an_import_a_booking_and_some_polls(wsdb, region, mode):
    wsdb.run("import", region / "files")
    admin = wsdb.key("admin")
    with wsdb.serving(mode) as server, ExitStack() as stack:
        front = {"job_name": "wsdb", "static_configs": [{"targets": [server.url[7:]]}]}
        logs = {name: wsdb.data_dir / f"cluster/logs/{name}.log" for name in ServiceName}
        logs = logs if mode == "cluster" else {"serve": server.log}
        pods = [as_a_pod(name, log.read_text()) for name, log in logs.items()]
        direct, through_the_front = (
            stack.enter_context(running_prometheus(each)) for each in (pods, [front])
        )
        paws, radio = Paws(server, admin), device("MODE_2")
        paws.spectrum(radio)
        for prometheus in (direct, through_the_front):
            prometheus.wait_until_scraped()
        assert direct.panels_without_data(DASHBOARDS, seconds=0)  # there is no booking to time yet

        server.ok("POST", "/v1/microphones", admin, json=booking(datetime.now(UTC)))
        assert "error" in paws.send(call("getSpectrum"))  # the device's own mistake
        for prometheus in (direct, through_the_front):
            polled = 'sum(rate(wsdb_paws_calls_total{code="0"}[5m])) > 0'
            eventually(lambda p=prometheus, q=polled: paws.spectrum(radio) and p.query(q))
            check_watched(prometheus)
        for label in OPERATORS_LABELS:  # Prometheus renames ours, where they collide
            assert direct.query(f'{{exported_{label}!=""}}') == []
