"""A spectrum answer, placed on the device's own clock."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from wsdb_geo.positions import Position
from wsdb_paws.rpc import Json
from wsdb_paws.spectrum import PowerRange
from wsdb_rules.channels import channel_at, edges_hz


class Period(NamedTuple):
    start: datetime
    stop: datetime
    ranges: list[PowerRange]

    def eirp_dbm(self, start_hz: float, stop_hz: float) -> float | None:
        """The least across the band; None unless all of it is granted."""
        touched = [
            each for each in self.ranges if each.start_hz < stop_hz and start_hz < each.stop_hz
        ]
        granted_hz = sum(
            min(each.stop_hz, stop_hz) - max(each.start_hz, start_hz) for each in touched
        )
        return min(each.eirp_dbm for each in touched) if granted_hz >= stop_hz - start_hz else None


@dataclass(frozen=True)
class Schedule:
    periods: list[Period]
    polling_interval: timedelta
    reason: str | None
    clock_error: timedelta = timedelta()
    """How far the device's clock was ahead of the database's when the answer came."""

    def eirp_dbm(
        self, start_hz: float, stop_hz: float, start: datetime, stop: datetime
    ) -> float | None:
        """The least from one time to the other; None if there is any moment with nothing."""
        touched = [each for each in self.periods if each.start <= stop and start < each.stop]
        is_unbroken = all(first.stop == second.start for first, second in pairwise(touched))
        if not touched or not is_unbroken or touched[0].start > start or touched[-1].stop <= stop:
            return None
        powers = [dbm for each in touched if (dbm := each.eirp_dbm(start_hz, stop_hz)) is not None]
        return min(powers) if len(powers) == len(touched) else None

    def is_bonded(self, hz: float, time: datetime) -> bool:
        """Whether the grant runs across an edge of the TV channel that holds a frequency."""
        channel = channel_at(hz)
        edges = edges_hz(channel) if channel else ()
        return any(self.eirp_dbm(edge - 1, edge + 1, time, time) is not None for edge in edges)


class Fix(NamedTuple):
    position: Position
    uncertainty_m: float
    time: datetime


class Answer(NamedTuple):
    """A schedule, and where and when the device asked for it."""

    schedule: Schedule
    fix: Fix
    time: datetime


def read_schedule(result: Json, received_at: datetime) -> Schedule:
    """RFC 7545 4.5.2: `timestamp` is the present, so a wrong clock on the device does no harm."""
    shift = received_at - datetime.fromisoformat(result["timestamp"])
    spec = result["spectrumSpecs"][0]
    periods = [
        Period(
            datetime.fromisoformat(each["eventTime"]["startTime"]) + shift,
            datetime.fromisoformat(each["eventTime"]["stopTime"]) + shift,
            [
                PowerRange(low["hz"], high["hz"], min(low["dbm"], high["dbm"]))
                for spectrum in each["spectra"][:1]
                for profile in spectrum["profiles"]
                for low, high in pairwise(profile)
                if low["hz"] < high["hz"]
            ],
        )
        for each in spec["spectrumSchedules"]
    ]
    return Schedule(
        periods,
        timedelta(seconds=spec["rulesetInfo"]["maxPollingSecs"]),
        spec.get("wsdbReason"),
        shift,
    )
