"""The loss to trees and buildings around an antenna, by section 3.1 of ITU-R P.2108-1."""

import math
from enum import StrEnum

STREET_WIDTH_M = 27
LOWEST_ANTENNA_M = 0.5  # as for Longley-Rice


class Surroundings(StrEnum):
    OPEN = "open"
    """Nothing stands near the antenna. This is not a class of P.2108, and it costs nothing."""
    RURAL = "rural"
    SUBURBAN = "suburban"
    WOODED = "wooded"
    URBAN = "urban"
    DENSE_URBAN = "dense-urban"


# The representative clutter heights of its Table 3.
CLUTTER_HEIGHTS_M = {
    Surroundings.OPEN: 0,
    Surroundings.RURAL: 10,
    Surroundings.SUBURBAN: 10,
    Surroundings.WOODED: 15,
    Surroundings.URBAN: 15,
    Surroundings.DENSE_URBAN: 20,
}


def clutter_loss_db(surroundings: Surroundings, height_m: float, mhz: float) -> float:
    """Returns the median loss to add to that of a path which ends at the top of the clutter.

    `height_m` is the antenna's height above the ground. The method holds from 30 MHz to 3 GHz.
    """
    clutter_m, height_m = CLUTTER_HEIGHTS_M[surroundings], max(height_m, LOWEST_ANTENNA_M)
    if (depth_m := clutter_m - height_m) <= 0:
        return 0.0
    ghz = mhz / 1000
    if surroundings is Surroundings.RURAL:  # equations 2b and 2f
        return (21.8 + 6.2 * math.log10(ghz)) * math.log10(clutter_m / height_m)
    # Equations 2a, 2c, 2e and 2g: diffraction over an edge, a street's width away.
    angle_deg = math.degrees(math.atan(depth_m / STREET_WIDTH_M))
    nu = 0.342 * math.sqrt(ghz * depth_m * angle_deg)
    return 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1) - 6.03
