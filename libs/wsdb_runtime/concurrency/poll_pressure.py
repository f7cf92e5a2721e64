"""Tells other work in the process that polls are queueing, so that it makes room for them.

The event loop must win the GIL back after every system call. Beside one busy thread a poll takes
twice as long, and beside two, which pass the GIL between them, five times or more.
"""

import math
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

POLLS_IN_A_QUEUE = 4  # read in one turn of the event loop
QUEUE_LASTS_S, LATELY_S = 0.03, 1
LEAST_WORK_S, LONGEST_REST_S = 0.001, 0.02
REST_FOR_WORK = 3  # so the threads keep a quarter of the time between them, however many polls come


class _Thread(threading.local):
    is_the_loop, checked_at, rested_at_cpu_s = False, 0.0, 0.0


_thread, _queued_at, _rests_end_at = _Thread(), -math.inf, -math.inf


def note_polls_in_this_turn(count: int) -> None:
    """For the event loop to call."""
    global _queued_at
    if count >= POLLS_IN_A_QUEUE:
        _queued_at, _thread.is_the_loop = time.monotonic(), True


def have_polls_queued(within_s: float = LATELY_S) -> bool:
    return time.monotonic() - _queued_at < within_s


def let_polls_pass() -> None:
    """A busy thread calls this often. It rests only while polls are queueing.

    Its rest begins when the other threads' have ended, or four of them would leave polls no time.
    """
    global _rests_end_at
    if not have_polls_queued(QUEUE_LASTS_S) or _thread.is_the_loop:
        return
    if (now := time.monotonic()) - _thread.checked_at < LEAST_WORK_S:
        return  # a thread's own clock takes a system call to read
    _thread.checked_at = now
    if (work_s := time.thread_time() - _thread.rested_at_cpu_s) > LEAST_WORK_S:
        rest_s = min(max(_rests_end_at - now, 0) + REST_FOR_WORK * work_s, LONGEST_REST_S)
        _rests_end_at = now + rest_s
        time.sleep(rest_s)
        _thread.rested_at_cpu_s = time.thread_time()


def letting_polls_pass(items: Iterable[T]) -> Iterator[T]:
    """For a long loop in a thread."""
    for item in items:
        let_polls_pass()
        yield item
