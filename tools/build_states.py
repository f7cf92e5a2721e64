"""Rebuild the bundled map from which a region's terrain tiles are chosen.

    npm pack us-atlas@3.0.1 world-atlas@2.0.2      # then unpack both
    python -m tools.build_states counties-10m.json countries-10m.json

It holds each state and territory under its postal code, and under "ground" all the places whose
height can bear on an answer. Each errs outward by a few kilometres. Build the other maps first.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path

import shapely
from shapely.geometry.base import BaseGeometry

from tools.build_outline import DATA, ISLETS, grown, merged, read_topology
from tools.build_waters import around_the_world
from wsdb_geo.maps import bundled_map
from wsdb_geo.places.region_tiles import REACH_KM
from wsdb_geo.places.regions import REGIONS
from wsdb_geo.terrain.haat import SITE_RANGES_KM

NEIGHBOURS = {"124", "484"}  # ISO 3166: Canada and Mexico, whose stations 15.712(g) protects
MARGIN_KM, TOLERANCE_DEG = 4, 0.02
WORLD = shapely.box(-180, -90, 180, 90)


def states_in(census_path: str) -> dict[str, list[shapely.Polygon]]:
    topology = json.loads(Path(census_path).read_text(encoding="utf-8"))
    names = {
        each["id"]: each["properties"]["name"]
        for each in topology["objects"]["states"]["geometries"]
    }
    states = defaultdict(list)
    for number, polygon in read_topology(census_path, "states"):
        # The longest name that fits, for West Virginia and the "United States Virgin Islands".
        codes = (code for code, name in REGIONS.items() if names[number].endswith(name))
        states[max(codes, key=lambda code: len(REGIONS[code]))].append(polygon)
    for lat, lon in ISLETS.values():
        islet = shapely.Point(lon, lat).buffer(0.01)
        states[min(states, key=lambda code: shapely.distance(islet, states[code]).min())] += [islet]
    return states


def ground(world_path: str) -> BaseGeometry:
    """The US with its waters, any land that its radials cross, and its neighbours' land near it."""
    outline = bundled_map("us_outline")
    abroad = merged([p for code, p in read_topology(world_path, "countries") if code in NEIGHBOURS])
    abroad &= grown(outline.simplify(0.1), 1.2 * REACH_KM)
    crossed = grown(outline, SITE_RANGES_KM[-1] + MARGIN_KM) - bundled_map("waters").buffer(0)
    return shapely.union_all([outline, crossed, abroad])


def coarsened(area: BaseGeometry) -> BaseGeometry:
    wider = around_the_world(list(shapely.get_parts(grown(area, MARGIN_KM)))) & WORLD
    return shapely.set_precision(wider.simplify(TOLERANCE_DEG), 0.01)


def main(census_path: str, world_path: str) -> None:
    areas = {code: merged(parts) for code, parts in sorted(states_in(census_path).items())}
    areas["ground"] = ground(world_path)
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": coarsened(area).__geo_interface__,
        }
        for name, area in areas.items()
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
    (DATA / "states.geojson").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
