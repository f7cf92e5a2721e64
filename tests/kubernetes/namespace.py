"""A namespace of the test's own, with kubectl and Helm held to it and to the named context."""

import json
import secrets
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support.tools import PROJECT, tool

PATIENCE_S = 600
USER = 10001


class Namespace:
    def __init__(self, context):
        self.name, self._context = f"wsdb-test-{secrets.token_hex(3)}", context
        self.kubectl_command = [tool("kubectl"), f"--context={context}", f"--namespace={self.name}"]

    def kubectl(self, *arguments, given=None):
        return _output_of([*self.kubectl_command, *arguments], given)

    def helm(self, *arguments):
        scope = f"--kube-context={self._context}", f"--namespace={self.name}"
        return _output_of([tool("helm"), *scope, *arguments])

    def get(self, *arguments):
        found = json.loads(self.kubectl("get", *arguments, "--output=json"))
        return found.get("items", found)

    def apply(self, *manifests):
        listed = {"apiVersion": "v1", "kind": "List", "items": manifests}
        self.kubectl("apply", "--filename=-", given=json.dumps(listed).encode())

    def wait(self, condition, *what):
        self.kubectl("wait", f"--for={condition}", f"--timeout={PATIENCE_S}s", *what)

    def add_claim(self, name):
        """Makes a claim on a folder of the first node, since there may be no storage class."""
        labels = self.get("nodes")[0]["metadata"]["labels"]
        host = {"key": (key := "kubernetes.io/hostname"), "operator": "In", "values": [labels[key]]}
        common, size = (
            {"accessModes": ["ReadWriteOnce"], "storageClassName": ""},
            {"storage": "5Gi"},
        )
        volume = common | {
            "capacity": size,
            "hostPath": {"path": f"/var/lib/{self.name}/{name}", "type": "DirectoryOrCreate"},
            "nodeAffinity": {"required": {"nodeSelectorTerms": [{"matchExpressions": [host]}]}},
        }
        claim = common | {"volumeName": f"{self.name}-{name}", "resources": {"requests": size}}
        self.apply(
            manifest("PersistentVolume", claim["volumeName"], {"test": self.name}, spec=volume),
            manifest("PersistentVolumeClaim", name, spec=claim),
        )

    def save_logs(self):
        folder = Path(tempfile.mkdtemp(prefix=f"{self.name}-"))
        (folder / "pods.txt").write_text(self.kubectl("describe", "pods"))
        (folder / "events.txt").write_text(self.kubectl("get", "events"))
        for pod in self.get("pods"):
            name = pod["metadata"]["name"]
            with (folder / f"{name}.log").open("w") as log:
                command = [*self.kubectl_command, "logs", name, "--all-containers"]
                subprocess.run(command, stdout=log, stderr=log)
        return folder


@contextmanager
def new_namespace(context):
    namespace = Namespace(context)
    namespace.kubectl("create", "namespace", namespace.name)
    try:
        yield namespace
    finally:
        namespace.kubectl("delete", "namespace", namespace.name, f"--timeout={PATIENCE_S}s")
        namespace.kubectl("delete", "persistentvolumes", f"--selector=test={namespace.name}")


def manifest(kind, name, labels=None, **rest):
    return {"apiVersion": "v1", "kind": kind, "metadata": {"name": name, "labels": labels}} | rest


def _output_of(command, given=None):
    command = list(map(str, command))
    done = subprocess.run(
        command, input=given or b"", capture_output=True, cwd=PROJECT, timeout=2 * PATIENCE_S
    )
    assert done.returncode == 0, (done.stdout + done.stderr).decode()
    return done.stdout.decode()
