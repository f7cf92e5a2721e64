"""Finds each channel's level from distances and a `Tabulation`, in compiled code.

It holds no figure and knows no kind of protection: those are all in the tables.
"""

import math

import numpy as np
from numpy.typing import NDArray

from wsdb_geo.compiled import compiled
from wsdb_geo.earth import Floats
from wsdb_geo.shapes.packed_shapes import Numbers
from wsdb_rules.channels import DUPLEX_GAP_CHANNELS, Band, band_of
from wsdb_rules.congestion import most_taken
from wsdb_rules.levels import BONDABLE, CHANNEL_COUNT, mask_of

# The columns of a zone's row. The last two are the channels that it bears on, as bits, in the
# order of `Relation`.
SLOT, PROTECTION, IS_ESTIMATED, CHANNELS = range(4)
# For each band: the channels that are counted, how many may be taken, and those that it decides.
_BANDS = np.array(
    [
        (
            mask_of(band.channels),
            most_taken(band),
            mask_of(channel for channel in range(CHANNEL_COUNT) if band_of(channel) is band),
        )
        for band in Band
    ]
)
_GAP = mask_of(DUPLEX_GAP_CHANNELS)


@compiled
def _denied(
    rows: Numbers, zone: int, km: float, excess_km: float, required_km: Floats, test: int
) -> int:
    """The channels on which a zone fails a test, as bits. It is `is_too_close`, compiled."""
    channels = 0
    for relation in range(2):
        needed_km = required_km[rows[zone, PROTECTION], relation, test]
        if excess_km:
            needed_km = np.rint((needed_km + excess_km) * 1e6) / 1e6
        if km < needed_km or (km == 0 and not math.isnan(needed_km)):
            channels |= rows[zone, CHANNELS + relation]
    return channels


@compiled
def _denied_by_any(
    rows: Numbers, distances_km: Floats, excess_km: float, required_km: Floats, test: int
) -> int:
    channels = 0
    for zone in range(len(rows)):
        if distances_km[zone] < math.inf:
            channels |= _denied(rows, zone, distances_km[zone], excess_km, required_km, test)
    return channels


@compiled
def set_levels(
    rows: Numbers,
    distances_km: Floats,
    excess_km: float,
    required_km: Floats,
    allowed: Numbers,
    levels: NDArray[np.uint8],
    estimated: Numbers,
) -> tuple[int, int, int]:
    """Sets the levels, and lists the zones with estimated contours that limit a channel.

    Returns how many it listed, the open channels, and those in less congested bands.
    """
    bonding = allowed.shape[1] - 1
    taken = _denied_by_any(rows, distances_km, excess_km, required_km, bonding + 1)
    less_congested = 0
    for band in range(len(_BANDS)):
        count = 0
        for channel in range(CHANNEL_COUNT):
            count += (taken & _BANDS[band, 0]) >> channel & 1
        if count <= _BANDS[band, 1]:
            less_congested |= _BANDS[band, 2]

    rising, granted, listed = -1, 0, 0
    for channel in range(CHANNEL_COUNT):
        levels[channel] = 0
    for test in range(bonding + 1):
        tried = (allowed[1, test] & less_congested | allowed[0, test] & ~less_congested) & (
            granted if test == bonding else rising
        )
        failed = tried & _denied_by_any(rows, distances_km, excess_km, required_km, test)
        for channel in range(CHANNEL_COUNT):
            if (tried & ~failed) >> channel & 1:
                levels[channel] = levels[channel] + BONDABLE if test == bonding else test + 1
        rising, granted = rising & ~failed, granted | tried & ~failed
        for zone in range(len(rows) if failed and test < bonding else 0):
            km = distances_km[zone]
            if rows[zone, IS_ESTIMATED] and failed & ~_GAP & _denied(
                rows, zone, km, excess_km, required_km, test
            ):
                estimated[listed], listed = zone, listed + 1
    return listed, granted & ~_GAP, less_congested
