"""Reads a mobile device's fence from a local file, or from a geometry."""

from pathlib import Path

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_geo.fences.fence_files import SHAPEFILE_PARTS, FenceChoice, FenceRead
from wsdb_protection.queries import fence_in
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.files.text import read_files, uploaded_files


def fence_in_file(
    rules: RuleSet, path: Path, feature: str | None, route_leeway_m: float | None
) -> FenceRead:
    """Reads a fence from a file. A shapefile is read with the files of the same name beside it."""
    paths = {path}
    if path.suffix.lower() == ".shp":
        beside = (each for each in path.parent.glob("*") if each.stem == path.stem)
        paths.update(each for each in beside if each.suffix.lower() in SHAPEFILE_PARTS)
    files = [file for each in paths for file in read_files(each)]
    return fence_in(files, FenceChoice(rules.geo_fence.margin_km, feature, route_leeway_m))


def fence_in_geometry(
    rules: RuleSet, geometry: BaseGeometry, route_leeway_m: float | None
) -> FenceRead:
    """Makes a fence of a geometry, by way of GeoJSON so that it gets a file's checks."""
    files = uploaded_files("the fence", shapely.to_geojson(geometry).encode())
    return fence_in(files, FenceChoice(rules.geo_fence.margin_km, None, route_leeway_m))
