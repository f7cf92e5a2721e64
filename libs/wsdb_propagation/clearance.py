"""How far a path's line of sight, and its first Fresnel zone, clear the ground."""

from typing import NamedTuple

import numpy as np

from wsdb_geo.earth import Floats
from wsdb_propagation.path_geometry import PathGeometry

LIGHT_M_PER_US = 299.792458


class Clearance(NamedTuple):
    """Each array has a value for each post."""

    away_m: Floats
    """From the transmitter."""
    sight_m: Floats
    """The ray's height above sea level. It sags, because the earth curves up to meet it."""
    fresnel_m: Floats
    """The radius of the first Fresnel zone."""
    tightest: int
    """The post that reaches furthest into the zone, or comes nearest to it."""
    share: float
    """The ray's height above that post, in radii of the zone. It is negative if it is blocked."""


def clearance_of(path: PathGeometry, ground_m: Floats, mhz: float) -> Clearance:
    away_m = np.linspace(0, path.distance_m, ground_m.size)
    both_ways_m2 = away_m * away_m[::-1]
    start_m, end_m = ground_m[[0, -1]] + path.antennas_m
    sight_m = np.linspace(start_m, end_m, ground_m.size) - both_ways_m2 * path.curvature_per_m / 2
    fresnel_m = np.sqrt(LIGHT_M_PER_US / mhz * both_ways_m2 / path.distance_m)
    shares = (sight_m - ground_m)[1:-1] / fresnel_m[1:-1]
    return Clearance(away_m, sight_m, fresnel_m, 1 + int(shares.argmin()), float(shares.min()))
