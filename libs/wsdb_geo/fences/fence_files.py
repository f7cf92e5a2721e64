"""Reads a fence from the files that schools have: boundaries, shapefiles and bus routes."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import NamedTuple, Protocol

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_geo.fences.corridors import corridor
from wsdb_geo.fences.drawings import FORMATS, Drawing, Ring, drawings_in
from wsdb_geo.fences.features import chosen, labels_of, listing
from wsdb_geo.fences.fence import MOST_VERTICES, fence_of, is_closed
from wsdb_geo.fences.fence_parts import has_area, without_empty_parts
from wsdb_geo.shapes.simplification import simplified

ROUTE_LEEWAY_M = 100.0
MOST_LEEWAY_M = 50_000
MOST_VERTICES_READ = 500_000
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj")
DRAWING_SUFFIXES = (".kml", ".gpx", ".geojson", ".json")
FENCE_SUFFIXES = SHAPEFILE_PARTS + DRAWING_SUFFIXES
MOST_FILES_LISTED = 5

# JSON or XML, after any byte-order mark and white space, in UTF-8, UTF-16 or UTF-32.
_MARKUP = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*[{<]")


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
    """These say how the file was read, where it could have been read another way."""


def read_fence_files(files: Sequence[File], choice: FenceChoice) -> FenceRead:
    """Reads a fence from one file, or those of a zip. Raises ValueError with the reason."""
    drawings, notes = without_empty_parts(_drawings(files, choice.feature))
    if len(drawings) > 1 and choice.feature is None:
        notes.append(_taken_together(drawings))
    polygons = [each for drawing in drawings for each in drawing.polygons]
    lines = [each for drawing in drawings for each in drawing.lines]
    routes = [each for drawing in drawings for each in drawing.tracks]
    advice = "give a route leeway to"
    if choice.leeway_m is None and (rings := [[each] for each in lines if _is_ring(each)]):
        try:
            fence_of(rings, most_vertices=MOST_VERTICES_READ)
        except ValueError as error:
            raise ValueError(f"{error}. If the line is a route, {advice} widen it.") from error
        notes.append(f"a closed line is taken as a boundary; {advice} take it as a route")
        polygons, lines = polygons + rings, [each for each in lines if not _is_ring(each)]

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


def _is_ring(line: Ring) -> bool:
    """Says whether a line is closed and has area. One straight out and back is only a route."""
    return is_closed(line) and has_area(line)


def _taken_together(drawings: Sequence[Drawing]) -> str:
    features = [each.attributes for each in drawings]
    note = f"the file's {len(features):,} features are taken together"
    if len(set(labels_of(features))) == 1:
        return note
    return f"{note}. To use one alone, name it as the feature: {listing(features)}"


def _drawings(files: Sequence[File], feature: str | None) -> list[Drawing]:
    by_path = {PurePosixPath(file.name.lower()): file for file in files}
    if shapes := [path for path in by_path if path.suffix == ".shp"]:
        from wsdb_geo.fences.shapefiles import drawings_in_shapefile  # slow to import

        _check_one([by_path[each] for each in shapes], "shapefiles")
        parts = {suffix: by_path.get(shapes[0].with_suffix(suffix)) for suffix in SHAPEFILE_PARTS}
        return drawings_in_shapefile({k: file.read() for k, file in parts.items() if file}, feature)
    drawn = [file for path, file in by_path.items() if path.suffix in DRAWING_SUFFIXES]
    # Beside a drawing, a plain .json is what its publisher says about it.
    drawn = [each for each in drawn if not each.name.lower().endswith(".json")] or drawn
    if not drawn and len(files) != 1:
        raise ValueError(f"no file in the zip is a fence ({_names(files)}). {FORMATS}.")
    _check_one(drawn or files, "drawings")
    (file,) = drawn or files
    if not _MARKUP.match(file.read()):
        raise ValueError(f"{file.name} is not valid GeoJSON or KML, nor GPX. {FORMATS}.")
    if not (drawings := drawings_in(file.text())):
        raise ValueError(f"the fence has no polygon, line or track. {FORMATS}.")
    if feature is None:
        return drawings
    return [drawings[number] for number in chosen([each.attributes for each in drawings], feature)]


def _check_one(files: Sequence[File], what: str) -> None:
    if len(files) != 1:
        raise ValueError(f"the zip holds {len(files)} {what} ({_names(files)}); one is needed")


def _names(files: Sequence[File]) -> str:
    names = [PurePosixPath(each.name).name[:60] for each in files[:MOST_FILES_LISTED]]
    return ", ".join(names + ["..."] * (len(files) > len(names))) or "it is empty"
