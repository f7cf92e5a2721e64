"""Imports over REST: the largest upload, and the preview and application of the national list."""

import subprocess
import tempfile
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

from benchmarks.altered_files import STATIONS, write_changed
from benchmarks.costly.scene import Costly, Scene
from benchmarks.measure import WSDB
from wsdb.simulation.driver import HttpCall
from wsdb_ingestion.uploads.files import MOST_UPLOAD_BYTES, PART_BYTES

ONE = "/v1/imports/{import_id}"


def requests(scene: Scene) -> Costly:
    beginning = _beginning(scene, {"large.csv": bytes(MOST_UPLOAD_BYTES)})
    largest = scene.send(beginning)["id"]
    yield "uploads of 64 MB", _parts(scene, largest, [bytes(MOST_UPLOAD_BYTES)])
    discarding = scene.call(f"DELETE {ONE}", "admin", import_id=largest)

    with tempfile.TemporaryDirectory() as folder:
        changed = write_changed(scene.national.files[0], Path(folder, "moved"), 100)
        files = {path.name: path.read_bytes() for path in changed.iterdir()}
    job = scene.send(_beginning(scene, files))["id"]
    for part in _parts(scene, job, list(files.values())):
        scene.send(part)
    showing = scene.call(f"GET {ONE}", "admin", import_id=job)
    previewing = scene.call(f"POST {ONE}/preview", "admin", import_id=job)
    yield "the preview of a national import", [previewing, showing, discarding]
    scene.wait_for(showing, lambda job: job["state"] == "previewed")
    yield (
        "its report, and applying it",
        [
            scene.call(f"GET {ONE}/report", "admin", import_id=job),
            scene.call(f"POST {ONE}/application", "admin", {"force": True}, import_id=job),
        ],
    )
    scene.wait_for(showing, lambda job: job["state"] == "applied")
    yield from _held_back(scene)
    rollback = scene.call("POST /v1/imports/rollbacks", "admin", {"version": 1})
    yield "the preview of a rollback", [rollback, beginning]


def _held_back(scene: Scene) -> Costly:
    """A refresh finds half of the stations gone, and an administrator previews that loss."""
    lines = (scene.national.files[0] / STATIONS).read_bytes().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, STATIONS).write_bytes(b"".join(lines[::2]))
        files = partial(SimpleHTTPRequestHandler, directory=folder)
        with HTTPServer(("127.0.0.1", 0), files) as source:
            threading.Thread(target=source.handle_request, daemon=True).start()
            url = f"http://127.0.0.1:{source.server_port}"
            env = scene.server.process.environ() | {"WSDB_STATIONS_URL": url}
            subprocess.run(
                [*WSDB, "fetch", "--only", STATIONS], env=env, capture_output=True, check=True
            )
    releasing = scene.call("POST /v1/imports/held-back", "admin", {"kind": "tv-station"})
    yield "the preview of a loss that was held back", [releasing]
    listing = scene.call("GET /v1/imports", "admin")
    scene.wait_for(listing, lambda jobs: all(each["state"] != "previewing" for each in jobs))
    for job in scene.send(listing):  # only a few may be unfinished
        if job["state"] == "previewed":
            scene.send(scene.call(f"DELETE {ONE}", "admin", import_id=job["id"]))


def _beginning(scene: Scene, files: dict[str, bytes]) -> HttpCall:
    listed = [{"name": name, "size_bytes": len(content)} for name, content in files.items()]
    return scene.call("POST /v1/imports", "admin", {"files": listed})


def _parts(scene: Scene, job: str, contents: list[bytes]) -> list[HttpCall]:
    return [
        scene.call(
            f"PUT {ONE}/files/{{file_number}}/parts/{{part_number}}",
            "admin",
            content[start : start + PART_BYTES],
            import_id=job,
            file_number=number,
            part_number=start // PART_BYTES,
        )
        for number, content in enumerate(contents)
        for start in range(0, len(content), PART_BYTES)
    ]
