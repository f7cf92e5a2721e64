import json
import re
import shutil

import yaml

from tests.deployment.manifests import CHART, DEVELOPMENT, of_kind, rendered
from tests.support.prometheus import RULES
from tests.support.tools import PROJECT, run
from wsdb.routing import ServiceName

CASES = PROJECT / "deploy/prometheus/alerts.test.yaml"
KINDS = {"serviceMonitor": "ServiceMonitor", "prometheusRule": "PrometheusRule"}
KINDS |= {"dashboards": "ConfigMap"}


def switched_on(*switches):
    return "-f", DEVELOPMENT, *(f"--set=monitoring.{each}.enabled=true" for each in switches)


def monitoring_kinds(manifests):
    return {each["kind"] for each in manifests} & set(KINDS.values())


def test_every_alert_fires_when_it_should_and_has_an_entry_in_the_manual():
    run("promtool", "test", "rules", CASES)
    groups = yaml.safe_load(RULES.read_text())["groups"]
    alerts = {each["alert"] for group in groups for each in group["rules"] if "alert" in each}
    cases = yaml.safe_load(CASES.read_text())["tests"]
    tested = {
        (each["alertname"], bool(each["exp_alerts"]))
        for case in cases
        for each in case["alert_rule_test"]
    }
    assert tested == {(name, fires) for name in alerts for fires in (False, True)}
    assert set(re.findall(r"`(Wsdb\w+)`", (PROJECT / "docs/alerts.md").read_text())) == alerts


def test_each_switch_adds_its_own_kind_alone():
    assert not monitoring_kinds(rendered(*switched_on()))
    for switch, kind in KINDS.items():
        assert monitoring_kinds(rendered(*switched_on(switch))) == {kind}


def test_the_packaged_chart_holds_the_rules_and_dashboards_of_the_released_paths(tmp_path):
    run("helm", "package", CHART, "--destination", tmp_path)
    manifests = rendered(*switched_on(*KINDS), chart=next(tmp_path.glob("*.tgz")))
    (rule,) = of_kind(manifests, "PrometheusRule").values()
    assert rule["spec"] == yaml.safe_load((PROJECT / "deploy/prometheus/alerts.yaml").read_text())
    maps = of_kind(manifests, "ConfigMap").values()
    assert [each["metadata"]["labels"]["grafana_dashboard"] for each in maps] == ["1", "1"]
    assert {name: json.loads(text) for each in maps for name, text in each["data"].items()} == {
        f"wsdb-{path.name}": json.loads(path.read_text())
        for path in (PROJECT / "deploy/grafana").iterdir()
    }


def test_every_service_is_scraped_but_the_gateway():
    options = "--set=monitoring.serviceMonitor.labels.release=stack"
    manifests = rendered(*switched_on("serviceMonitor"), options)
    (monitor,) = of_kind(manifests, "ServiceMonitor").values()
    assert monitor["metadata"]["labels"]["release"] == "stack"
    assert monitor["spec"]["endpoints"] == [{"port": "http", "path": "/metrics", "interval": "30s"}]
    selector = monitor["spec"]["selector"]
    (left_out,) = selector["matchExpressions"]
    assert left_out["operator"] == "NotIn"
    scraped = {
        (name, port["name"])
        for name, each in of_kind(manifests, "Service").items()
        if selector["matchLabels"].items() <= (labels := each["metadata"]["labels"]).items()
        and labels[left_out["key"]] not in left_out["values"]
        for port in each["spec"]["ports"]
    }
    assert scraped == {(f"wsdb-{name}", "http") for name in ServiceName}


def test_values_from_before_there_was_monitoring_still_render(tmp_path):
    """As `helm upgrade --reuse-values` gives them: with none of the new defaults."""
    chart = shutil.copytree(PROJECT / CHART, tmp_path / "wsdb")
    values = yaml.safe_load((chart / "values.yaml").read_text())
    del values["monitoring"]
    (chart / "values.yaml").write_text(yaml.safe_dump(values))
    assert not monitoring_kinds(rendered(*switched_on(), chart=chart))
    manifests = rendered(*switched_on(*KINDS), chart=chart)
    assert monitoring_kinds(manifests) == set(KINDS.values())
    for each in of_kind(manifests, "ConfigMap").values():
        assert each["metadata"]["labels"]["grafana_dashboard"] == "1"
