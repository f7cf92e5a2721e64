"""A fence from the files that schools have: boundaries, shapefiles and bus routes."""

from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import NamedTuple, Protocol

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_geo.corridors import corridor
from wsdb_geo.drawings import Drawing, chosen, drawings_in
from wsdb_geo.fences import MOST_VERTICES, fence_of, is_closed
from wsdb_geo.simplification import simplified

ROUTE_LEEWAY_M = 100.0
MOST_LEEWAY_M = 50_000
MOST_VERTICES_READ = 500_000
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj")


class File(Protocol):
    @property
    def name(self) -> str: ...

    def text(self) -> str: ...

    def read(self) -> bytes: ...


class FenceChoice(NamedTuple):
    margin_km: float
    """The distance that a device must keep from the edge of its fence (15.711(k)(8))."""
    feature: str | None = None
    """The name of the feature to use, where a file has several."""
    leeway_m: float | None = None
    """How far a device may stray from a route. Given, it makes a route even of a closed line."""


class FenceRead(NamedTuple):
    area: BaseGeometry
    notes: tuple[str, ...] = ()
    """How the file was taken, where it could have been taken otherwise."""


def read_fence_files(files: Sequence[File], choice: FenceChoice) -> FenceRead:
    """`files` are one file, or those of a zip. Each refusal is a ValueError with the reason."""
    drawings = _drawings(files, choice.feature)
    polygons = [each for drawing in drawings for each in drawing.polygons]
    lines = [each for drawing in drawings for each in drawing.lines]
    routes = [each for drawing in drawings for each in drawing.tracks]
    notes, advice = [], "give a route leeway to"
    if choice.leeway_m is None and (rings := [[each] for each in lines if is_closed(each)]):
        try:
            fence_of(rings, most_vertices=MOST_VERTICES_READ)
        except ValueError as error:
            raise ValueError(f"{error}. If the line is a route, {advice} widen it.") from error
        notes.append(f"a closed line is taken as a boundary; {advice} take it as a route")
        polygons, lines = polygons + rings, [each for each in lines if not is_closed(each)]

    if (routes := routes + lines) and polygons and choice.leeway_m is None:
        notes.append(f"the file's open lines are not used; {advice} add them as routes")
    elif routes:
        leeway_m = ROUTE_LEEWAY_M if choice.leeway_m is None else choice.leeway_m
        if not 0 <= leeway_m <= MOST_LEEWAY_M:
            raise ValueError(
                f"a route leeway of {leeway_m:g} m is outside 0 to {MOST_LEEWAY_M:,} m"
            )
        polygons += corridor(routes, km := choice.margin_km + leeway_m / 1000)
        notes.append(
            f"the route is widened by {km:g} km on each side, so that the device may transmit"
            f" within {leeway_m:g} m of it"
        )
    elif choice.leeway_m is not None:
        notes.append("the file has no line, so the route leeway is not used")
    area = fence_of(polygons, most_vertices=MOST_VERTICES_READ)
    if (count := shapely.get_num_coordinates(area)) > MOST_VERTICES:
        area, _, error_m = simplified(area, MOST_VERTICES // 4)  # its corners are then rounded
        notes.append(
            f"the fence has {count:,} vertices, so it is simplified, and grows by up to"
            f" {error_m:,.0f} m"
        )
    return FenceRead(shapely.orient_polygons(area), tuple(notes))


def _drawings(files: Sequence[File], feature: str | None) -> list[Drawing]:
    by_path = {PurePosixPath(file.name.lower()): file for file in files}
    if shapes := [path for path in by_path if path.suffix == ".shp"]:
        from wsdb_geo.shapefiles import drawings_in_shapefile  # slow to import

        _check_one(shapes, "shapefiles")
        parts = {suffix: by_path.get(shapes[0].with_suffix(suffix)) for suffix in SHAPEFILE_PARTS}
        return drawings_in_shapefile({k: file.read() for k, file in parts.items() if file}, feature)
    drawn = [path for path in by_path if path.suffix in (".kml", ".gpx", ".geojson", ".json")]
    _check_one(paths := drawn or list(by_path), "files")
    drawings = drawings_in(by_path[paths[0]].text())
    if feature is None:
        return drawings
    return [drawings[number] for number in chosen([each.names for each in drawings], feature)]


def _check_one(paths: Sequence[PurePosixPath], what: str) -> None:
    if len(paths) != 1:
        raise ValueError(f"the zip holds {len(paths)} {what}; one is needed")
