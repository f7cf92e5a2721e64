"""Works through a long list of planning questions, or of records, on every core."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from wsdb_planning.answers.question import Question
from wsdb_runtime.concurrency.orphans import end_with_the_parent

T = TypeVar("T")

PLACES_AT_ONCE = 10_000  # their answers wait in memory, about 100 MB of JSON
PLACES_WORTH_A_PROCESS = 250
MOST_PROCESSES = 8
RECORDS_IN_A_CHUNK = 100

_inherited_work: Callable[[int], Any]


def in_parallel(work: Callable[[int], T], questions: Sequence[Question]) -> Iterator[T]:
    """Gives `work(number)` for the number of each question, in order.

    Each process takes one strip of the country, so that it loads only the contours of that strip.
    The processes are forked, and so share the data that this one has loaded.
    """
    if (count := _process_count(len(questions))) < 2:
        yield from map(work, range(len(questions)))
        return

    def place_of(number: int) -> tuple[float, float]:
        return (questions[number].lon or 0) // 1, questions[number].lat or 0

    with ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _adopt, (work,)) as pool:
        for first in range(0, len(questions), PLACES_AT_ONCE):
            numbers = range(len(questions))[first : first + PLACES_AT_ONCE]
            by_place, size = sorted(numbers, key=place_of), -(-len(numbers) // count)
            strips = [by_place[start : start + size] for start in range(0, len(numbers), size)]
            results: dict[int, T] = {}
            for each in pool.map(_work_on, strips):
                results |= each
            yield from map(results.pop, numbers)


def in_chunks(work: Callable[[int], T], count: int) -> Iterator[T]:
    """Gives `work(number)` for each number below `count`, in order and as they are ready."""
    return _spread(work, count, _process_count(count), RECORDS_IN_A_CHUNK)


def on_every_core(work: Callable[[int], T], count: int) -> Iterator[T]:
    """Does as `in_chunks`, for pieces of work that are each worth a process."""
    return _spread(work, count, _process_count(count * PLACES_WORTH_A_PROCESS), 1)


def _spread(work: Callable[[int], T], count: int, processes: int, chunk: int) -> Iterator[T]:
    if processes < 2:
        yield from map(work, range(count))
        return
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("fork"), _adopt, (work,))
    try:
        yield from pool.map(_work_on_one, range(count), chunksize=chunk)
    finally:
        pool.shutdown(cancel_futures=True)


def _process_count(places: int) -> int:
    if sys.platform != "linux":  # macOS's own libraries do not survive a fork
        return 1
    return min(len(os.sched_getaffinity(0)), MOST_PROCESSES, places // PLACES_WORTH_A_PROCESS)


def _adopt(work: Callable[[int], Any]) -> None:
    global _inherited_work
    _inherited_work = work
    end_with_the_parent()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker without a traceback


def _work_on_one(number: int) -> Any:
    return _inherited_work(number)


def _work_on(numbers: list[int]) -> dict[int, Any]:
    return {number: _inherited_work(number) for number in numbers}
