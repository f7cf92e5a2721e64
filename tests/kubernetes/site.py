"""An installation in the test's namespace, and the pod beside it that holds the fleet."""

import io
import json
import secrets
import subprocess
import tarfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import yaml

from tests.deployment.manifests import CHART
from tests.kubernetes.namespace import PATIENCE_S, USER, manifest, new_namespace
from tests.support.product import eventually
from tests.support.tools import PROJECT

RELEASE_COMMIT = "8331ebc"
WAIT = "--wait", "--wait-for-jobs", f"--timeout={PATIENCE_S}s"
SCRIPTS = *Path(__file__).with_name("in_pod").glob("*.py"), PROJECT / "tests/support/paws.py"
SMALL = {"requests": {"cpu": "10m", "memory": "128Mi"}}
CLAIMS = "terrain", "backups"


class Site:
    def __init__(self, target, namespace, folder):
        self.target, self.namespace, self._folder = target, namespace, folder
        self.database = namespace.name.replace("-", "_")
        archive = subprocess.check_output(["git", "archive", RELEASE_COMMIT, CHART], cwd=PROJECT)
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)

    def chart(self, is_released=False):
        """Gives Helm's arguments for a chart, its image, and values that fit one small node."""
        chart = self._folder / CHART if is_released else PROJECT / CHART
        image = self.target.released_image if is_released else self.target.image
        login, _, brokers = self.target.kafka.rpartition("@")
        fleet = {"to": [{"podSelector": {"matchLabels": {"app": "fleet"}}}]}
        values = {
            "image": dict(zip(("repository", "tag"), image.rsplit(":", 1), strict=True)),
            "kafka": {"brokers": brokers, "replication": 1, "username": login.partition(":")[0]},
            "terrain": {"existingClaim": "terrain"},
            "settings": {
                "WSDB_KAFKA_PREFIX": f"{self.database}.",
                "WSDB_STATIONS_URL": "http://fleet:8000/files",
            },
            "networkPolicy": {
                "fromNamespaces": [self.namespace.name],
                "backingPorts": [
                    urlsplit(self.target.postgres).port or 5432,
                    int(brokers.rpartition(":")[2]),
                ],
                "extraEgress": [fleet],
            },
            "jobs": {"resources": SMALL},
            "services": {
                name: {"replicas": 1 + (name in ("availability", "gateway")), "resources": SMALL}
                | ({"autoscaling": None} if "autoscaling" in defaults else {})
                for name, defaults in _defaults_of(chart)["services"].items()
            },
        }
        if not is_released:
            values["backup"] = {"enabled": True, "existingClaim": "backups"}
            values["monitoring"] = {"dashboards": {"enabled": True}}
        (path := self._folder / f"values-{is_released}.json").write_text(json.dumps(values))
        return chart, f"--values={path}"

    def deploy(self, *changes, is_released=False):
        """Installs or upgrades, and waits until only the new pods run."""
        options = (f"--set={each}" for each in changes)
        self.namespace.helm(
            "upgrade", "--install", "wsdb", *self.chart(is_released), *options, *WAIT
        )
        self.wait_until_settled()

    def pods(self, component=None):
        """Lists the services' pods, and not the jobs'."""
        own = f",app.kubernetes.io/component={component}" if component else ""
        return self.namespace.get("pods", f"--selector=pod-template-hash{own}")

    def wait_until_settled(self):
        def is_settled():
            wanted = sum(each["spec"]["replicas"] for each in self.namespace.get("deployments"))
            return len(pods := self.pods()) == wanted and all(map(_is_ready, pods))

        eventually(is_settled, PATIENCE_S, rest_s=2)

    def wsdb(self, component, *arguments, given=None):
        where = f"deploy/wsdb-{component}", f"--container={component}"
        return self.namespace.kubectl("exec", "-i", *where, "--", "wsdb", *arguments, given=given)

    def run_job(self, cron_job):
        """Runs a CronJob now, and returns its log."""
        name = f"{cron_job}-{secrets.token_hex(2)}"
        self.namespace.kubectl("create", "job", name, f"--from=cronjob/wsdb-{cron_job}")
        status = eventually(
            lambda: self.namespace.get("job", name)["status"].get("conditions"),
            PATIENCE_S,
            rest_s=2,
        )
        log = self.namespace.kubectl("logs", f"job/{name}")
        assert status[0]["type"] in ("Complete", "SuccessCriteriaMet"), log
        return log

    def fleet(self, method, *arguments):
        """Calls a method of `Fleet`, through the API server."""
        path = f"/api/v1/namespaces/{self.namespace.name}/pods/fleet:8000/proxy/fleet/{method}"
        body = json.dumps(arguments).encode()
        reply = json.loads(self.namespace.kubectl("create", "--raw", path, "-f", "-", given=body))
        assert "error" not in reply, reply
        return reply["result"]

    def in_fleet_pod(self, *command, given=None):
        return self.namespace.kubectl(
            "exec", "-i", "fleet", "-c", "fleet", "--", *command, given=given
        )

    def copy_in(self, folder, destination):
        with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w", dereference=True) as archive:
            for path in folder.iterdir():
                archive.add(path, path.name)
        self.in_fleet_pod("tar", "-x", "-C", destination, given=packed.getvalue())

    def empty_database(self):
        self.in_fleet_pod("python", "/scripts/backing.py", "empty", self.database)

    def remove_installation(self):
        """Removes the release, its database and its topics."""
        self.namespace.helm("uninstall", "wsdb", "--ignore-not-found")
        eventually(lambda: not self.pods(), PATIENCE_S, rest_s=2)
        self.in_fleet_pod("python", "/scripts/backing.py", "remove", self.database)


@contextmanager
def new_site(target, folder, files, terrain):
    """Yields a namespace that has the tiles, the stations' server and an empty database."""
    with new_namespace(target.context) as namespace:
        site = Site(target, namespace, folder)
        for name in CLAIMS:
            namespace.add_claim(name)
        namespace.apply(*_manifests(target, site.database))
        namespace.wait("condition=Ready", "pod/fleet")
        try:
            site.copy_in(terrain, "/terrain")
            site.copy_in(files, "/files")
            site.empty_database()
            yield site
        finally:
            site.remove_installation()
            site.in_fleet_pod("find", *(f"/{each}" for each in CLAIMS), "-mindepth", "1", "-delete")


def _manifests(target, database):
    secret = {
        "databaseUrl": urlsplit(target.postgres)._replace(path=f"/{database}").geturl(),
        "serviceToken": secrets.token_hex(20),
        "kafkaPassword": target.kafka.rpartition("@")[0].partition(":")[2],
    }
    mounts = [{"name": name, "mountPath": f"/{name}"} for name in (*CLAIMS, "files", "scripts")]
    common = {"image": target.image, "volumeMounts": mounts}
    owning = {
        "name": "own-the-claims",  # fsGroup does not reach a node's folder
        "command": ["chown", str(USER), *(f"/{name}" for name in CLAIMS)],
        "securityContext": {"runAsUser": 0},
    }
    fleet = {
        "name": "fleet",
        "command": ["python", "/scripts/fleet.py"],
        "envFrom": [{"secretRef": {"name": "servers"}}],
        "readinessProbe": {"tcpSocket": {"port": 8000}, "periodSeconds": 1},
    }
    volumes = [
        *({"name": name, "persistentVolumeClaim": {"claimName": name}} for name in CLAIMS),
        {"name": "files", "emptyDir": {}},
        {"name": "scripts", "configMap": {"name": "scripts"}},
    ]
    pod = {"initContainers": [common | owning], "containers": [common | fleet], "volumes": volumes}
    return [
        manifest("Secret", "wsdb", stringData=secret),
        manifest(
            "Secret", "servers", stringData={"KAFKA": target.kafka, "POSTGRES": target.postgres}
        ),
        manifest("ConfigMap", "scripts", data={each.name: each.read_text() for each in SCRIPTS}),
        manifest(
            "Service", "fleet", spec={"selector": {"app": "fleet"}, "ports": [{"port": 8000}]}
        ),
        manifest("Pod", "fleet", {"app": "fleet"}, spec=pod | {"terminationGracePeriodSeconds": 1}),
    ]


def _defaults_of(chart):
    return yaml.safe_load((chart / "values.yaml").read_text())


def _is_ready(pod):
    conditions = {each["type"]: each["status"] for each in pod["status"].get("conditions", ())}
    return conditions.get("Ready") == "True" and "deletionTimestamp" not in pod["metadata"]
