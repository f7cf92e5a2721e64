"""The time of day, passed in so that tests can move it."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

Clock = Callable[[], datetime]

CLOCK_TOLERANCE = timedelta(minutes=5)  # two times that differ by less show no fault in a clock


def system_clock() -> datetime:
    return datetime.now(UTC)
