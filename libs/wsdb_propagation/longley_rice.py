"""The median loss of a path by the Longley-Rice model, point to point, through `itmlogic`."""

import math
from enum import StrEnum
from functools import cache
from typing import Any, NamedTuple

from itmlogic.lrprop import lrprop
from itmlogic.preparatory_subroutines.qlrps import qlrps
from itmlogic.statistics.avar import avar

from wsdb_propagation.path_geometry import SEA_LEVEL_REFRACTIVITY, PathGeometry

PERMITTIVITY, CONDUCTIVITY_S_PER_M = 15, 0.005  # of average ground
SETTINGS = (
    "Longley-Rice 1.2.2, point to point: continental temperate climate,"
    f" refractivity {SEA_LEVEL_REFRACTIVITY}, permittivity {PERMITTIVITY},"
    f" conductivity {CONDUCTIVITY_S_PER_M} S/m, horizontal polarization,"
    " 50% confidence and reliability"
)
STEEPEST_ANGLE = 0.2  # in radians; the model takes all angles to be small

_HORIZONTAL = 0
# Climate 5 is continental temperate, and variability 12 is for a path whose ends are known. The
# others tell `itmlogic` that this is a new path, point to point, with no warning yet.
_NEW_PATH = {"klim": 5, "mdvar": 12, "mdp": -1, "lvar": 5, "kwx": 0}


class PropagationMode(StrEnum):
    LINE_OF_SIGHT = "line-of-sight"
    DIFFRACTION = "diffraction"
    TROPOSCATTER = "troposcatter"


class PathLoss(NamedTuple):
    loss_db: float
    """Between two isotropic antennas."""
    free_space_db: float
    mode: PropagationMode


class Variability(NamedTuple):
    """The standard deviations of a path's loss about its median."""

    time_db: float
    """This is for fading from hour to hour."""
    situation_db: float
    """This is between paths that look alike to the model, and so is the model's own error."""


def path_loss(path: PathGeometry, mhz: float) -> PathLoss:
    """The loss that is exceeded half of the time, on half of all such paths."""
    excess_db, state = _median_excess(path, mhz)
    free_space_db = 32.45 + 20 * math.log10(mhz * path.distance_m / 1000)
    if path.is_line_of_sight:
        mode = PropagationMode.LINE_OF_SIGHT
    elif path.distance_m > state.get("dx", math.inf):
        mode = PropagationMode.TROPOSCATTER
    else:
        mode = PropagationMode.DIFFRACTION
    return PathLoss(free_space_db + excess_db, free_space_db, mode)


def path_variability(path: PathGeometry, mhz: float) -> Variability:
    """Returns how far the model expects a path's true loss to stray above its median."""
    _, state = _median_excess(path, mhz)
    return Variability(float(state["sgtm"]), math.sqrt(state["vs0"]))


def _median_excess(path: PathGeometry, mhz: float) -> tuple[float, dict[str, Any]]:
    """Returns the loss beyond that of free space, and the model's working figures."""
    state = _NEW_PATH | _at_frequency(mhz)
    state |= {
        "dist": path.distance_m,
        "ens": path.refractivity,
        "gme": path.curvature_per_m,
        "dh": path.irregularity_m,
        "hg": path.antennas_m,
        "he": path.effective_heights_m,
        "dl": path.horizons_m,
        "the": path.horizon_angles,
    }
    # Zero is the median, as a standard deviate of time, of place and of confidence.
    excess_db, _ = avar(0, 0, 0, lrprop(path.distance_m, state))
    return float(excess_db), state


@cache
def _at_frequency(mhz: float) -> dict[str, Any]:
    wave_number, _, _, impedance = qlrps(
        mhz, 0, SEA_LEVEL_REFRACTIVITY, _HORIZONTAL, PERMITTIVITY, CONDUCTIVITY_S_PER_M
    )
    return {"wn": wave_number, "zgnd": impedance}


def model_warnings(path: PathGeometry, ends: tuple[str, str]) -> list[str]:
    """The ways in which a path is outside the model's range. `ends` names its two antennas.

    They are the tests of NTIA's program, which `itmlogic` reduces to one number.
    """
    found = []
    if path.distance_m < 1000:
        found.append("the path is under 1 km long")
    elif path.distance_m * STEEPEST_ANGLE < abs(
        path.effective_heights_m[0] - path.effective_heights_m[1]
    ):
        found.append("the path is steep")
    if path.refractivity < 250:
        found.append("the ground is so high that the air's refractivity is under 250")
    for end, name in enumerate(ends):
        smooth_horizon_m = math.sqrt(2 * path.effective_heights_m[end] / path.curvature_per_m)
        if not 1 <= path.antennas_m[end] <= 1000:
            found.append(f"the antenna at {name} is not from 1 to 1,000 m above the ground")
        if abs(path.horizon_angles[end]) > STEEPEST_ANGLE:
            found.append(f"the horizon from {name} is steep")
        if path.horizons_m[end] < 0.1 * smooth_horizon_m:
            found.append(f"the horizon from {name} is very near")
        elif path.horizons_m[end] > 3 * smooth_horizon_m:
            found.append(f"the horizon from {name} is very far")
    return found
