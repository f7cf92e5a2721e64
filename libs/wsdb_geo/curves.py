"""The propagation curves of 73.699, read the way the FCC's own program reads them."""

import tomllib
from enum import StrEnum
from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import ArrayLike

from wsdb_geo.akima import AkimaSurface
from wsdb_geo.earth import Floats
from wsdb_rules.channels import Band

KM_PER_MILE = 1.609344
METRES_PER_FOOT = 0.3048

HAAT_RANGE_M = (30.0, 1600.0)
FREE_SPACE_BELOW_KM = 1.5
FREE_SPACE_DBU_AT_1_KM = 106.92
F50_10_FROM_KM = 15.0
SEARCH_STEP_KM = 0.5
COARSE_STEPS = 16


class Curve(StrEnum):
    F50_50 = "F50_50"
    F50_10 = "F50_10"
    F50_90 = "F50_90"

    @property
    def longest_km(self) -> float:
        return 500.0 if self is Curve.F50_10 else 300.0


def field_dbu(band: Band, curve: Curve, erp_kw: float, haat_m: float, distance_km: float) -> float:
    if distance_km < FREE_SPACE_BELOW_KM:
        for_1_kw = FREE_SPACE_DBU_AT_1_KM - 20 * np.log10(distance_km)
    else:
        cut = _cut(band, curve, np.array([distance_km], float))
        for_1_kw = (_height_weights(band, np.array([haat_m], float)) @ cut).item()
    return float(for_1_kw + 10 * np.log10(erp_kw))


def contour_distance_km(
    band: Band, curve: Curve, erp_kw: ArrayLike, haat_m: ArrayLike, level_dbu: float
) -> Floats:
    """The distance at which the field first falls to a level, for each pair of ERP and HAAT."""
    erps_kw, haats_m = np.broadcast_arrays(np.atleast_1d(erp_kw), np.atleast_1d(haat_m))
    wanted_dbu = level_dbu - 10 * np.log10(erps_kw)
    distances_km, cut = _search_table(band, curve)
    weights = _height_weights(band, haats_m)
    # A coarse search brackets every crossing, so that the fine one has few distances to try.
    first, last = _coarse_search(weights @ cut[:, ::COARSE_STEPS], wanted_dbu)
    near = slice(max(0, first - 1) * COARSE_STEPS, max(1, last) * COARSE_STEPS + 1)
    distances_km, fields_dbu = distances_km[near], weights @ cut[:, near]
    is_past = fields_dbu < wanted_dbu[:, None]
    rows, after = np.arange(haats_m.size), is_past.argmax(axis=1).clip(min=1)
    above, below = fields_dbu[rows, after - 1], fields_dbu[rows, after]
    crossing_km = distances_km[after - 1] + SEARCH_STEP_KM * (above - wanted_dbu) / (above - below)
    free_space_km = 10 ** ((FREE_SPACE_DBU_AT_1_KM - wanted_dbu) / 20)
    on_curve_km = np.where(is_past[rows, after], crossing_km, curve.longest_km)
    return np.where(is_past[:, 0], free_space_km, on_curve_km)


def _coarse_search(fields_dbu: Floats, wanted_dbu: Floats) -> tuple[int, int]:
    """The columns in which the soonest and the latest of the rows first fall below their level."""
    is_past = fields_dbu < wanted_dbu[:, None]
    columns = np.where(is_past.any(axis=1), is_past.argmax(axis=1), is_past.shape[1])
    return int(columns.min(initial=is_past.shape[1])), int(columns.max(initial=0))


@cache
def _search_table(band: Band, curve: Curve) -> tuple[Floats, Floats]:
    distances_km = np.arange(FREE_SPACE_BELOW_KM, curve.longest_km + 0.1, SEARCH_STEP_KM)
    return distances_km, np.ascontiguousarray(_cut(band, curve, distances_km))


def _cut(band: Band, curve: Curve, distances_km: Floats) -> Floats:
    median = _surface(band, Curve.F50_50).cut_at(distances_km)
    if curve is Curve.F50_50:
        return median
    rare = _surface(band, Curve.F50_10).cut_at(distances_km)
    rare = np.where(distances_km < F50_10_FROM_KM, median, rare)
    return rare if curve is Curve.F50_10 else 2 * median - rare


def _height_weights(band: Band, haats_m: Floats) -> Floats:
    # Both tables list the same heights, so one set of weights serves every curve.
    return _surface(band, Curve.F50_50).weights_at(haats_m.clip(*HAAT_RANGE_M))


@cache
def _surface(band: Band, curve: Curve) -> AkimaSurface:
    text = (resources.files("wsdb_geo") / "data/curves.toml").read_text(encoding="utf-8")
    tables = tomllib.loads(text)
    rows = np.array(tables[band][curve.lower()])
    heights_m = np.array(tables["haat_ft"]) * METRES_PER_FOOT
    return AkimaSurface(rows[:, 0] * KM_PER_MILE, heights_m, rows[:, 1:])
