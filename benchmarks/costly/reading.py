"""Exports and lists, and bodies that are costly only to read."""

from benchmarks.costly.scene import Costly, Scene, compact_json
from wsdb_runtime.clock import system_clock
from wsdb_runtime.http.middleware import MOST_BODY_BYTES, PROBE_PATHS

STREAM = "GET /v1/events"


def requests(scene: Scene) -> Costly:
    export = scene.call("GET /v1/export/{file_name}", file_name="fcc_tv_station.csv")
    yield "the public export, with no key", [export]
    yield "the export of devices", [scene.call("GET /v1/export/fixed_white_space_device.csv")]
    yield "the whole feed of changes", [scene.call("GET /v1/changes", "admin")]
    yield "20 streams of events", [scene.call(STREAM, "owner")]
    asking = {"accepted_at": system_clock().isoformat()}
    yield (
        "probes, metrics and the API's description",
        [
            *(scene.call(f"GET {path}") for path in (*PROBE_PATHS, "/openapi.json")),
            scene.call("GET /v1/in-force", "admin", query=asking),
        ],
    )
    operations = described_operations(scene)
    lists = [
        scene.call(route, "admin", query=_longest_page(route, operation))
        for route, operation in operations.items()
        if route.startswith("GET /v1/")
        and not route.startswith(_MEASURED_APART)
        and not any(each.get("required") for each in operation.get("parameters", ()))
    ]
    yield "every other list, 1,000 rows at a time", lists

    taking_bodies = [
        route for route, each in operations.items() if "requestBody" in each and "{" not in route
    ]
    for name, junk in _junk().items():
        # Under another label, since these do not count as a route's costly request.
        calls = [scene.call(route, "admin", junk)._replace(label=name) for route in taking_bodies]
        yield f"1 MB of {name}, to every route", calls


def described_operations(scene: Scene) -> dict[str, dict]:
    """By route, such as "GET /v1/plans"."""
    paths = scene.send(scene.call("GET /openapi.json"))["paths"]
    return {f"{m.upper()} {path}": each for path in paths for m, each in paths[path].items()}


def _longest_page(route: str, operation: dict) -> dict[str, int]:
    if route == "GET /v1/plans":
        return {"limit": 2}  # the first of them hold ten stars, which is nearly all that a page may
    return (
        {"limit": 1000}
        if any(e["name"] == "limit" for e in operation.get("parameters", ()))
        else {}
    )


def _junk() -> dict[str, bytes]:
    return {
        "empty lists": compact_json([[]] * (MOST_BODY_BYTES // 3 - 1)),
        "unknown members": compact_json({f"{n:x}": 0 for n in range(MOST_BODY_BYTES // 10)}),
    }


_MEASURED_APART = "GET /v1/channels", "GET /v1/export", "GET /v1/changes", STREAM
