"""A narrowband device's own count of its airtime, and the reports that it has yet to send.

Its times are by the database's clock, so that they stay true when the device's is reset.
"""

import math
import uuid
from collections import defaultdict
from datetime import datetime, timedelta
from typing import NamedTuple

from wsdb_client.clock import TOLERANCE
from wsdb_paws.rpc import Json
from wsdb_rules.channels import edges_hz
from wsdb_rules.narrowband import counts_against
from wsdb_rules.ruleset import Narrowband

REPORTABLE_FOR = timedelta(hours=24)

_Band = tuple[int, int]
# For airtime that the ledger counts against all the spectrum.
_EVERY_CHANNEL, _ALL_SPECTRUM_HZ = 0, (0, 10**10)


class Burst(NamedTuple):
    id: str
    channel: int
    start: datetime
    end: datetime


class SavedAirtime(NamedTuple):
    is_complete: bool
    recent: list[Burst]
    unreported: list[Burst]
    slot_starts_hz: dict[str, int]


def counted(duration_s: float) -> timedelta:
    """A burst's length rounded up to a whole millisecond, as the database counts it."""
    return timedelta(milliseconds=math.ceil(round(duration_s * 1000, 6)))


class AirtimeLog:
    def __init__(self, rules: Narrowband) -> None:
        self._rules = rules
        self._limit = timedelta(seconds=rules.airtime_s)
        self._window = timedelta(seconds=rules.airtime_window_s)
        self.is_complete = False
        """Whether it holds the hour before the device started, from a file or from the ledger."""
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

    def add_ledger(self, slots: list[Json], now: datetime) -> None:
        """Counts what the database's ledger holds. It gives no times, so all is taken as recent."""
        used = {(each["channel"], each["start_hz"]): counted(each["used_s"]) for each in slots}
        bursts, starts_hz = list[Burst](), dict[str, int]()
        for (channel, start_hz), time in used.items():
            if start_hz is not None:  # a slot's figure includes its channel's
                time -= used.get((channel, None), timedelta())
            bursts.append(Burst(uuid.uuid4().hex, int(channel or _EVERY_CHANNEL), now - time, now))
            starts_hz |= {} if start_hz is None else {bursts[-1].id: int(start_hz)}
        self.slot_starts_hz = self.slot_starts_hz | starts_hz
        self._recent, self.is_complete = [*self._recent, *bursts], True

    def redate(self, jump: timedelta, now: datetime) -> None:
        """Corrects the bursts that lie in the future, because the clock jumped before them."""

        def corrected(burst: Burst) -> Burst:
            if burst.start <= now + TOLERANCE:
                return burst
            start = min(burst.start - jump, now)
            return burst._replace(start=start, end=start + (burst.end - burst.start))

        self._recent = list(map(corrected, self._recent))
        self.unreported = list(map(corrected, self.unreported))

    def saved(self) -> SavedAirtime:
        return SavedAirtime(self.is_complete, self._recent, self.unreported, self.slot_starts_hz)

    def restore(self, saved: SavedAirtime) -> None:
        self.is_complete, self._recent, self.unreported, self.slot_starts_hz = saved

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
            return _ALL_SPECTRUM_HZ if burst.channel == _EVERY_CHANNEL else edges_hz(burst.channel)
        return start_hz, start_hz + self._rules.slot_hz
