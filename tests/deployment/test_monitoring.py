import json
import re

import yaml

from tests.support.tools import PROJECT, run

RULES = PROJECT / "deploy/prometheus"


def test_every_alert_fires_when_it_should_and_has_an_entry_in_the_manual():
    run("promtool", "test", "rules", RULES / "alerts.test.yaml")
    alerts = {
        each["alert"]
        for each in yaml.safe_load((RULES / "alerts.yaml").read_text())["groups"][0]["rules"]
    }
    cases = yaml.safe_load((RULES / "alerts.test.yaml").read_text())["tests"]
    tested = {
        (each["alertname"], bool(each["exp_alerts"]))
        for case in cases
        for each in case["alert_rule_test"]
    }
    assert tested == {(name, fires) for name in alerts for fires in (False, True)}
    assert set(re.findall(r"`(Wsdb\w+)`", (PROJECT / "docs/alerts.md").read_text())) == alerts


def test_prometheus_can_parse_every_query_of_the_dashboards(tmp_path):
    rules = [
        {
            "record": f"{path.stem}:{panel['id']}:{each['refId']}",
            "expr": each["expr"].replace("$__rate_interval", "5m"),
        }
        for path in PROJECT.glob("deploy/grafana/*.json")
        for panel in json.loads(path.read_text())["panels"]
        for each in panel["targets"]
    ]
    assert len(rules) > 15
    (path := tmp_path / "panels.yaml").write_text(
        yaml.safe_dump({"groups": [{"name": "panels", "rules": rules}]})
    )
    assert f"{len(rules)} rules found" in run("promtool", "check", "rules", path)
