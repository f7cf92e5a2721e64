"""Rebuild the console's map of the countries around the US, from Natural Earth's.

npm pack world-atlas@2.0.2      # then unpack it
python tools/build_neighbours.py countries-10m.json
"""

import json
import sys
from pathlib import Path

import shapely
from build_outline import AMERICAN, DATA, merged, read_topology

OUTPUT = Path(__file__).parent.parent / "services/wsdb_console/static/neighbours.json"
NORTH_AMERICA = shapely.box(-180, 5, -50, 80)
NEAR_DEG, NEAR_TOLERANCE_DEG, FAR_TOLERANCE_DEG = 1.5, 0.005, 0.06
LEAST_ISLAND_DEG2 = 0.01
# Natural Earth and the Census Bureau draw the borders a little apart, which would show as water.
OVERLAP_DEG = 0.04


def main(world_path: str) -> None:
    world = read_topology(world_path, "countries")
    near = [(code, each) for code, each in world if each.intersects(NORTH_AMERICA)]
    home = merged([each for code, each in near if code in AMERICAN])
    abroad = merged([each for code, each in near if code not in AMERICAN]) & NORTH_AMERICA
    waters = json.loads((DATA / "waters.geojson").read_text(encoding="utf-8"))["features"]
    lakes = [shapely.geometry.shape(e["geometry"]) for e in waters if e["properties"]["surface_m"]]
    beside = home.simplify(0.2).buffer(NEAR_DEG, quad_segs=2)
    overlap = (abroad & beside).buffer(OVERLAP_DEG, quad_segs=2) & home
    fine = (((abroad & beside) | overlap) - shapely.union_all(lakes)).simplify(NEAR_TOLERANCE_DEG)
    coarse = abroad.simplify(FAR_TOLERANCE_DEG) - beside.buffer(-FAR_TOLERANCE_DEG)
    parts = shapely.get_parts(shapely.set_precision(fine | coarse, 0.001))
    land = shapely.MultiPolygon([each for each in parts if each.area >= LEAST_ISLAND_DEG2])
    OUTPUT.write_text(shapely.to_geojson(land) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
