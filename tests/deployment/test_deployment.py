"""The image, the chart, Compose and Skaffold, checked by their own tools and by the product."""

import json
import re

import pytest
import typer
import yaml

from tests.deployment.manifests import (
    CHART,
    DEVELOPMENT,
    EXAMPLE,
    containers,
    environment,
    of_kind,
    pods,
    rendered,
)
from tests.support.tools import PROJECT, attempt, run
from wsdb.hosting.gateway import urls_in
from wsdb.routing import PATH_PREFIXES, ServiceName
from wsdb.wiring import check_can_run_apart
from wsdb_cli.main import app
from wsdb_geo.places.region_tiles import area_named, squares_for
from wsdb_runtime.settings import Settings

SECRET = {
    "databaseUrl": "postgresql://wsdb@db/wsdb",
    "serviceToken": "t" * 32,
    "redisUrl": "redis://cache",
}
SECRET |= dict.fromkeys(("kafkaPassword", "smtpPassword", "peerKey", "otlpHeaders"), "a=b")
SECRET |= {"oidcClientSecret": "s"}
VALUES = {
    "claim": ("--set", "terrain.existingClaim=tiles,terrain.preparedClaim=prepared"),
    "example": ("-f", EXAMPLE),
    "development": ("-f", DEVELOPMENT),
    "operated": ("-f", EXAMPLE, "-f", "tests/deployment/pod_options.yaml"),
}


@pytest.fixture(scope="module", params=VALUES)
def options(request):
    return VALUES[request.param]


@pytest.fixture(scope="module")
def manifests(options):
    return rendered(*options)


def check_accepted(arguments, env):
    given = {name.removeprefix("WSDB_").lower(): value for name, value in env.items() if value}
    settings = Settings(**given)  # which refuses a name that it does not know
    name, *rest = arguments
    parameters = typer.main.get_command(app).commands[name].make_context(name, rest).params
    if name == "service":
        check_can_run_apart(settings, ServiceName(parameters["name"]))
    if name == "gateway":
        urls_in(parameters["services"])
    if name in ("migrate", "fetch", "backup", "restore"):
        assert settings.database_url
    if parameters.get("region"):
        assert squares_for(area_named(parameters["region"]))
    assert parameters.get("host", "0.0.0.0") == "0.0.0.0"
    assert parameters.get("port", 8000) == 8000


def test_the_chart_passes_helm_lint_and_the_strict_schemas_of_kubernetes(
    options, manifests, tmp_path
):
    run("helm", "lint", "--strict", CHART, *options)
    everything = manifests + rendered(chart="deploy/development")
    (path := tmp_path / "all.yaml").write_text(yaml.safe_dump_all(everything))
    assert run("kubernetes-validate", "--strict", path).count("passed for resource") == len(
        everything
    )


def test_the_product_accepts_every_rendered_command_and_setting(manifests):
    ours = [each for pod in pods(manifests) for each in containers(pod) if "args" in each]
    assert {each["args"][1] for each in ours if each["args"][0] == "service"} == set(ServiceName)
    for container in ours:
        check_accepted(container["args"], environment(container, SECRET))


def test_every_pod_is_confined_and_has_what_it_mounts(manifests):
    for pod in pods(manifests):
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        for each in containers(pod):
            assert each["securityContext"]["readOnlyRootFilesystem"]
            assert {"cpu", "memory"} <= each["resources"]["requests"].keys()
            assert {m["name"] for m in each["volumeMounts"]} == {
                v["name"] for v in pod["spec"]["volumes"]
            }


@pytest.mark.parametrize("options", [VALUES["claim"], VALUES["operated"]], scope="module")
def test_every_pod_has_a_network_policy_and_every_service_a_budget(manifests):
    selectors = [
        each["spec"]["podSelector"]["matchLabels"]
        for each in of_kind(manifests, "NetworkPolicy").values()
    ]
    for pod in pods(manifests):
        assert sum(each.items() <= pod["metadata"]["labels"].items() for each in selectors) == 1
    deployments = of_kind(manifests, "Deployment")
    assert (
        deployments.keys()
        == of_kind(manifests, "PodDisruptionBudget").keys()
        == of_kind(manifests, "Service").keys()
    )
    scaled = {name for name, each in deployments.items() if "replicas" not in each["spec"]}
    assert "wsdb-availability" in scaled == of_kind(manifests, "HorizontalPodAutoscaler").keys()


def test_the_ingress_has_tls_and_routes_as_the_gateway_does():
    (ingress,) = of_kind(rendered("-f", EXAMPLE), "Ingress").values()
    assert ingress["spec"]["tls"][0]["hosts"] == ["wsdb.example.com"]
    routes = {
        each["path"]: each["backend"]["service"]["name"]
        for each in ingress["spec"]["rules"][0]["http"]["paths"]
    }
    for each in ingress["spec"]["rules"][0]["http"]["paths"]:  # as ingress-nginx 1.12 validates
        assert each["pathType"] == "ImplementationSpecific" or re.fullmatch(
            r"[\w/-]+", each["path"]
        )
    pages = dict.fromkeys(
        ("/", "/console", "/docs", "/openapi.json", "/static-offline-docs", "/v1/health"),
        "wsdb-gateway",
    )
    assert routes == pages | {
        path: f"wsdb-{name}" for name, paths in PATH_PREFIXES.items() for path in paths
    }


@pytest.mark.parametrize(("name", "host"), [("planning", "availability"), ("history", "registry")])
def test_a_service_with_no_deployment_is_run_by_its_host_which_gets_its_routes(name, host):
    def host_is_alone(manifests):
        pod = of_kind(manifests, "Deployment")[f"wsdb-{host}"]["spec"]["template"]["spec"]
        return "--alone" in pod["containers"][0]["args"]

    assert host_is_alone(rendered("-f", EXAMPLE))
    manifests = rendered("-f", EXAMPLE, "--set", f"services.{name}=null")
    assert not host_is_alone(manifests)
    assert f"wsdb-{name}" not in json.dumps(manifests)
    (ingress,) = of_kind(manifests, "Ingress").values()
    paths = ingress["spec"]["rules"][0]["http"]["paths"]
    backends = {each["path"]: each["backend"]["service"]["name"] for each in paths}
    assert backends[f"/v1/backlog/{name}"] == f"wsdb-{host}"


@pytest.mark.parametrize(
    "value",
    [
        "kafka.broker=x",
        "services.registry.replicas=0",
        "settings.WSDB_SMTP_PASSWORD=x",
        "ingress.enabled=true",
        "terrain.region=37",
    ],
)
def test_the_values_schema_refuses_a_mistake(value):
    assert "schema" in attempt("helm", "template", CHART, "--set", value).stderr


def test_the_chart_asks_for_terrain():
    assert "set terrain.region" in attempt("helm", "template", CHART).stderr


def test_the_values_schema_refuses_every_secret_as_a_plain_setting():
    schema = json.loads((PROJECT / CHART / "values.schema.json").read_text())
    secrets = {
        f"WSDB_{name.upper()}"
        for name, each in Settings.model_fields.items()
        if "SecretStr" in str(each.annotation)
    }
    assert set(schema["properties"]["settings"]["propertyNames"]["not"]["enum"]) == secrets


def test_the_dockerfile_passes_hadolint_and_runs_the_product_as_a_user():
    run("hadolint", "Dockerfile")
    text = (PROJECT / "Dockerfile").read_text()
    assert re.search(r"^USER [1-9]", text, re.MULTILINE)
    check_accepted(
        json.loads(re.search(r"^CMD (.*)", text, re.MULTILINE)[1]),
        dict(re.findall(r"(WSDB_\w+)=(\S+)", text)),
    )
    allowed = (PROJECT / ".dockerignore").read_text().split()
    for sources in re.findall(r"^COPY (?!--from)(.*) \S+$", text, re.MULTILINE):
        assert all(f"!{each}" in allowed and (PROJECT / each).exists() for each in sources.split())


def test_the_compose_file_is_valid_and_the_product_accepts_it():
    run("check-jsonschema", "--builtin-schema", "vendor.compose-spec", "compose.yaml")
    text = re.sub(r"\$\{\w+:-(\w+)\}", r"\1", (PROJECT / "compose.yaml").read_text())
    services = yaml.safe_load(re.sub(r"\$\{.*?\}", "p" * 32, text))["services"]
    ours = {name: each for name, each in services.items() if "build" in each}
    assert ours.keys() == {*ServiceName, "gateway", "migrate"}
    for each in ours.values():
        check_accepted(each["command"], each["environment"])


def test_skaffold_is_valid_and_its_development_profile_renders(shared):
    run(
        "check-jsonschema",
        "--schemafile",
        shared / "data/schemas/skaffold-v4beta13.json",
        "skaffold.yaml",
    )
    (profile,) = yaml.safe_load((PROJECT / "skaffold.yaml").read_text())["profiles"]
    manifests = [
        each
        for release in profile["deploy"]["helm"]["releases"]
        for each in rendered(
            *(f"--values={path}" for path in release.get("valuesFiles", ())),
            *(f"--set={name}=x" for name in release.get("setValueTemplates", ())),
            chart=release["chartPath"],
        )
    ]
    wanted = {
        "wsdb-kafka",
        "wsdb-postgres",
        "wsdb-redis",
        profile["portForward"][0]["resourceName"],
    }
    assert wanted <= of_kind(manifests, "Service").keys()
