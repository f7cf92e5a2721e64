"""A station's contour, with a fallback for each thing that its record or the terrain lacks.

Every fallback errs toward a larger contour. docs/data.md sets them out.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from shapely.geometry.base import BaseGeometry

from wsdb_geo.contours import (
    AntennaPattern,
    protected_contour,
    relative_field_by_bearing,
    terrain_by_bearing_m,
)
from wsdb_geo.earth import Floats, Position
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.layouts.cells import parse_pattern
from wsdb_ingestion.records import Fields
from wsdb_ingestion.tv_services import ANALOG_SERVICES
from wsdb_rules.channels import Band, band_of
from wsdb_rules.ruleset import RuleSet

TALLEST_MAST_M = 650
ASSUMED_MAST_M = 300
# Coarse terrain fills in valleys, so a true height can be this far below the modelled ground.
TERRAIN_ERROR_M = 150
ASSUMED_DIGITAL_ERP_KW = {Band.LOW_VHF: 45, Band.HIGH_VHF: 160, Band.UHF: 1000}
ASSUMED_ANALOG_ERP_KW = {Band.LOW_VHF: 100, Band.HIGH_VHF: 316, Band.UHF: 5000}
# A relative field peaks at 1. A list that stays well under it is not a whole pattern.
LEAST_PATTERN_PEAK = 0.8
WIDEST_PATTERN_GAP_DEG = 90  # Canadian patterns have gaps of up to 85


class Fallback(StrEnum):
    HEIGHT_DERIVED = "no usable height above sea level; worked out from its other heights"
    HEIGHT_ASSUMED = f"no usable height; assumed {ASSUMED_MAST_M} m above the ground"
    BEYOND_TERRAIN = "beyond the terrain data; the missing ground is taken as sea level"
    POWER_ASSUMED = "no ERP; assumed full power for its band"
    PATTERN_IGNORED = (
        "antenna pattern missing, incomplete or unusable; protected at full power all round"
    )


class Contour(NamedTuple):
    outline: BaseGeometry
    fallbacks: tuple[Fallback, ...]


@dataclass(frozen=True, slots=True)
class Station:
    channel: int
    site: Position
    is_analog: bool
    erp_kw: float | None
    agl_m: float | None
    haat_m: float | None
    amsl_m: float | None
    is_directional: bool
    pattern: AntennaPattern
    rotation_deg: float


def station_of(fields: Fields) -> Station:
    return Station(
        channel=fields["channel"],
        site=Position(fields["latitude"], fields["longitude"]),
        is_analog=fields["service_type"] in ANALOG_SERVICES,
        erp_kw=fields["erp_kw"],
        agl_m=fields["height_agl"],
        haat_m=fields["height_aat"],
        amsl_m=fields["height_amsl"],
        is_directional=fields.get("is_directional", False) or bool(fields["antenna_pattern"]),
        pattern=parse_pattern(fields["antenna_pattern"]),
        rotation_deg=fields["antenna_rotation"] or 0,
    )


def contour_of(rules: RuleSet, terrain: Terrain, station: Station) -> Contour:
    fallbacks: list[Fallback] = []
    haat_m = _haat_by_bearing_m(terrain, station, fallbacks)
    erp_kw = erp_by_bearing_kw(station, fallbacks)
    site, channel = station.site, station.channel
    outline = protected_contour(rules, site, channel, station.is_analog, erp_kw, haat_m)
    return Contour(outline, tuple(fallbacks))


def erp_by_bearing_kw(station: Station, fallbacks: list[Fallback]) -> Floats:
    """The ERP on each degree from north. Anything that it assumes is added to `fallbacks`."""
    peak_kw, pattern = station.erp_kw, station.pattern
    if peak_kw is None:
        fallbacks.append(Fallback.POWER_ASSUMED)
        assumed_kw = ASSUMED_ANALOG_ERP_KW if station.is_analog else ASSUMED_DIGITAL_ERP_KW
        peak_kw = assumed_kw[band_of(station.channel)]
    if station.is_directional and not _is_whole(pattern):
        fallbacks.append(Fallback.PATTERN_IGNORED)
        pattern = ()
    return peak_kw * relative_field_by_bearing(pattern, station.rotation_deg) ** 2


def _is_whole(pattern: AntennaPattern) -> bool:
    """Whether a pattern is complete. A truncated one has one gap far wider than its others."""
    if max((field for _, field in pattern), default=0) < LEAST_PATTERN_PEAK:
        return False
    azimuths = np.unique([azimuth for azimuth, _ in pattern])
    *others, widest = sorted(np.diff(azimuths, append=azimuths[0] + 360).tolist())
    return bool(widest <= max(WIDEST_PATTERN_GAP_DEG, 2 * max(others, default=0)))


def _haat_by_bearing_m(terrain: Terrain, station: Station, fallbacks: list[Fallback]) -> Floats:
    ground_m = terrain.elevation_m(station.site)
    around_m = terrain_by_bearing_m(terrain, station.site)
    is_known = ~np.isnan(around_m)
    average_m = float(around_m[is_known].mean()) if is_known.any() else 0.0
    if math.isnan(ground_m):
        ground_m = average_m
    amsl_m = _amsl_m(station, ground_m, average_m, fallbacks)
    if is_known.all():
        return amsl_m - around_m
    fallbacks.append(Fallback.BEYOND_TERRAIN)
    unknown_haat_m = max(amsl_m, station.haat_m or 0, station.agl_m or 0)
    return np.where(is_known, amsl_m - around_m, unknown_haat_m)


def _amsl_m(
    station: Station, ground_m: float, average_m: float, fallbacks: list[Fallback]
) -> float:
    amsl_m, agl_m = station.amsl_m, station.agl_m
    is_mast_height = agl_m is not None and 0 < agl_m <= TALLEST_MAST_M
    # Mexican records often give one figure for both heights. If it could be a mast, it is one.
    is_copy_of_mast = is_mast_height and amsl_m == agl_m and ground_m > 0
    if amsl_m is not None and amsl_m >= ground_m - TERRAIN_ERROR_M and not is_copy_of_mast:
        return amsl_m

    estimates_m = [ground_m + agl_m] if agl_m and is_mast_height else []
    if station.haat_m is not None:
        estimates_m.append(average_m + station.haat_m)
    fallbacks.append(Fallback.HEIGHT_DERIVED if estimates_m else Fallback.HEIGHT_ASSUMED)
    return max(estimates_m, default=ground_m + ASSUMED_MAST_M)
