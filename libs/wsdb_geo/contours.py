"""A TV station's protected contour, from its power, pattern and height (73.684, 73.625)."""

from collections.abc import Sequence

import numpy as np
import shapely

from wsdb_geo.curves import Curve, contour_distance_km
from wsdb_geo.earth import Floats, Position, travel
from wsdb_geo.shapes.shape import polygon
from wsdb_geo.terrain.haat import radial_averages_m
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_rules.channels import band_of
from wsdb_rules.ruleset import RuleSet

BEARINGS_DEG = np.arange(360.0)
RANGES_KM = np.linspace(3, 16, 51)  # as the FCC's contour program samples
# A null of exactly zero would have no logarithm, and would pinch the contour to a point.
LEAST_RELATIVE_FIELD = 0.001

AntennaPattern = Sequence[tuple[float, float]]
"""Pairs of azimuth in degrees and relative field. Empty for an antenna that radiates evenly."""


def terrain_by_bearing_m(terrain: Terrain, site: Position) -> Floats:
    return radial_averages_m(terrain, site, BEARINGS_DEG, RANGES_KM)


def relative_field_by_bearing(pattern: AntennaPattern, rotation_deg: float) -> Floats:
    if not pattern:
        return np.ones_like(BEARINGS_DEG)
    # Files list both 0 and 360; sorting lets the stronger of two such fields win.
    by_azimuth = dict(sorted((azimuth % 360, field) for azimuth, field in pattern))
    azimuths, fields = list(by_azimuth), list(by_azimuth.values())
    field_by_bearing: Floats = np.interp(BEARINGS_DEG - rotation_deg, azimuths, fields, period=360)
    return field_by_bearing.clip(min=LEAST_RELATIVE_FIELD)


def protected_contour(
    rules: RuleSet, site: Position, channel: int, is_analog: bool, erp_kw: Floats, haat_m: Floats
) -> shapely.Polygon:
    """15.712(a)(1), from the ERP and HAAT on each of 360 radials."""
    band, figures = band_of(channel), rules.tv_contour
    curve, levels_dbu = (
        (Curve.F50_50, figures.analog_dbu) if is_analog else (Curve.F50_90, figures.digital_dbu)
    )
    heights_m = np.maximum(haat_m, figures.lowest_haat_m)
    distances_km = contour_distance_km(band, curve, erp_kw, heights_m, levels_dbu[band])
    # GeoJSON wants an outer ring anticlockwise.
    return polygon(*travel(site, BEARINGS_DEG[::-1], distances_km[::-1]))
