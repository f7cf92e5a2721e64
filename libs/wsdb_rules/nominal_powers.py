"""15.709(a)(2), (b)(1): the round figures by which the rules name their power steps."""

NOMINAL_POWERS: dict[float, str] = {
    16: "40 mW",
    20: "100 mW",
    24: "250 mW",
    28: "625 mW",
    32: "1.6 W",
    36: "4 W",
    40: "10 W",
    42: "16 W",
}
"""By EIRP in dBm."""


def nominal_power(eirp_dbm: float) -> str:
    """Words a power in watts: as the rules name it, or else to three figures."""
    watts = 10 ** (eirp_dbm / 10 - 3)
    computed = f"{watts * 1000:.3g} mW" if watts < 1 else f"{float(f'{watts:.3g}'):g} W"
    return NOMINAL_POWERS.get(eirp_dbm, computed)
