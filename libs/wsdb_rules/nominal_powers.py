"""15.709(a)(2), (b)(1): the round figures by which the rules name their power steps."""

NOMINAL_POWERS = {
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
