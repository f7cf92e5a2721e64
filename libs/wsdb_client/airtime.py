"""A narrowband device's own count of its airtime, and the reports that it has yet to send."""

import math
import uuid
from collections import defaultdict
from datetime import datetime, timedelta
from typing import NamedTuple

from wsdb_rules.channels import edges_hz
from wsdb_rules.narrowband import counts_against
from wsdb_rules.ruleset import Narrowband

REPORTABLE_FOR = timedelta(hours=24)

_Band = tuple[int, int]


class Burst(NamedTuple):
    id: str
    channel: int
    start: datetime
    end: datetime


def counted(duration_s: float) -> timedelta:
    """A burst's length rounded up to a whole millisecond, as the database counts it."""
    return timedelta(milliseconds=math.ceil(round(duration_s * 1000, 6)))


class AirtimeLog:
    def __init__(self, rules: Narrowband) -> None:
        self._rules = rules
        self._limit = timedelta(seconds=rules.airtime_s)
        self._window = timedelta(seconds=rules.airtime_window_s)
        self._recent: list[Burst] = []
        self.unreported: list[Burst] = []
        self.slot_starts_hz: dict[str, int] = {}
        """By id, for the bursts that named a slot. Any other counts against its whole channel."""

    def add(
        self, channel: int, start: datetime, duration: timedelta, start_hz: int | None = None
    ) -> None:
        burst = Burst(uuid.uuid4().hex, channel, start, start + duration)
        self._recent = [*(each for each in self._recent if each.end > start - self._window), burst]
        self.unreported = [*self.unreported, burst]
        starts_hz = self.slot_starts_hz | ({} if start_hz is None else {burst.id: start_hz})
        held = (each.id for each in (*self._recent, *self.unreported))
        self.slot_starts_hz = {each: starts_hz[each] for each in held if each in starts_hz}

    def reportable(self, now: datetime) -> list[Burst]:
        return [each for each in self.unreported if each.start > now - REPORTABLE_FOR]

    def has_room(
        self, start: datetime, duration: timedelta, band_hz: tuple[int, int] | None = None
    ) -> bool:
        """Whether a burst fits in every slot of a band or, with none, in the hour's total.

        A total cannot fall during a burst, so the hour that ends with it is the worst.
        """
        since, used = start + duration - self._window, defaultdict[_Band, timedelta](timedelta)
        for each in (each for each in self._recent if each.end > since):
            used[self._band_of(each)] += each.end - max(each.start, since)
        if band_hz is None or not self._rules.airtime_is_by_slot:
            total = sum(used.values(), duration)
        else:
            slots = (each for each in used if each[1] - each[0] == self._rules.slot_hz)
            total = max(
                sum((time for own, time in used.items() if counts_against(own, band)), duration)
                for band in (band_hz, *(each for each in slots if counts_against(band_hz, each)))
            )
        return total <= self._limit if duration else total < self._limit

    def _band_of(self, burst: Burst) -> _Band:
        if (start_hz := self.slot_starts_hz.get(burst.id)) is None:
            return edges_hz(burst.channel)
        return start_hz, start_hz + self._rules.slot_hz
