"""Predictions of radio paths over terrain, by the Longley-Rice model. No grant depends on them.

Ten kilometres of level ground, from a mast of 30 m to one of 10 m, at 539 MHz:

    >>> import numpy as np
    >>> level = Profiles(np.zeros((1, 101)), step_m=np.array([100.0]))
    >>> (path,) = path_geometries(level, 30, 10)
    >>> path.is_line_of_sight, round(path_loss(path, mhz=539).loss_db)
    (True, 111)

`profile_between` takes a path's ground from a `wsdb_geo.Terrain`.
"""

from wsdb_propagation.clutter import Surroundings, clutter_loss_db
from wsdb_propagation.longley_rice import (
    PathLoss,
    PropagationMode,
    Variability,
    model_warnings,
    path_loss,
    path_variability,
)
from wsdb_propagation.path_geometry import PathGeometry, path_geometries
from wsdb_propagation.profiles import Profiles, profile_between

__all__ = [
    "PathGeometry",
    "PathLoss",
    "Profiles",
    "PropagationMode",
    "Surroundings",
    "Variability",
    "clutter_loss_db",
    "model_warnings",
    "path_geometries",
    "path_loss",
    "path_variability",
    "profile_between",
]
