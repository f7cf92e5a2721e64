"""Which of the zones around a device the rules need to see."""

import random

import pytest
import shapely

from wsdb_engine import Zone, ZoneOwner
from wsdb_engine.zones import incumbents_of
from wsdb_geo.shapes.shape import Shape
from wsdb_rules.channels import GuardedBand
from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.grants import grant
from wsdb_rules.incumbents import LICENSEE_AREAS, Protection
from wsdb_rules.ruleset import rule_set

SHAPE = Shape(shapely.Point(-98, 38))


def zone(number, protection, channels, is_beside=False):
    owner = ZoneOwner(str(number), f"W{number % 7}")
    return Zone(protection, owner, channels, SHAPE, SHAPE.bounding_circle(), is_beside)


@pytest.mark.parametrize("seed", range(20))
def test_leaving_out_the_rest_of_a_heap_changes_no_power_reason_or_notice(seed):
    rng, measured = random.Random(seed), []
    kinds, channels = rng.sample(list(Protection), 4), rng.sample(range(14, 52), 5)
    for number in range(300):
        kind, own = rng.choice(kinds), tuple(rng.sample(channels, rng.randint(1, 2)))
        is_beside = kind in LICENSEE_AREAS and rng.random() < 0.5
        km = rng.choice([0, 0.5, 3, 12, 40]) * rng.choice([1, 1.1, 2]) + seed % 3
        measured.append((zone(number, kind, own, is_beside), km))
    device = Device(DeviceClass.FIXED, agl_m=10, haat_m=rng.choice([10, 100, 300]))
    whole = [each for zone, km in measured for each in zone.at_distance(km)]
    some, every = (
        grant(rule_set("current"), device, each, opened=list(GuardedBand))
        for each in (incumbents_of(measured), whole)
    )
    assert some == every


def test_a_heap_of_areas_comes_to_the_three_that_can_be_named():
    heap = [(zone(n, Protection.DOWNLINK_AREA, (40,)), 100 - n) for n in range(100)]
    assert [each.distance_km for each in incumbents_of(heap)] == [1, 2, 3]
