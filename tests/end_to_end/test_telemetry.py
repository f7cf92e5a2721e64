"""Traces, metrics and logs, of the server that the other tests have been using."""

import json
import re
import uuid
from datetime import timedelta

import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.installer import CONTACT, Installer
from tests.support.paws import Paws, airtime, device
from tests.support.product import eventually
from tests.support.prometheus import DASHBOARDS, RULES, panel_queries
from wsdb.routing import ServiceName


def traced():
    trace_id = uuid.uuid4().hex
    return trace_id, {"traceparent": f"00-{trace_id}-{'ab' * 8}-01"}


def check_lineage(collector, trace_id, names):
    eventually(lambda: len(collector.lineage(trace_id, names[-1])) >= len(names))
    line = collector.lineage(trace_id, names[-1])
    assert [each.name for each in line] == names
    return line


def test_a_trace_follows_a_plan_from_http_to_the_broadcasters_webhook(
    server, product, admin, new_key, webhooks, collector
):
    wish = {"callsign": "DEMO-T8", "webhook_url": webhooks.url(f"/{uuid.uuid4().hex}")}
    subscription = (
        "/v1/subscriptions/"
        + server.ok("POST", "/v1/subscriptions", new_key("broadcaster"), json=wish)["id"]
    )
    server.ok("POST", subscription + "/approval", admin)
    installer, (trace_id, headers) = Installer(server, new_key), traced()
    plan = installer.terms | {
        "channels": [8, 29],
        "max_eirp_dbm": 42,
        "fcc_id": "DEMO-WS1",
        "serial": trace_id,
    }
    server.ok("POST", "/v1/plans", installer.key, json=plan, headers=headers)

    consumed = [f"consume wsdb.{topic}" for topic in ("plans", "assessments", "notices-due")]
    line = check_lineage(collector, trace_id, ["POST /v1/plans", *consumed, "deliver webhook"])
    server.ok("DELETE", subscription, admin)
    if product.mode == "cluster":
        services = ["registry", "planning", "registry", "notification", "notification"]
        assert [each.service for each in line] == [f"wsdb-{name}" for name in services]
        check_lineage(collector, trace_id, ["POST /v1/plans", "relay wsdb.plans"])


def test_reports_that_share_a_batch_each_keep_their_own_trace(
    server, product, new_key, webhooks, collector
):
    account, trace_ids = uuid.uuid4().hex, []
    server.ok(
        "POST",
        "/v1/subscriptions",
        new_key("operator", account),
        json={"webhook_url": webhooks.url(f"/{account}")},
    )
    key = new_key("device", account)
    for trace_id, headers in (traced() for _ in range(6)):
        report = airtime(device(), product.clock() - timedelta(minutes=2), 40)
        server.ok("POST", "/v1/airtime", key, json=[report], headers=headers)
        trace_ids.append(trace_id)
    for trace_id in trace_ids:
        names = [
            "POST /v1/airtime",
            "consume wsdb.airtime",
            "consume wsdb.violations",
            "deliver webhook",
        ]
        check_lineage(collector, trace_id, names)


def test_every_metric_and_label_that_a_panel_or_an_alert_names_is_emitted(server, paws):
    groups = yaml.safe_load(RULES.read_text())["groups"]
    expressions = [each["expr"] for group in groups for each in group["rules"]]
    expressions += [expression for _, expression in panel_queries(DASHBOARDS)]
    wanted = set()
    for expression in expressions:
        grouped = re.findall(r"\w+", " ".join(re.findall(r"by \((.*?)\)", expression)))
        for name, selector in re.findall(r"(?<!:)\b(wsdb_\w+)(\{.*?\})?", expression):
            wanted |= {
                (name, label) for label in (None, *grouped, *re.findall(r"(\w+)[=!]", selector))
            }
    assert len({name for name, _ in wanted}) > 15

    def absent():
        families = text_string_to_metric_families(server.http.get("/metrics").text)
        return wanted - {
            (s.name, label) for f in families for s in f.samples for label in (None, *s.labels)
        }

    paws.spectrum(device("MODE_2"))
    assert eventually(lambda: not absent()), absent()


def test_an_administrator_sees_each_backlog_drain(server, admin):
    def backlog(service):
        return server.ok("GET", f"/v1/backlog/{service}", admin)

    drained = {"outbox_depth": 0, "consumer_lag": {"wsdb.airtime": 0}}
    eventually(lambda: backlog("dutycycle") == drained)
    assert backlog("availability")["outbox_depth"] is None


def test_logs_are_json_with_trace_ids_and_neither_they_nor_spans_hold_private_things(
    server, product, new_key, collector
):
    key, (trace_id, headers) = new_key("device"), traced()
    Paws(server, key).register()
    Installer(server, new_key).file()
    server.request("POST", f"/paws?key={key}", json={}, headers=headers)
    check_lineage(collector, trace_id, ["POST /paws"])

    logs = (
        [product.data_dir / f"cluster/logs/{name}.log" for name in ServiceName]
        if product.mode == "cluster"
        else [server.log]
    )
    text = "".join(path.read_text() for path in logs)
    lines = [json.loads(line) for line in text.splitlines() if " is ready at " not in line]
    assert [line["message"] for line in lines if line["trace_id"] == trace_id] == [
        "POST /paws: 200"
    ]
    text += "".join(each.text for each in collector.spans)
    for private in (key[-64:], product.admin[-64:], "12 Elm St", "@example.com", *CONTACT.values()):
        assert private not in text
