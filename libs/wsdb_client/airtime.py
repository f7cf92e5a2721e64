"""A narrowband device's own count of its airtime, and the reports that it has yet to send."""

import math
import uuid
from datetime import datetime, timedelta
from typing import NamedTuple

from wsdb_rules.ruleset import Narrowband

REPORTABLE_FOR = timedelta(hours=24)


class Burst(NamedTuple):
    id: str
    channel: int
    start: datetime
    end: datetime


def counted(duration_s: float) -> timedelta:
    """Up to a whole millisecond, as the database counts it."""
    return timedelta(milliseconds=math.ceil(round(duration_s * 1000, 6)))


class AirtimeLog:
    def __init__(self, rules: Narrowband) -> None:
        self._limit = timedelta(seconds=rules.airtime_s)
        self._window = timedelta(seconds=rules.airtime_window_s)
        self._recent: list[Burst] = []
        self.unreported: list[Burst] = []

    def add(self, channel: int, start: datetime, duration: timedelta) -> None:
        burst = Burst(uuid.uuid4().hex, channel, start, start + duration)
        self._recent = [*(each for each in self._recent if each.end > start - self._window), burst]
        self.unreported = [*self.reportable(start), burst]

    def reportable(self, now: datetime) -> list[Burst]:
        return [each for each in self.unreported if each.start > now - REPORTABLE_FOR]

    def has_room(self, start: datetime, duration: timedelta) -> bool:
        """The total cannot fall during a burst, so the hour that ends with it is the worst."""
        since = start + duration - self._window
        used = (each.end - max(each.start, since) for each in self._recent if each.end > since)
        total = sum(used, duration)
        return total <= self._limit if duration else total < self._limit
