"""15.709(b) and (c): the transmitter limits that go with a granted EIRP."""

import msgspec

from wsdb_rules.devices import DeviceClass
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import power_column


class TransmitterLimits(msgspec.Struct, frozen=True):
    """What a transmitter may put out at one EIRP and antenna gain, in dBm.

    Density and emission are per 100 kHz. They are conducted, but radiated for a portable device.
    """

    conducted_dbm: float
    density_dbm: float
    adjacent_emission_dbm: float


def transmitter_limits(
    rules: RuleSet, device_class: DeviceClass, eirp_dbm: float, gain_dbi: float
) -> TransmitterLimits:
    table, steps_dbm = rules.equipment, rules.power.steps_dbm
    is_portable = device_class in (DeviceClass.MODE_1, DeviceClass.MODE_2)
    top_dbm = rules.power.portable_dbm if is_portable else steps_dbm[-1]
    if not steps_dbm[0] <= eirp_dbm <= top_dbm:
        raise ValueError(f"{eirp_dbm:g} dBm is outside {steps_dbm[0]} to {top_dbm} dBm")
    column = power_column(rules, eirp_dbm)

    if device_class is DeviceClass.NARROWBAND:
        narrowband = rules.narrowband
        cut_db = max(0.0, gain_dbi - narrowband.free_gain_dbi)
        conducted_dbm = narrowband.conducted_dbm - cut_db
        return _rounded(conducted_dbm, conducted_dbm, narrowband.adjacent_emission_dbm - cut_db)
    if is_portable:
        density_dbm = table.portable_density_dbm[column]
        emission_dbm = table.portable_adjacent_emission_dbm[column]
        return _rounded(eirp_dbm - gain_dbi, density_dbm, emission_dbm)

    if eirp_dbm <= table.interpolate_up_to_dbm:
        # The table rises dB for dB, so interpolating is stepping down from the row above.
        below_row_db, free_gain_dbi = steps_dbm[column] - eirp_dbm, table.free_gain_dbi
    else:
        below_row_db, free_gain_dbi = 0.0, table.free_gain_above_4_w_dbi
    cut_db = max(0.0, gain_dbi - free_gain_dbi)
    # The 12 dBi allowance would take a 40 dBm grant to 42; the grant itself still binds.
    over_grant_db = max(
        0.0, table.conducted_dbm[column] - below_row_db - cut_db + gain_dbi - eirp_dbm
    )
    return _rounded(
        table.conducted_dbm[column] - below_row_db - cut_db - over_grant_db,
        table.density_dbm[column] - below_row_db - cut_db - over_grant_db,
        table.adjacent_emission_dbm[column] - cut_db,
    )


def _rounded(*levels_dbm: float) -> TransmitterLimits:
    return TransmitterLimits(*(round(float(level), 2) for level in levels_dbm))
