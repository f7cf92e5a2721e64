"""A radio's clock, and how far it can be believed."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

# A smaller difference may be only the time that an answer took to arrive.
TOLERANCE = timedelta(seconds=30)
LEAP_SECOND = timedelta(seconds=1)
# A clock this far back has not been set. It cannot catch up by running, only by being set.
UNSET = timedelta(days=365)


class Clock:
    def __init__(self, read: Callable[[], datetime]) -> None:
        self._read = read
        self.has_gone_back = False
        """Whether it has lost time since the last answer, whose age is therefore unknown."""
        self.latest = datetime.min.replace(tzinfo=UTC)
        """The latest time that it has shown since the database last answered."""
        self.error = timedelta()
        """How far it was then ahead of the database's, or zero if that was within 30 s."""

    def __call__(self) -> datetime:
        latest, now = self.latest, self._read().astimezone(UTC)
        if LEAP_SECOND < latest - now < UNSET:
            self.has_gone_back = True
        self.latest = max(self.latest, now)
        return now

    def database_time(self) -> datetime:
        """The time by the database's clock. It stands still while this clock is behind itself."""
        self()
        return self.latest - self.error

    def note_answer(self, time: datetime, error: timedelta) -> timedelta:
        """Returns the change in `error`. It makes no small one, so that gaps in time stay true."""
        self.latest, self.has_gone_back, before = time, False, self.error
        if abs(error - before) > TOLERANCE:
            self.error = error if abs(error) > TOLERANCE else timedelta()
        return self.error - before

    def warning(self) -> str | None:
        if not (error_s := self.error.total_seconds()):
            return None
        way = "ahead of" if error_s > 0 else "behind"
        return f"the radio's clock is {abs(error_s):.0f} s {way} the database's; set it"
