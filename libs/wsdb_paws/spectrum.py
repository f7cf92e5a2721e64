"""Spectrum as profiles and schedules (RFC 7545 5.9-5.14).

Every `float` of the RFC is written with a decimal point: one deployed client hangs without it.
"""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

from wsdb_paws.fields import Fields
from wsdb_paws.rpc import Json

MOST_SPECTRA = 10
MOST_PROFILE_POINTS = 1000


class PowerRange(NamedTuple):
    start_hz: float
    stop_hz: float
    eirp_dbm: float


def best_of(ranges: Iterable[PowerRange]) -> list[PowerRange]:
    """Disjoint ranges in order, each at the highest power that any of these gives it."""
    ranges = list(ranges)
    edges_hz = sorted({hz for each in ranges for hz in each[:2]})
    best: list[PowerRange] = []
    for start_hz, stop_hz in pairwise(edges_hz):
        powers = [each.eirp_dbm for each in ranges if each.start_hz <= start_hz < each.stop_hz]
        if not powers:
            continue
        if best and best[-1][1:] == (start_hz, max(powers)):
            start_hz = best.pop().start_hz
        best.append(PowerRange(start_hz, stop_hz, max(powers)))
    return best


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
    return time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def read_spectra(params: Fields, resolution_hz: float) -> tuple[PowerRange, ...]:
    """A ramp is taken at its higher end."""
    ranges = []
    for spectrum in params.children("spectra", MOST_SPECTRA):
        if spectrum.number("resolutionBwHz") != resolution_hz and spectrum.has("resolutionBwHz"):
            raise spectrum.invalid("resolutionBwHz", f"must be {resolution_hz:.0f}, as granted")
        for profile in spectrum.lists("profiles", MOST_PROFILE_POINTS):
            points = [(each.number("hz", least=0), each.number("dbm")) for each in profile]
            ranges += [
                PowerRange(start_hz, stop_hz, max(start_dbm, stop_dbm))
                for (start_hz, start_dbm), (stop_hz, stop_dbm) in pairwise(points)
                if start_hz < stop_hz
            ]
    return tuple(ranges)
