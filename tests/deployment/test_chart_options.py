"""What the chart makes of an operator's values."""

import json
import shutil

import pytest
import yaml

from tests.deployment.manifests import CHART, EXAMPLE, containers, of_kind, pods, rendered
from tests.support.tools import PROJECT, attempt
from wsdb_geo.places.region_tiles import area_named, squares_for

GI = 2**30
TILE_BYTES, PREPARED_BYTES = 0.9e9 / 84, 2.3e9 / 84  # as docs/performance.md measures Montana's


def by_component(manifests):
    labelled = ((each["metadata"]["labels"], each) for each in pods(manifests))
    return {labels["app.kubernetes.io/component"]: each for labels, each in labelled}


def prepared_volume(pod):
    return next(each for each in pod["spec"]["volumes"] if each["name"] == "prepared-terrain")


def test_options_reach_every_pod_and_a_components_own_win():
    found = by_component(rendered("-f", EXAMPLE, "-f", "tests/deployment/pod_options.yaml"))
    jobs = {"migrate", "terrain", "refresh", "backup", "restore", "test"}
    assert jobs | {"availability", "gateway"} < found.keys()
    for name, pod in found.items():
        assert pod["metadata"]["labels"]["team"] == "spectrum"
        assert pod["metadata"]["annotations"]["mesh"] == ("off" if name in jobs else "on")
        assert pod["spec"]["priorityClassName"] == ("highest" if name == "availability" else "high")
        assert "ssd" in json.dumps(pod["spec"]["affinity"])
        assert pod["spec"].get("serviceAccountName") == (None if name == "migrate" else "wsdb")
        for each in containers(pod):
            assert {"name": "roots", "mountPath": "/etc/roots"} in each["volumeMounts"]
            assert "env" not in each or {"name": "WSDB_HISTORY_DAYS", "value": "30"} in each["env"]
    assert found["availability"]["metadata"]["annotations"]["prometheus.io/scrape"] == "true"


@pytest.mark.parametrize(
    "region",
    ["MT", "north dakota, Idaho and wy", "Washington, D.C.", "lower 48,AK", "37,-103,41,-98",
     "24,-125,50,-66", "60,-165,71,-141", "51,172,53,-170"],
)  # fmt: skip
def test_the_volumes_fit_the_region(region):
    values = {"region": region, "size": "1Gi"}
    manifests = rendered("--set-json", f"terrain={json.dumps(values)}")
    tiles, pod = len(squares_for(area_named(region))), by_component(manifests)["availability"]
    claim = of_kind(manifests, "PersistentVolumeClaim")["wsdb-terrain"]["spec"]["resources"]
    assert int(claim["requests"]["storage"].removesuffix("Gi")) * GI > tiles * TILE_BYTES
    limit = prepared_volume(pod)["emptyDir"]["sizeLimit"]
    needed_gi = tiles * PREPARED_BYTES / GI
    assert needed_gi < int(limit.removesuffix("Gi")) < 3 * needed_gi + 7
    assert pod["spec"]["containers"][0]["resources"]["requests"]["ephemeral-storage"] == limit


def test_a_claim_keeps_the_size_that_it_was_made_with():
    claims = of_kind(rendered("--set", "terrain.region=PR"), "PersistentVolumeClaim")
    assert claims["wsdb-terrain"]["spec"]["resources"]["requests"]["storage"] == "20Gi"


@pytest.mark.parametrize("is_refreshed", [True, False])
def test_a_claim_of_tiles_gets_its_stations_at_once_unless_nothing_is_fetched(is_refreshed):
    values = f"terrain.existingClaim=tiles,refresh.enabled={str(is_refreshed).lower()}"
    found = by_component(rendered("--set", values))
    assert ("stations" in found) == is_refreshed
    assert prepared_volume(found["availability"])["emptyDir"]["sizeLimit"]


def test_the_migration_meets_the_pods_network_policy_before_they_do():
    manifests = rendered("-f", EXAMPLE, "--set", r"kafka.brokers=a:9096\,b:19096")
    policies = of_kind(manifests, "NetworkPolicy")
    policy, job = policies["wsdb-migration"], of_kind(manifests, "Job")["wsdb-migrate"]
    own, its = (each["metadata"]["annotations"] for each in (policy, job))
    assert own["helm.sh/hook"] == its["helm.sh/hook"]
    assert int(own["helm.sh/hook-weight"]) < int(its.get("helm.sh/hook-weight", 0))
    (rule,) = policy["spec"]["egress"]
    assert rule == policies["wsdb-dutycycle"]["spec"]["egress"][0]
    assert {5432, 6432, 9096, 19096} < {each["port"] for each in rule["ports"]}


def test_an_upgrade_that_reuses_a_releases_values_renders(tmp_path):
    """`--reuse-values` puts the earlier chart's defaults in the place of today's."""
    chart = tmp_path / "wsdb"
    shutil.copytree(PROJECT / CHART, chart)
    shutil.copy(PROJECT / "tests/released/chart/0.2.0.yaml", chart / "values.yaml")
    assert rendered("--set", "terrain.region=MT", chart=chart)
    manifests = rendered("--set", "terrain.existingClaim=tiles,backup.enabled=true", chart=chart)
    defaults = yaml.safe_load((PROJECT / CHART / "values.yaml").read_text())["backup"]
    assert of_kind(manifests, "CronJob")["wsdb-backup"]["spec"]["schedule"] == defaults["schedule"]


def test_the_kubernetes_test_refuses_a_context_that_is_not_named():
    done = attempt("make", "test-kubernetes", "CONTEXT=", "IMAGE=wsdb", "SERVERS_AT=127.0.0.1")
    assert done.returncode
    assert "CONTEXT" in done.stdout + done.stderr
