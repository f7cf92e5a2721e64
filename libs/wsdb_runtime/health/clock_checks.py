"""Health checks of the time of day, on which every booking and schedule rests."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from datetime import timedelta
from functools import partial

import sqlalchemy as sa

from wsdb_runtime.access import audit
from wsdb_runtime.clock import CLOCK_TOLERANCE, Clock
from wsdb_runtime.health.findings import HealthCheck, Outcome, degraded, duration_text, ok
from wsdb_runtime.storage.store import Store
from wsdb_runtime.storage.trusted_time import trusted_time

CLOCKS = "clocks"
MOST_SKEW = timedelta(minutes=1)
LEAP_SHOWN_S = 3600
REMEDY = "Set every host's clock by NTP. A wrong clock starts and ends bookings at the wrong time."


def leap_check(clock: Clock, monotonic_s: Callable[[], float] = time.monotonic) -> HealthCheck:
    """Compares the clock with the time that this process has seen pass, over the last hour."""
    readings = deque([(monotonic_s(), clock())])

    async def run() -> Outcome:
        readings.append((now_s := monotonic_s(), now := clock()))
        while readings[1][0] < now_s - LEAP_SHOWN_S:
            readings.popleft()
        then_s, then = readings[0]
        if abs(leap := now - then - timedelta(seconds=now_s - then_s)) > MOST_SKEW:
            way = "forward" if leap > timedelta() else "back"
            return degraded(f"The clock has leapt {way} by {duration_text(leap)}.", REMEDY)
        return ok("No clock has leapt in the last hour.")

    return HealthCheck(CLOCKS, run, needs_server=True)


def store_clock_check(store: Store, clock: Clock) -> HealthCheck:
    return HealthCheck(CLOCKS, partial(asyncio.to_thread, _against_store, store, clock), 60)


def skewed(whose: str, lead: timedelta, other: str) -> Outcome:
    way = "ahead of" if lead > timedelta() else "behind"
    return degraded(f"The clock of {whose} is {duration_text(lead)} {way} {other}.", REMEDY)


def _against_store(store: Store, clock: Clock) -> Outcome:
    last_change = sa.select(audit.trail.c.at).order_by(audit.trail.c.number.desc()).limit(1)
    with store.read() as connection:
        changed_at, trusted = connection.scalar(last_change), trusted_time(connection, clock())
        theirs = None if store.is_sqlite else connection.scalar(sa.func.clock_timestamp())
        now = clock()
    if theirs and abs(now - theirs) > MOST_SKEW:
        return skewed(store.service, now - theirs, "PostgreSQL's")
    if changed_at and changed_at > now + CLOCK_TOLERANCE:
        return skewed(store.service, now - changed_at, "the last change in its database")
    # A stop looks the same as a leap from here, and is far more common.
    if now - trusted > CLOCK_TOLERANCE:
        return ok("wsdb was stopped for a time, or the clock leapt; deletions do not count it yet.")
    return ok("The clock agrees with the databases.")
