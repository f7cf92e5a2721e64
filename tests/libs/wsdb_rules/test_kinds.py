import msgspec
import pytest

from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.kinds import kind_of
from wsdb_rules.ruleset import AglLimit, Height, rule_set

RULES = rule_set()


def fixed(agl_m, haat_m=50):
    return Device(DeviceClass.FIXED, agl_m, haat_m)


def test_the_limits_are_those_of_15_709_and_15_711():
    assert (RULES.agl_limits_m, RULES.haat_limits_m) == ((10,), (106, 250, 500))


def test_a_height_at_a_limit_is_not_above_it():
    is_above = [kind_of(RULES, fixed(m)).agl.is_above(10) for m in (0, 10, 10.001, 900)]
    assert is_above == [False, False, True, True]


def test_a_new_limit_among_the_parameters_tells_kinds_apart_by_itself():
    class Amended(Height, frozen=True, kw_only=True):
        tall_agl_m: AglLimit

    amended = Amended(**msgspec.structs.asdict(RULES.height), tall_agl_m=40)
    rules = msgspec.structs.replace(RULES, height=amended)
    assert kind_of(RULES, fixed(35)) == kind_of(RULES, fixed(45))
    assert [kind_of(rules, fixed(m)).agl.is_above(40) for m in (35, 45)] == [False, True]


def test_a_rule_cannot_compare_a_height_with_a_limit_that_was_never_declared():
    with pytest.raises(ValueError, match="40 m is not a height limit"):
        kind_of(RULES, fixed(35)).agl.is_above(40)
