"""The time for deletions, under clocks that leap, services that stop, and replicas that differ."""

from contextlib import closing
from datetime import timedelta

import pytest

from wsdb_runtime.access import audit
from wsdb_runtime.clock import system_clock
from wsdb_runtime.storage.schema import migrate
from wsdb_runtime.storage.store import Store
from wsdb_runtime.storage.trusted_time import TimeKeeper, trusted_time

HOUR, DAY, STEP = timedelta(hours=1), timedelta(days=1), timedelta(minutes=10)


class Site:
    """A store, the true time, and the processes that run on it. A leap is trusted after an hour."""

    def __init__(self, store):
        self.store, self.now = store, system_clock().replace(microsecond=0)
        self.errors = {}

    def start(self, error=timedelta()):
        keeper = TimeKeeper(
            self.store, lambda: self.now + self.errors[keeper], HOUR, lambda: self.now.timestamp()
        )
        self.errors[keeper] = error
        keeper.advance()
        return keeper

    def run(self, time):
        for _ in range(time // STEP):
            self.now += STEP
            for keeper in self.errors:
                keeper.advance()

    def stop(self, time=timedelta()):
        self.errors.clear()
        self.now += time

    def lag(self):
        """How far the time for deletions is behind the truth, to a clock that is far ahead."""
        with self.store.read() as connection:
            return self.now - trusted_time(connection, self.now + 1000 * DAY)


@pytest.fixture
def site(tmp_path):
    with closing(Store.on_sqlite("test", tmp_path)) as store:
        migrate(store)
        (site := Site(store)).start()
        yield site


@pytest.mark.parametrize("error", [7 * HOUR, 100 * DAY])
def test_starts_with_a_fast_clock_move_nothing_on(site, error):
    for _ in range(3):
        site.stop()
        site.start(error)
        site.run(STEP)
        assert not site.lag()


def test_short_leaps_in_a_running_process_do_not_add_up(site):
    (keeper,) = site.errors
    for error in (100 * DAY, timedelta()) * 3:
        site.errors[keeper] = error
        site.run(HOUR - STEP)
        assert not site.lag()


def test_a_long_shutdown_is_counted_after_enough_running_even_across_restarts(site):
    site.stop(100 * DAY)
    site.start()
    site.run(HOUR - STEP)
    assert site.lag() == 100 * DAY
    site.stop()
    site.start()
    site.run(STEP)
    assert not site.lag()


def test_a_leap_cannot_ride_on_a_shutdown_that_is_about_to_be_counted(site):
    site.stop(DAY)
    keeper = site.start()
    site.run(HOUR - STEP)
    site.errors[keeper] = 100 * DAY
    site.run(2 * STEP)
    assert not site.lag()


def test_one_right_replica_overrules_the_fast_ones_for_good(site):
    site.start(100 * DAY)
    site.start(100 * DAY)
    site.run(3 * HOUR)
    assert not site.lag()


def test_a_mark_that_believed_a_fast_clock_goes_back_with_it(site):
    (keeper,) = site.errors
    site.errors[keeper] = DAY
    site.run(2 * HOUR)
    assert site.lag() == -DAY
    site.errors[keeper] = timedelta()
    site.run(STEP)
    assert not site.lag()


def test_a_store_from_an_earlier_release_is_first_marked_at_its_last_change(tmp_path):
    with closing(Store.on_sqlite("test", tmp_path)) as store:
        migrate(store)
        with store.write() as connection:
            audit.record_all(connection, [audit.NewEntry("a key", "register", "a booking", {})])
        (site := Site(store)).start(100 * DAY)
        assert abs(site.lag()) < STEP
