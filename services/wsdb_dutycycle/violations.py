"""Turns the overruns in a transmitter's airtime into violations that keep their ids."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from wsdb_dutycycle import frequency_ranges, spans
from wsdb_dutycycle.frequency_ranges import ALL_SPECTRUM, FrequencyRange
from wsdb_dutycycle.spans import Overrun
from wsdb_events.v1 import airtime_pb2 as pb

# Each violation is mailed, and is checked at each of the transmitter's polls.
MOST_VIOLATIONS = 200
MOST_WHEN_MERGED = 24


def updated(
    known: Sequence[pb.Violation],
    overruns: Sequence[tuple[FrequencyRange, Overrun]],
    transmitter: pb.Transmitter,
    new_ids: Iterator[str],
) -> list[pb.Violation]:
    """All of a transmitter's violations, in order. Wider bands' overruns must come first.

    Too many are merged into a few that withhold all the spectrum, which can only lower a grant.
    """
    violations = _with_overruns(known, overruns, transmitter, new_ids)
    if len(violations) > MOST_VIOLATIONS:
        everywhere = [each for each in known if frequency_ranges.band_of(each) == ALL_SPECTRUM]
        earlier = (Overrun(each.start_ms, each.end_ms, each.peak_ms) for each in known)
        merged = _merged([*earlier, *(each for _, each in overruns)])
        violations = _with_overruns(
            everywhere, [(ALL_SPECTRUM, each) for each in merged], transmitter, new_ids
        )
    return sorted(violations, key=lambda each: each.start_ms)


def _with_overruns(
    known: Iterable[pb.Violation],
    overruns: Iterable[tuple[FrequencyRange, Overrun]],
    transmitter: pb.Transmitter,
    new_ids: Iterator[str],
) -> list[pb.Violation]:
    """Stops as soon as there are too many."""
    by_band, count = defaultdict[FrequencyRange, list[pb.Violation]](list), 0
    for each in known:
        by_band[frequency_ranges.band_of(each)].append(each)
        count += 1
    for band, overrun in overruns:
        same = [each for each in by_band.get(band, ()) if _overlaps(each, overrun)]
        wider = chain(by_band.get(ALL_SPECTRUM, ()), by_band.get(band.whole_channel, ()))
        if not same and any(_lasts_throughout(each, overrun) for each in wider):
            continue
        violation = pb.Violation(
            id=same[0].id if same else next(new_ids),
            transmitter=transmitter,
            start_ms=min([overrun.start_ms, *(each.start_ms for each in same)]),
            end_ms=max([overrun.end_ms, *(each.end_ms for each in same)]),
            peak_ms=max([overrun.peak_ms, *(each.peak_ms for each in same)]),
            start_hz=band.start_hz,
            stop_hz=band.stop_hz,
        )
        by_band[band] = [*(e for e in by_band[band] if not _overlaps(e, overrun)), violation]
        if (count := count + 1 - len(same)) > MOST_VIOLATIONS:
            break
    return list(chain.from_iterable(by_band.values()))


def _merged(overruns: Sequence[Overrun]) -> list[Overrun]:
    """A few stretches that hold them all, each with the highest peak within it."""
    rows = np.array(overruns, np.int64)
    stretches = spans.thinned(spans.union(rows[:, :2]), MOST_WHEN_MERGED).tolist()
    return [
        Overrun(start, end, int(rows[(start <= rows[:, 0]) & (rows[:, 1] <= end), 2].max()))
        for start, end in stretches
    ]


def _overlaps(violation: pb.Violation, overrun: Overrun) -> bool:
    return violation.start_ms < overrun.end_ms and overrun.start_ms < violation.end_ms


def _lasts_throughout(violation: pb.Violation, overrun: Overrun) -> bool:
    return violation.start_ms <= overrun.start_ms and overrun.end_ms <= violation.end_ms
