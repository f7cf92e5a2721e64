"""15.713(a)(1): a schedule protects each booking for all of its time, and no longer."""

import random
from datetime import UTC, datetime, timedelta

import pytest
import shapely

from wsdb_engine import Neighbourhood, Zone, ZoneOwner, stages
from wsdb_engine.timeline import MOST_STAGES
from wsdb_geo.shapes.shape import Shape
from wsdb_rules.incumbents import Protection

SHAPE, NOW = Shape(shapely.Point(-98, 38)), datetime(2027, 3, 1, tzinfo=UTC)
NOW_S = int(NOW.timestamp())


def booking(number, rng):
    halves = sorted(rng.sample(range(-20, 120), rng.randint(1, 12)))
    switches_s = tuple(NOW_S + 1800 * each for each in halves)
    owner = ZoneOwner(str(number), "WMIC", bytes([number]), switches_s=switches_s)
    return Zone(Protection.MICROPHONE, owner, (20,), SHAPE, SHAPE.bounding_circle())


@pytest.mark.parametrize("seed", range(30))
def test_a_stage_has_the_bookings_of_its_time_and_the_last_has_all_that_are_to_come(seed):
    rng = random.Random(seed)
    timed = tuple(booking(number, rng) for number in range(1 + seed))
    coming = stages(Neighbourhood((), b"", timed), NOW, timedelta(hours=48))
    wanted = {stage.start: set() for stage in coming}
    for time in (NOW + timedelta(minutes=30 * half) for half in range(96)):
        active = {zone for zone in timed if zone.owner.is_active(time.timestamp())}
        number, stage = [each for each in enumerate(coming, 1) if each[1].start <= time][-1]
        assert set(stage.zones) == active or number == MOST_STAGES
        wanted[stage.start] |= active
    assert [set(stage.zones) for stage in coming] == list(wanted.values())
    assert len({each.digest for each in coming}) == len({frozenset(e.zones) for e in coming})
