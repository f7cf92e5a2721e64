"""Spans of time on the air, and the airtime in a rolling window. Times are in milliseconds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsdb_events.v1 import airtime_pb2 as pb

Times = NDArray[np.int64]
Spans = NDArray[np.int64]
"""One row for each span: its start and its end."""


class Overrun(NamedTuple):
    start_ms: int
    end_ms: int
    peak_ms: int


def unpacked(message: pb.Spans) -> Spans:
    return np.array(message.steps_ms[:], np.int64).cumsum().reshape(-1, 2)


def packed(spans: Spans) -> pb.Spans:
    times = spans.ravel()
    return pb.Spans(steps_ms=times[:1].tolist() + (times[1:] - times[:-1]).tolist())


def union(spans: Spans) -> Spans:
    """In order and apart. A transmitter is on or off, so a repeat or an overlap counts once."""
    if len(spans) < 2 or (spans[1:, 0] > spans[:-1, 1]).all():  # as they nearly always come
        return spans
    spans = spans[spans[:, 0].argsort()]
    reach = np.maximum.accumulate(spans[:, 1])
    return _split(np.column_stack([spans[:, 0], reach]), spans[1:, 0] > reach[:-1])


def union_of(unions: Sequence[Spans]) -> Spans:
    if len(unions) == 1:
        return unions[0]
    return union(np.concatenate([*unions, np.empty((0, 2), np.int64)]))


def thinned(spans: Spans, most: int) -> Spans:
    """Closes the shortest gaps of a union until it fits, which can only overstate the airtime."""
    if len(spans) <= most:
        return spans
    is_gap_kept = np.ones(len(spans) - 1, bool)
    is_gap_kept[(spans[1:, 0] - spans[:-1, 1]).argsort(kind="stable")[: len(spans) - most]] = False
    return _split(spans, is_gap_kept)


def airtime_after_ms(spans: Spans, start_ms: int) -> int:
    return int((np.maximum(spans[:, 1], start_ms) - np.maximum(spans[:, 0], start_ms)).sum())


def overruns(spans: Spans, window_ms: int, limit_ms: int) -> list[Overrun]:
    """Each stretch during which the window just past holds more than the limit, for a union."""
    if spans[-1, 1] - spans[0, 0] <= limit_ms or (spans[:, 1] - spans[:, 0]).sum() <= limit_ms:
        return []
    # Between these times the window's total rises, falls or holds, a millisecond per millisecond.
    times = np.concatenate([spans.ravel(), spans.ravel() + window_ms])
    times.sort(kind="stable")  # which only has to merge two runs
    totals = _airtime_before_ms(spans, times) - _airtime_before_ms(spans, times - window_ms)
    changes = np.flatnonzero(np.diff(totals > limit_ms))
    return [
        Overrun(
            start_ms=int(times[rise] + limit_ms - totals[rise]),
            end_ms=int(times[fall] + totals[fall] - limit_ms),
            peak_ms=int(totals[rise : fall + 1].max()),
        )
        for rise, fall in changes.reshape(-1, 2)
    ]


def _airtime_before_ms(spans: Spans, times: Times) -> Times:
    lengths = spans[:, 1] - spans[:, 0]
    latest = (spans[:, 0].searchsorted(times, side="right") - 1).clip(min=0)
    earlier = lengths.cumsum() - lengths
    totals: Times = earlier[latest] + (times - spans[latest, 0]).clip(0, lengths[latest])
    return totals


def _split(spans: Spans, is_gap: NDArray[np.bool_]) -> Spans:
    return np.column_stack([spans[np.append(True, is_gap), 0], spans[np.append(is_gap, True), 1]])
