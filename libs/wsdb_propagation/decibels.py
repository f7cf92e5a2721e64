"""Powers, fields and noise, in decibels."""

import math
from collections.abc import Iterable

DIPOLE_GAIN_DBI = 2.15
THERMAL_NOISE_DBM_PER_HZ = -174.0  # at 290 K
HIGHEST_MAN_MADE_NOISE_MHZ = 250  # where the figures of ITU-R P.372 end


def power_sum_dbm(levels_dbm: Iterable[float]) -> float:
    """The power of unrelated signals together. There must be at least one."""
    return 10 * math.log10(sum(10 ** (dbm / 10) for dbm in levels_dbm))


def eirp_of_erp_dbm(erp_kw: float) -> float:
    return 10 * math.log10(erp_kw * 1e6) + DIPOLE_GAIN_DBI


def field_strength_dbu(signal_dbm: float, mhz: float) -> float:
    """The field, in dB above 1 µV/m, that gives an isotropic antenna this signal."""
    return signal_dbm + 20 * math.log10(mhz) + 77.2


def thermal_noise_dbm(bandwidth_hz: float) -> float:
    return THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(bandwidth_hz)


def man_made_noise_dbm(mhz: float, bandwidth_hz: float) -> float:
    """The median in a rural area, by ITU-R P.372. It is minus infinity at UHF."""
    if mhz > HIGHEST_MAN_MADE_NOISE_MHZ:
        return -math.inf
    return thermal_noise_dbm(bandwidth_hz) + 67.2 - 27.7 * math.log10(mhz)
