import msgspec
import pytest

from wsdb_rules.devices import DeviceClass
from wsdb_rules.equipment import transmitter_limits
from wsdb_rules.ruleset import rule_set


@pytest.mark.parametrize(
    ("device", "eirp_dbm", "gain_dbi", "expected"),
    [
        ("fixed", 16, 6, (10, -7.4, -62.8)),
        ("fixed", 36, 0, (30, 12.6, -42.8)),
        ("fixed", 36, 10, (26, 8.6, -46.8)),
        ("fixed", 30, 6, (24, 6.6, -46.8)),
        ("fixed", 40, 10, (30, 12.6, -42.8)),
        ("fixed", 40, 12, (28, 10.6, -42.8)),
        ("fixed", 42, 12, (30, 12.6, -42.8)),
        ("fixed", 42, 15, (27, 9.6, -45.8)),
        ("mode2", 20, 2, (18, 2.6, -52.8)),
        ("mode1", 16, 0, (16, -1.4, -56.8)),
        ("narrowband", 18.6, 6, (12.6, 12.6, -42.8)),
        ("narrowband", 18.6, 9, (9.6, 9.6, -45.8)),
    ],
)
def test_conducted_power_density_and_emission_follow_15_709(device, eirp_dbm, gain_dbi, expected):
    limits = transmitter_limits(rule_set(), DeviceClass(device), eirp_dbm, gain_dbi)
    assert msgspec.structs.astuple(limits) == expected


def test_a_power_beyond_the_table_has_no_limits():
    with pytest.raises(ValueError, match="outside 16 to 20"):
        transmitter_limits(rule_set(), DeviceClass.MODE_2, 24, 0)
