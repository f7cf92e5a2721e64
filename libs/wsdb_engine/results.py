"""What an evaluator gives: measurements, an answer with all its reasons, or the powers alone."""

from typing import NamedTuple

import msgspec
from shapely.geometry.base import BaseGeometry

from wsdb_geo.terrain.provenance import TileUsed
from wsdb_rules.channels import Band, band_of
from wsdb_rules.devices import DeviceClass
from wsdb_rules.grants import Grants
from wsdb_rules.incumbents import Incumbent
from wsdb_rules.levels import CHANNEL_COUNT, levels_of, mask_of
from wsdb_rules.limits import Limit
from wsdb_rules.ruleset import RuleSet

COMMON_CHANNEL = 35  # every class of device may use it


class Measurements(NamedTuple):
    """What the rules need to know of a device's surroundings. Over a fence, the worst of each."""

    ground_m: float
    haat_m: float
    incumbents: list[Incumbent]
    less_congested: dict[Band, bool]
    inner_area: BaseGeometry | None = None
    warnings: tuple[str, ...] = ()
    tiles: tuple[TileUsed, ...] = ()


class Explanation(msgspec.Struct, frozen=True):
    """Each channel's power and what limits it, as a planner wants them."""

    ground_m: float
    haat_m: float
    needs_notice: bool
    grants: Grants
    warnings: tuple[str, ...]
    inner_area: str | None
    """GeoJSON of the part of a fence in which the device may transmit."""
    tiles: tuple[TileUsed, ...] = ()


class Powers(msgspec.Struct, frozen=True):
    """Each channel's power with hardly any reasons, as a device wants them."""

    haat_m: float
    needs_notice: bool
    levels: bytes
    """One byte for each channel, which `wsdb_rules.levels` reads."""
    warnings: tuple[str, ...] = ()
    closed_by: Limit | None = None
    """Where no channel is open, what closes `COMMON_CHANNEL`."""
    inner_area: str | None = None
    less_congested: int = 0
    """One bit for each channel, set if its band is less congested."""


def powers_in(rules: RuleSet, device_class: DeviceClass, explanation: Explanation) -> Powers:
    grants = explanation.grants
    channels = {each.channel: each for each in grants.channels}
    is_closed = not any(each.max_eirp_dbm for each in channels.values())
    return Powers(
        explanation.haat_m,
        explanation.needs_notice,
        levels_of(rules, device_class, grants),
        explanation.warnings,
        channels[COMMON_CHANNEL].limited_by[0] if is_closed else None,
        explanation.inner_area,
        mask_of(c for c in range(CHANNEL_COUNT) if grants.less_congested[band_of(c)]),
    )
