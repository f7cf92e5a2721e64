"""The usual report, entered without NumPy, whose calls cost more than the sums on a short list.

Each function declines whatever is unusual, and `ledger.py` then does the work.
"""

from bisect import bisect_right
from itertools import accumulate

from wsdb_events.v1 import airtime_pb2 as pb
from wsdb_rules.ruleset import Narrowband

MOST_STEPS, MOST_BANDS = 1000, 8


def append_if_lawful(
    rules: Narrowband, ledger: pb.Ledger, report: pb.AirtimeReport, oldest_ms: int
) -> bool:
    """Enters bursts that follow all others in their band, if no window can be over the limit.

    Spans that end by `oldest_ms` are forgotten. Returns False if it has left the ledger untouched.
    """
    bands, reported = ledger.bands, report.bands
    if len(reported) != 1 or len(bands) > MOST_BANDS or ledger.violations or ledger.on_air.steps_ms:
        return False
    new = reported[0]
    band, steps_ms = (new.start_hz, new.stop_hz), new.on_air.steps_ms[:]
    if not new.stop_hz or not steps_ms or min(steps_ms) <= 0 or steps_ms[0] <= oldest_ms:
        return False
    since_ms, airtime_ms = steps_ms[0] - 1000 * rules.airtime_window_s, sum(steps_ms[1::2])
    own, last_ms, expired, step_count = None, 0, [], len(steps_ms)
    for each in bands:
        earlier_ms = each.on_air.steps_ms[:]
        times_ms, step_count = list(accumulate(earlier_ms)), step_count + len(earlier_ms)
        if step_count > MOST_STEPS or not times_ms or times_ms[-1] <= oldest_ms:
            return False
        airtime_ms += sum(earlier_ms[_first_ending_after(times_ms, since_ms) + 1 :: 2])
        if first := _first_ending_after(times_ms, oldest_ms):
            expired.append((each.on_air.steps_ms, first, times_ms[first]))
        if (each.start_hz, each.stop_hz) == band:
            own, last_ms = each.on_air.steps_ms, times_ms[-1]
    if airtime_ms > 1000 * rules.airtime_s or steps_ms[0] <= last_ms or step_count > MOST_STEPS:
        return False
    for stored_ms, first, start_ms in expired:
        del stored_ms[:first]
        stored_ms[0] = start_ms
    if own is None:
        bands.append(new)
        if len(bands) > 1:
            bands.sort(key=lambda each: (each.start_hz, each.stop_hz))
    else:
        own.extend([steps_ms[0] - last_ms, *steps_ms[1:]])
    return True


def budget_of_one_band(
    ledger: pb.Ledger, transmitter: pb.Transmitter, recent_ms: int
) -> pb.Budget | None:
    """The budget of a transmitter that keeps to one band and has no violation, or else None."""
    if len(ledger.bands) != 1 or ledger.violations or ledger.on_air.steps_ms:
        return None
    band = ledger.bands[0]
    if len(band.on_air.steps_ms) > MOST_STEPS:
        return None
    times_ms = list(accumulate(steps_ms := band.on_air.steps_ms[:]))
    if (first := _first_ending_after(times_ms, recent_ms)) == len(times_ms):
        return None
    budget = pb.Budget()
    budget.transmitter.CopyFrom(transmitter)
    budget.on_air.steps_ms.extend([times_ms[first], *steps_ms[first + 1 :]])
    budget.bands.add(start_hz=band.start_hz, stop_hz=band.stop_hz).on_air.CopyFrom(budget.on_air)
    return budget


def _first_ending_after(times_ms: list[int], time_ms: int) -> int:
    """Returns the index, among alternating starts and ends, of the first span to end later."""
    return bisect_right(times_ms, time_ms) // 2 * 2
