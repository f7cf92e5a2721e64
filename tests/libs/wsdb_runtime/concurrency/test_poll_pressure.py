import math
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from wsdb_runtime.concurrency import poll_pressure
from wsdb_runtime.concurrency.poll_pressure import (
    let_polls_pass,
    letting_polls_pass,
    note_polls_in_this_turn,
)
from wsdb_runtime.storage.store import Store


class Clock:
    def __init__(self):
        self.now_s, self.cpu_s, self.rests_ms = 1000.0, 0.0, []

    def monotonic(self):
        return self.now_s

    def thread_time(self):
        return self.cpu_s

    def sleep(self, seconds):
        self.rests_ms.append(round(1000 * seconds))
        self.now_s += seconds

    def work(self, ms):
        self.now_s += ms / 1000
        self.cpu_s += ms / 1000


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(poll_pressure, "time", clock := Clock())
    monkeypatch.setattr(poll_pressure, "_queued_at", -math.inf)
    monkeypatch.setattr(poll_pressure, "_rests_end_at", -math.inf)
    monkeypatch.setattr(poll_pressure, "_thread", poll_pressure._Thread())
    return clock


def in_a_thread(work):
    with ThreadPoolExecutor(1) as thread:
        thread.submit(work).result()


def work_in_steps(clock, *steps_ms):
    in_a_thread(lambda: [clock.work(ms) for ms in letting_polls_pass([*steps_ms, 0])])


def test_a_thread_goes_at_full_speed_beside_polls_that_do_not_queue(clock):
    note_polls_in_this_turn(3)
    work_in_steps(clock, 2, 2, 2)
    assert clock.rests_ms == []


def test_a_thread_rests_three_times_as_long_as_it_worked_until_the_queue_has_gone(clock):
    note_polls_in_this_turn(4)
    work_in_steps(clock, 2, 0.4, 0.4, 1.2, 10, 20, 2)
    assert clock.rests_ms == [6, 6, 20]


def test_threads_that_work_together_rest_for_all_of_their_work(clock):
    note_polls_in_this_turn(4)
    began_s = clock.now_s
    for _ in range(4):
        clock.now_s, clock.cpu_s = began_s, 0.0
        work_in_steps(clock, 2)
    assert clock.rests_ms == [6, 12, 18, 20]


def test_the_event_loop_never_rests(clock):
    note_polls_in_this_turn(4)
    clock.work(5)
    let_polls_pass()
    assert clock.rests_ms == []


def test_a_thread_rests_between_statements_to_a_store(clock, tmp_path):
    store = Store.on_sqlite("any", tmp_path)

    def query():
        with store.read() as connection:
            clock.work(2)
            connection.execute(sa.select(1))

    note_polls_in_this_turn(4)
    in_a_thread(query)
    store.close()
    assert clock.rests_ms == [6]
