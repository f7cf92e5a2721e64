"""Reduces terrain profiles to the few figures that the Longley-Rice model needs.

They are those of Hufford, "The ITS Irregular Terrain Model, version 1.2.2: The Algorithm". None
depends on the frequency. `itmlogic` finds them one post at a time, which is most of its cost, and
on a path in line of sight it reads the receiver's ground from the post before the last.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wsdb_geo.earth import Floats
from wsdb_propagation.profiles import Profiles

SEA_LEVEL_REFRACTIVITY = 301
ANTENNA_RANGE_M = (0.5, 3000)


class PathGeometry(NamedTuple):
    """Each pair is the transmitter's figure and then the receiver's."""

    distance_m: float
    refractivity: float
    """In N-units, at the mean height of the path."""
    curvature_per_m: float
    """Of the effective earth, over which rays are straight."""
    irregularity_m: float
    """The interdecile range of the ground's height about its trend."""
    is_line_of_sight: bool
    antennas_m: list[float]
    """Above the ground."""
    effective_heights_m: list[float]
    """Above the trend of the ground in front of each antenna."""
    horizons_m: list[float]
    horizon_angles: list[float]
    """In radians above the horizontal."""


def path_geometries(
    profiles: Profiles, transmitter_m: ArrayLike, receiver_m: ArrayLike
) -> list[PathGeometry]:
    """The geometry of each path. An antenna's height above the ground may differ by path."""
    ground_m, step_m = profiles
    intervals = ground_m.shape[1] - 1
    distance_m = intervals * step_m
    # Arrays of pairs have two rows: one for the transmitters, and one for the receivers.
    antennas_m = np.stack(np.broadcast_arrays(transmitter_m, receiver_m, step_m)[:2])
    antennas_m = antennas_m.clip(*ANTENNA_RANGE_M)

    tenth = intervals // 10
    mean_height_m = ground_m[:, tenth : intervals - tenth + 1].mean(axis=1)
    refractivity = SEA_LEVEL_REFRACTIVITY * np.exp(-mean_height_m / 9460)
    curvature_per_m = 157e-9 * (1 - 0.04665 * np.exp(refractivity / 179.3))
    horizons_m, angles = _horizons(profiles, antennas_m, curvature_per_m)
    is_line_of_sight = horizons_m[0] == distance_m

    # The ground at an antenna's own foot does not count.
    foot_m = np.minimum(15 * antennas_m, 0.1 * horizons_m)
    start_m, end_m = foot_m[0], distance_m - foot_m[1]
    irregularity_m = _irregularity_m(profiles, start_m, end_m)

    # With no horizon well short of the far end, the whole path is each antenna's foreground.
    is_open = horizons_m.sum(axis=0) > 1.5 * distance_m
    near_end_m = np.where(is_open, end_m, 0.9 * horizons_m[0])
    far_start_m = np.where(is_open, start_m, distance_m - 0.9 * horizons_m[1])
    trends = _Trends(ground_m)
    trend_m = np.stack(
        [
            trends.height_m(0, start_m / step_m, near_end_m / step_m),
            trends.height_m(intervals, far_start_m / step_m, end_m / step_m),
        ]
    )
    heights_m = antennas_m + np.maximum(ground_m[:, [0, -1]].T - trend_m, 0)

    estimated = _estimated_horizons(heights_m, irregularity_m, curvature_per_m, distance_m)
    pairs = np.where(is_open, estimated, [heights_m, horizons_m, angles])
    single = distance_m, refractivity, curvature_per_m, irregularity_m, is_line_of_sight
    columns = [each.T.tolist() for each in (*single, antennas_m, *pairs)]
    return list(map(PathGeometry, *columns))


def _horizons(
    profiles: Profiles, antennas_m: Floats, curvature_per_m: Floats
) -> tuple[Floats, Floats]:
    """The distance and angle to the highest thing that each antenna sees, which may be the other.

    Distances are running sums, as in NTIA's program. A tenth of one often falls exactly on a post,
    and then its rounding decides whether that post is used.
    """
    ground_m, step_m = profiles
    distance_m = (ground_m.shape[1] - 1) * step_m
    between_m, paths = ground_m[:, 1:-1], np.arange(len(ground_m))
    tops_m = ground_m[:, [0, -1]].T + antennas_m
    horizons_m, angles = np.empty_like(tops_m), np.empty_like(tops_m)
    for end, (origin_m, each_step_m) in enumerate([(0, step_m), (distance_m, -step_m)]):
        steps_m = np.repeat(each_step_m[:, None], between_m.shape[1], axis=1)
        steps_m[:, 0] += origin_m
        away_m = steps_m.cumsum(axis=1)
        to_ground = (between_m - tops_m[end, :, None]) / away_m
        to_ground -= away_m * (curvature_per_m[:, None] / 2)
        highest = paths, to_ground.argmax(axis=1)
        to_other = (tops_m[1 - end] - tops_m[end]) / distance_m - distance_m * curvature_per_m / 2
        horizons_m[end] = np.where(to_ground[highest] > to_other, away_m[highest], distance_m)
        angles[end] = np.maximum(to_ground[highest], to_other)
    return horizons_m, angles


def _estimated_horizons(
    heights_m: Floats, irregularity_m: Floats, curvature_per_m: Floats, distance_m: Floats
) -> Floats:
    """For an open path: effective heights, and the horizons and angles usual in such terrain."""

    def horizons_from(metres: Floats) -> tuple[Floats, Floats]:
        smooth_m = np.sqrt(2 * metres / curvature_per_m)
        return smooth_m, smooth_m * np.exp(-0.07 * np.sqrt(irregularity_m / np.maximum(metres, 5)))

    # The antennas are raised until those horizons meet, since they do see each other.
    reach_m = horizons_from(heights_m)[1].sum(axis=0)
    heights_m = heights_m * np.maximum(distance_m / reach_m, 1) ** 2
    smooth_m, horizons_m = horizons_from(heights_m)
    angles = (0.65 * irregularity_m * (smooth_m / horizons_m - 1) - 2 * heights_m) / smooth_m
    return np.stack([heights_m, horizons_m, angles])


def _irregularity_m(profiles: Profiles, start_m: Floats, end_m: Floats) -> Floats:
    """The interdecile range between two distances, scaled up to that of an endless path."""
    ground_m, step_m = profiles
    first, span = start_m / step_m, end_m / step_m - start_m / step_m
    # The ground is sampled afresh, at a number of points that puts a decile on one of them.
    deciles = np.where(span < 2, 0, (0.1 * (span + 8)).astype(int).clip(4, 25))
    range_m = np.zeros_like(span)
    for decile in set(deciles.tolist()) - {0}:
        paths, count = np.flatnonzero(deciles == decile), 10 * decile - 5
        shares = np.linspace(0, 1, count)
        at = first[paths, None] + span[paths, None] * shares
        post = np.minimum(at.astype(int), ground_m.shape[1] - 2)
        index = post + ground_m.shape[1] * paths[:, None]
        before_m, after_m = ground_m.take(index), ground_m.take(index + 1)
        samples_m = before_m + (after_m - before_m) * (at - post)

        trends, whole = _Trends(samples_m), (np.zeros(paths.size), np.full(paths.size, count - 1))
        rise_m = trends.height_m(count - 1, *whole) - trends.height_m(0, *whole)
        ordered_m = np.sort(samples_m - rise_m[:, None] * shares, axis=1)
        range_m[paths] = ordered_m[:, -decile] - ordered_m[:, decile - 1]
    endless_m: Floats = range_m / (1 - 0.8 * np.exp((start_m - end_m) / 50e3))
    return endless_m


class _Trends:
    """Least-squares lines through stretches of profiles. A stretch's end posts count by half."""

    def __init__(self, ground_m: Floats) -> None:
        self._last = ground_m.shape[1] - 1
        self._terms = np.stack([ground_m, ground_m * np.arange(self._last + 1)])
        self._sums = self._terms.cumsum(axis=2)

    def height_m(self, post: int, start: Floats, end: Floats) -> Floats:
        """The height at a post of each path's line. Its stretch is widened to whole posts."""
        first = start.astype(int)
        last = self._last - np.maximum(self._last - end, 0).astype(int)
        is_empty = last <= first
        first, last = np.maximum(first - is_empty, 0), np.minimum(last + is_empty, self._last)
        paths = np.arange(first.size)
        before, through = (
            self._sums[:, paths, each] - self._terms[:, paths, each] / 2 for each in (first, last)
        )
        (total, moment), length, middle = through - before, last - first, (first + last) / 2
        slope = 12 * (moment - middle * total) / ((length**2 + 2) * length)
        heights_m: Floats = total / length + slope * (post - middle)
        return heights_m
