"""Akima's bivariate interpolation (Communications of the ACM 17, 1974), which the FCC uses.

SciPy has only the one-dimensional method, and a spline differs from the FCC's answers.
"""

import numpy as np

from wsdb_geo.earth import Floats


class AkimaSurface:
    """A bicubic surface through z[i, j] at (x[i], y[j]), with one further cell on every side."""

    def __init__(self, x: Floats, y: Floats, z: Floats) -> None:
        slope_x = np.diff(z, axis=0) / np.diff(x)[:, None]
        slope_y = np.diff(z, axis=1) / np.diff(y)
        twist = np.diff(slope_x, axis=1) / np.diff(y)
        weight_x, weight_y = _weight_of_earlier(slope_x), _weight_of_earlier(slope_y.T).T

        z_x = _blend(_continued(slope_x), weight_x)
        z_y = _blend(_continued(slope_y.T), weight_y.T).T
        twists = _continued(_continued(twist).T).T
        z_xy = weight_y * _blend(twists[:, :-1], weight_x)
        z_xy += (1 - weight_y) * _blend(twists[:, 1:], weight_x)

        self._x, along_x = _extended(x, np.hstack([z, z_y]), np.hstack([z_x, z_xy]))
        self._y, along_y = _extended(y, along_x.T[: y.size], along_x.T[y.size :])
        self._hermite_data = along_y.T

    def cut_at(self, x: Floats) -> Floats:
        """The surface along these x, as a matrix that `weights_at(y)` multiplies."""
        return (_hermite_weights(self._x, x) @ self._hermite_data).T

    def weights_at(self, y: Floats) -> Floats:
        return _hermite_weights(self._y, y)


def _continued(slopes: Floats) -> Floats:
    """One more row at each end, in arithmetic progression."""
    return np.vstack([2 * slopes[0] - slopes[1], slopes, 2 * slopes[-1] - slopes[-2]])


def _weight_of_earlier(slopes: Floats) -> Floats:
    """A node's derivative leans toward the side on which the slope changes less."""
    change = np.abs(np.diff(_continued(_continued(slopes)), axis=0))
    before, after = change[:-2], change[2:]
    total = before + after
    weight: Floats = np.divide(after, total, out=np.full_like(total, 0.5), where=total > 1e-12)
    return weight


def _blend(slopes: Floats, weight_of_earlier: Floats) -> Floats:
    return weight_of_earlier * slopes[:-1] + (1 - weight_of_earlier) * slopes[1:]


def _extended(nodes: Floats, values: Floats, derivatives: Floats) -> tuple[Floats, Floats]:
    """Add a node beyond each end. Returns the nodes, and the values above their derivatives."""
    slopes = _continued(_continued(np.diff(values, axis=0) / np.diff(nodes)[:, None]))
    first_step, last_step = nodes[2] - nodes[1], nodes[-2] - nodes[-3]
    return np.hstack([nodes[0] - first_step, nodes, nodes[-1] + last_step]), np.vstack(
        [
            values[0] - first_step * slopes[1],
            values,
            values[-1] + last_step * slopes[-2],
            2 * slopes[1] - derivatives[0],
            derivatives,
            2 * slopes[-2] - derivatives[-1],
        ]
    )


def _hermite_weights(nodes: Floats, at: Floats) -> Floats:
    cell = (np.searchsorted(nodes, at, side="right") - 1).clip(0, nodes.size - 2)
    width = nodes[cell + 1] - nodes[cell]
    t, rows = (at - nodes[cell]) / width, np.arange(at.size)
    weights = np.zeros((at.size, 2 * nodes.size))
    weights[rows, cell] = (1 + 2 * t) * (1 - t) ** 2
    weights[rows, cell + 1] = (3 - 2 * t) * t**2
    weights[rows, nodes.size + cell] = width * t * (1 - t) ** 2
    weights[rows, nodes.size + cell + 1] = width * (t - 1) * t**2
    return weights
