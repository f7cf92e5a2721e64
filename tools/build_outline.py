"""Rebuild the bundled outlines of the US, and of its dry land, from two public-domain maps.

    npm pack us-atlas@3.0.1 world-atlas@2.0.2      # then unpack both
    python tools/build_outline.py counties-10m.json countries-10m.json

The first is the US Census Bureau's and the second Natural Earth's. Land that either calls American
is grown out to the 12-mile limit, meeting foreign coasts half way, and then by a margin that covers
the maps' own error.
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

DATA = Path(__file__).parent.parent / "libs/wsdb_geo/data"
KM_PER_DEGREE = 111.2
GROWTH_STEPS, GROWTH_STEP_KM = 12, 2.0
MARGIN_KM = 2.5
AMERICAN = {"840", "016", "316", "580", "581", "630", "850"}  # ISO 3166: the US and its territories
TOLERANCE_DEG = 0.004
# Too small for either map: latitude and longitude.
ISLETS = {
    "Bogoslof": (53.93, -168.03),
    "Desecheo": (18.38, -67.48),
    "Farallon": (37.70, -123.00),
    "French Frigate Shoals": (23.78, -166.20),
    "Kaula": (21.66, -160.54),
    "Maro Reef": (25.42, -170.58),
    "Mount Desert Rock": (43.97, -68.13),
    "Pearl and Hermes": (27.85, -175.83),
}


def read_topology(path: str, layer: str) -> list[tuple[str, shapely.Polygon]]:
    topology: dict[str, Any] = json.loads(Path(path).read_text(encoding="utf-8"))
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    polygons = []
    for item in topology["objects"][layer]["geometries"]:
        for rings in [item["arcs"]] if item["type"] == "Polygon" else item["arcs"]:
            shell = np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in rings[0]])
            shell[:, 0] = np.unwrap(shell[:, 0], period=360)
            if len(shell) >= 4:
                polygons.append((item.get("id", ""), shapely.Polygon(shell)))
    return polygons


def grown(area: BaseGeometry, km: float) -> BaseGeometry:
    """Buffered in strips of latitude, in each of which a degree of longitude varies little."""
    strips = []
    for south in range(-20, 75, 5):
        strip = shapely.intersection(area, shapely.box(-200, south, 200, south + 5))
        squeeze = math.cos(math.radians(south + 2.5))
        level = affinity.scale(strip, squeeze, 1, origin=(0, 0))
        wider = level.buffer(km / KM_PER_DEGREE, quad_segs=3)
        strips.append(affinity.scale(wider, 1 / squeeze, 1, origin=(0, 0)))
    return shapely.union_all(strips).simplify(TOLERANCE_DEG / 4)


def merged(polygons: list[shapely.Polygon]) -> BaseGeometry:
    return shapely.union_all(shapely.make_valid(polygons, method="structure"))


def main(census_path: str, world_path: str) -> None:
    world = read_topology(world_path, "countries")
    census = [polygon for _, polygon in read_topology(census_path, "nation")]
    islets = [shapely.Point(lon, lat).buffer(0.01) for lat, lon in ISLETS.values()]
    home = merged(census + islets + [polygon for code, polygon in world if code in AMERICAN])
    abroad = merged([polygon for code, polygon in world if code not in AMERICAN])
    abroad = shapely.difference(shapely.intersection(abroad, grown(home, 100)), home)
    for _ in range(GROWTH_STEPS):
        home = shapely.difference(grown(home, GROWTH_STEP_KM), abroad)
        abroad = shapely.difference(grown(abroad, GROWTH_STEP_KM), home)
    write("us_outline", home)
    write("us_land", merged(census + islets))


def write(name: str, area: BaseGeometry) -> None:
    turns = [affinity.translate(grown(area, MARGIN_KM), xoff=degrees) for degrees in (-360, 0, 360)]
    area = shapely.intersection(shapely.union_all(turns), shapely.box(-180, -90, 180, 90))
    if name == "us_outline":
        area = merged([shapely.Polygon(part.exterior) for part in shapely.get_parts(area)])
    outline = shapely.set_precision(area.simplify(TOLERANCE_DEG), 0.001)
    (DATA / f"{name}.geojson").write_text(shapely.to_geojson(outline) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
