"""The chart as Helm renders it, and what each of its containers is told."""

import yaml

from tests.support.tools import run

CHART = "charts/wsdb"
EXAMPLE, DEVELOPMENT = "deploy/values.example.yaml", "deploy/values.development.yaml"


def rendered(*options, chart=CHART):
    return list(filter(None, yaml.safe_load_all(run("helm", "template", "wsdb", chart, *options))))


def of_kind(manifests, kind):
    return {each["metadata"]["name"]: each for each in manifests if each["kind"] == kind}


def pods(manifests):
    for each in manifests:
        spec = each.get("spec", {})
        if each["kind"] == "Pod":
            yield each
        elif template := spec.get("jobTemplate", {"spec": spec})["spec"].get("template"):
            yield template


def containers(pod):
    return pod["spec"].get("initContainers", []) + pod["spec"]["containers"]


def environment(container, secret):
    env = {}
    for each in container["env"]:
        if "value" in each:
            env[each["name"]] = each["value"]
        elif (wanted := each["valueFrom"]["secretKeyRef"])["key"] in secret or not wanted[
            "optional"
        ]:
            env[each["name"]] = secret[wanted["key"]]
    return env
