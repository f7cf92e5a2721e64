"""A plain with one ridge, and a few stations whose signals can be worked out by hand."""

import numpy as np
import pytest

from tests.support.worlds import GROUND_M, World, away, write_hgt
from wsdb.offline.advising import advice_context

CENTRE = 39.5, -100.5
RIDGE_LON = -100.625  # 10.7 km west of the centre


def station(callsign, channel, bearing, km, **more):
    lat, lon = away(*CENTRE, bearing, km)
    return {"callsign": callsign, "channel": channel, "latitude": lat, "longitude": lon} | more


@pytest.fixture(scope="package")
def world(tmp_path_factory):
    world = World(tmp_path_factory.mktemp("advice"), reach=1)
    (ground_m := np.full(121, GROUND_M))[round((RIDGE_LON + 101) * 120)] += 40
    write_hgt(world.folder / "terrain", 39, -101, ground_m)
    tall = {"height_agl": 600, "height_amsl": GROUND_M + 600}
    # It points east, once it is turned. To the west it is 20 dB down.
    beam = {"antenna_pattern": "0:1,90:0.5,180:0.1,270:0.5", "antenna_rotation": 90}
    world.load_stations(
        station("KBEAM", 20, 0, 0, erp_kw=0.001) | beam,
        station("KNEAR", 30, 90, 52),
        station("KLOUD", 25, 0, 150, erp_kw=1000) | tall,
        station("KTWICE", 33, 180, 100),
        station("KTWICE", 33, 180, 100, erp_kw=2),
        station("KBEYOND", 9, 0, 250),
        station("KTOOFAR", 12, 0, 301),
    )
    return world


@pytest.fixture
def context(world):
    return advice_context(world.planner)
