"""Spectrum as profiles and schedules (RFC 7545 5.9-5.14).

Every `float` of the RFC is written with a decimal point: one deployed client hangs without it.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from wsdb_paws.fields import Fields
from wsdb_paws.rpc import Json

MOST_SPECTRA = 10
MOST_PROFILE_POINTS = 1000
MOST_POINTS_IN_SPECTRA = 2000


class PowerRange(NamedTuple):
    start_hz: float
    stop_hz: float
    eirp_dbm: float


def best_of(ranges: Iterable[PowerRange]) -> list[PowerRange]:
    """Disjoint ranges in order, each at the highest power that any of these gives it."""
    best: list[PowerRange] = []
    for each in _disjoint(sorted(one for one in ranges if one.start_hz < one.stop_hz)):
        if best and (last := best[-1]).stop_hz == each.start_hz and last.eirp_dbm == each.eirp_dbm:
            best[-1] = PowerRange(last.start_hz, each.stop_hz, each.eirp_dbm)
        else:
            best.append(each)
    return best


def _disjoint(ordered: list[PowerRange]) -> list[PowerRange]:
    if all(one.stop_hz <= other.start_hz for one, other in pairwise(ordered)):
        return ordered
    edges_hz = sorted({hz for each in ordered for hz in each[:2]})
    powers_dbm: dict[int, float] = {}
    for start_hz, stop_hz, dbm in ordered:
        for piece in range(bisect_left(edges_hz, start_hz), bisect_left(edges_hz, stop_hz)):
            powers_dbm[piece] = max(dbm, powers_dbm.get(piece, dbm))
    return [PowerRange(edges_hz[n], edges_hz[n + 1], dbm) for n, dbm in powers_dbm.items()]


def within(ranges: Iterable[PowerRange], bands: Sequence[tuple[float, float]]) -> list[PowerRange]:
    return best_of(
        PowerRange(max(each.start_hz, start_hz), min(each.stop_hz, stop_hz), each.eirp_dbm)
        for each in ranges
        for start_hz, stop_hz in bands
        if each.start_hz < stop_hz and start_hz < each.stop_hz
    )


def profiles(ranges: Iterable[PowerRange]) -> list[list[Json]]:
    """From `best_of` ranges. Two points at one frequency make a step and not a ramp."""
    runs: list[list[Json]] = []
    for start_hz, stop_hz, dbm in ranges:
        if not runs or runs[-1][-1]["hz"] != start_hz:
            runs.append([])
        runs[-1] += ({"hz": float(hz), "dbm": float(dbm)} for hz in (start_hz, stop_hz))
    return runs


def schedule(
    start: datetime, stop: datetime, ranges: Iterable[PowerRange], resolution_hz: float
) -> Json:
    spectrum = {"resolutionBwHz": resolution_hz, "profiles": profiles(ranges)}
    return {"eventTime": event_time(start, stop), "spectra": [spectrum]}


def event_time(start: datetime, stop: datetime) -> Json:
    return {"startTime": timestamp(start), "stopTime": timestamp(stop)}


def timestamp(time: datetime) -> str:
    return _utc_text(time.astimezone(UTC))


@lru_cache(1024)
def _utc_text(time: datetime) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ")


def read_spectra(params: Fields, resolution_hz: float) -> tuple[PowerRange, ...]:
    """A ramp is taken at its higher end."""
    ranges, point_count = [], 0
    for spectrum in params.children("spectra", MOST_SPECTRA):
        if spectrum.number("resolutionBwHz") != resolution_hz and spectrum.has("resolutionBwHz"):
            raise spectrum.invalid("resolutionBwHz", f"must be {resolution_hz:.0f}, as granted")
        for profile in spectrum.lists("profiles", MOST_PROFILE_POINTS):
            if (point_count := point_count + len(profile)) > MOST_POINTS_IN_SPECTRA:
                raise params.invalid("spectra", f"has over {MOST_POINTS_IN_SPECTRA} points in all")
            points = [(each.number("hz", least=0), each.number("dbm")) for each in profile]
            ranges += [
                PowerRange(start_hz, stop_hz, max(start_dbm, stop_dbm))
                for (start_hz, start_dbm), (stop_hz, stop_dbm) in pairwise(points)
                if start_hz < stop_hz
            ]
    return tuple(ranges)
