"""`make bench-kubernetes`: how soon a pod of availability is ready, against release 0.2.0's.

Each chart's pod is started in turn beside one installation, on an image that the node has. DATA
and TERRAIN may name files to import and a folder of tiles. The default is the demo's region.
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

import yaml

from tests.deployment.manifests import of_kind
from tests.kubernetes.namespace import manifest
from tests.kubernetes.site import new_site
from tests.kubernetes.target import UnnamedTargetError, named_target
from wsdb.demo import write_region

STARTS = 5


def availability_pod(site, is_released):
    rendered = yaml.safe_load_all(site.namespace.helm("template", "wsdb", *site.chart(is_released)))
    deployment = of_kind(filter(None, rendered), "Deployment")["wsdb-availability"]
    return manifest("Pod", "timed", spec=deployment["spec"]["template"]["spec"])


def seconds_to_ready(site, pod):
    began_at = time.monotonic()
    site.namespace.apply(pod)
    site.namespace.wait("condition=Ready", "pod/timed")
    seconds = time.monotonic() - began_at
    site.namespace.kubectl("delete", "pod/timed", "--grace-period=1")
    return seconds


def measure(target, folder):
    write_region(folder / "files", folder / "terrain")
    files = Path(os.environ.get("DATA") or folder / "files")
    terrain = Path(os.environ.get("TERRAIN") or folder / "terrain")
    with new_site(target, folder, files, terrain) as site:
        site.deploy("services.availability.replicas=1", "services.gateway.replicas=1")
        pods = {"0.2.0": availability_pod(site, True), "today": availability_pod(site, False)}
        times_s = {name: [] for name in pods}
        for _ in range(STARTS):
            for name, pod in pods.items():
                times_s[name].append(seconds_to_ready(site, pod))
    medians_s = {name: statistics.median(own) for name, own in times_s.items()}
    for name, own in times_s.items():
        print(f"{name}: {medians_s[name]:.1f} s, from {min(own):.1f} to {max(own):.1f}")
    print(f"Ratio: {medians_s['today'] / medians_s['0.2.0']:.2f}")


try:
    with named_target() as target, tempfile.TemporaryDirectory() as scratch:
        measure(target, Path(scratch))
except UnnamedTargetError as error:
    sys.exit(str(error))
