"""Previewing and enrolling the fleet's own list again."""

from benchmarks.costly.scene import Costly, Scene
from benchmarks.enrolments import FOR_ALL, as_csv, list_rows


def requests(scene: Scene) -> Costly:
    listed = as_csv(list_rows(scene.fleet, scene.fleet.members))
    routes = "POST /v1/enrolments/preview", "POST /v1/enrolments"
    yield "enrolments", [scene.call(route, "owner", listed, FOR_ALL) for route in routes]
