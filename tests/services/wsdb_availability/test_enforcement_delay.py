import math
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.replicas import metric
from wsdb_availability.enforcement_delay import SAMPLES_KEPT, EnforcementDelay
from wsdb_events.v1.protection_pb2 import DataVersion

NOW = datetime(2027, 3, 1, tzinfo=UTC)


class Replica:
    def __init__(self):
        self.age_s = None
        self.delay = EnforcementDelay(lambda: self.age_s, lambda: NOW)

    async def live_through(self, ages_s):
        for self.age_s in ages_s:
            await self.delay.sample_age()

    def timed(self, number, stamped_ago_s):
        """Shows a version. Gives the seconds that were observed, or None."""
        count, seconds = metric("enforcement_seconds_count"), metric("enforcement_seconds_sum")
        stamp = NOW - timedelta(seconds=stamped_ago_s)
        self.delay.note_shown(DataVersion(number=number, imported_at=stamp))
        if metric("enforcement_seconds_count") == count:
            return None
        return round(metric("enforcement_seconds_sum") - seconds, 3)


@pytest.fixture
async def replica():
    replica = Replica()
    assert replica.timed(7, 86_400) is None
    await replica.live_through([1.2, 0.4, 0.9])
    return replica


def test_a_booking_is_timed_from_its_commit(replica):
    assert replica.timed(8, 0.3) == 0.3
    assert metric("enforced_version") == 8


def test_a_version_that_is_sent_again_is_not_timed_again(replica):
    assert replica.timed(7, 86_400) is None
    assert replica.timed(6, 90_000) is None
    assert metric("enforced_version") == 7


def test_a_replica_that_reads_everything_again_is_neither_timed_nor_behind(replica):
    replica.age_s = None
    assert [replica.timed(number, 3600) for number in (9, 3)] == [None, None]
    assert math.isnan(metric("enforced_version"))
    replica.age_s = 1
    assert replica.timed(4, 0.5) == 0.5


async def test_a_booking_that_waited_out_an_outage_is_late(replica):
    await replica.live_through(range(60))
    assert replica.timed(8, 45) == 45
    await replica.live_through(range(60, 3600))
    assert replica.timed(9, 3000) > 60


async def test_an_owner_whose_clock_is_slow_makes_no_booking_late(replica):
    await replica.live_through([200.4, 200.9] * SAMPLES_KEPT)  # its heartbeats look old too
    assert replica.timed(8, 200.3) == 3.5


async def test_an_owner_whose_clock_is_fast_hides_no_outage(replica):
    await replica.live_through(range(41))
    assert replica.timed(8, -200) == 40


def test_the_work_of_an_import_before_its_commit_is_not_counted(replica):
    assert replica.timed(8, 90) == 0.9
