"""A Prometheus on this machine that scrapes what the chart's ServiceMonitor selects.

It does the Prometheus Operator's part itself, and reaches the pods through the API server.
"""

import re
import subprocess
from contextlib import contextmanager

import yaml

from tests.support.prometheus import running_prometheus

SWITCHES = "--set=monitoring.serviceMonitor.enabled=true,monitoring.prometheusRule.enabled=true"


@contextmanager
def scraping(site, folder):
    rendered = site.namespace.helm("template", "wsdb", *site.chart(), SWITCHES)
    specs = {each["kind"]: each.get("spec") for each in filter(None, yaml.safe_load_all(rendered))}
    (rule_file := folder / "rules.yaml").write_text(yaml.safe_dump(specs["PrometheusRule"]))
    command = [*site.namespace.kubectl_command, "proxy", "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as proxy:
        try:
            address = re.search(r"127\.0\.0\.1:\d+", proxy.stdout.readline())[0]
            targets = list(_targets(site.namespace, specs["ServiceMonitor"], address))
            configs = [{"job_name": "wsdb", "static_configs": targets}]
            with running_prometheus(configs, rule_file) as prometheus:
                yield prometheus
        finally:
            proxy.kill()


def _targets(namespace, monitor, proxy_address):
    (endpoint,) = monitor["endpoints"]
    for service in namespace.get("services", _selector(**monitor["selector"])):
        (port,) = (each for each in service["spec"]["ports"] if each["name"] == endpoint["port"])
        for pod in namespace.get("pods", _selector(service["spec"]["selector"])):
            name, own = pod["metadata"]["name"], service["metadata"]["name"]
            path = f"/api/v1/namespaces/{namespace.name}/pods/{name}:{port['port']}/proxy"
            labels = {
                "__metrics_path__": path + endpoint["path"],
                "instance": f"{pod['status']['podIP']}:{port['port']}",
                "job": own,
                "namespace": namespace.name,
                "service": own,
                "pod": name,
                "container": pod["spec"]["containers"][0]["name"],
                "endpoint": endpoint["port"],
            }
            yield {"targets": [proxy_address], "labels": labels}


def _selector(matchLabels, matchExpressions=()):  # noqa: N803  (Kubernetes's names)
    terms = [f"{name}={value}" for name, value in matchLabels.items()]
    terms += [
        f"{each['key']} {each['operator'].lower()} ({','.join(each['values'])})"
        for each in matchExpressions
    ]
    return f"--selector={','.join(terms)}"
