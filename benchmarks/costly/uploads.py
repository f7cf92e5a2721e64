"""Imports over REST: the largest upload, and the preview and application of the national list."""

import tempfile
from pathlib import Path

from benchmarks.altered_files import write_changed
from benchmarks.costly.scene import Costly, Scene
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
    rollback = scene.call("POST /v1/imports/rollbacks", "admin", {"version": 1})
    yield "the preview of a rollback", [rollback, beginning]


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
