"""Python runs this as each of the soak's services starts, to move its clock and set its waits."""

import asyncio
import mmap
import os
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import wsdb_runtime.clock

CHECK_INTERVAL_S, DELIVERY_LEASE_S = 5, 10


def follow_leap_file():
    """The time of day runs ahead by the seconds in a file. `time.monotonic` never leaps."""
    with Path(os.environ["SOAK_LEAP_FILE"]).open("rb") as file:
        ahead_s = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)).cast("d")
    true_time = time.time
    time.time = lambda: true_time() + ahead_s[0]
    wsdb_runtime.clock.system_clock = lambda: datetime.fromtimestamp(time.time(), UTC)


def adjust_repairs():
    from wsdb_runtime.messaging import reconciler

    reconciler.CHECK_INTERVAL_S = CHECK_INTERVAL_S
    if os.environ.get("SOAK_WITHOUT_REPAIRS"):
        reconciler.Reconciler.__init__ = lambda *_: None
        reconciler.Reconciler.run = lambda _: asyncio.Event().wait()


def look_less_often():
    """At their usual rates, the idle services and three brokers would fill two cores."""
    from wsdb_runtime.messaging import follower, reconciler
    from wsdb_runtime.messaging.kafka import agents, reader, relay

    follower.POLL_INTERVAL_S = relay.IDLE_INTERVAL_S = 0.5
    agents.BATCH_WAIT_S, reader.FETCH_WAIT_MS, reconciler.LISTENING_INTERVAL_S = 0.4, 400, 2


def shorten_delivery_lease():
    """A letter whose sender was killed is tried again when its lease ends, and audits wait."""
    from wsdb_notification import dispatch

    dispatch.LEASE = timedelta(seconds=DELIVERY_LEASE_S)
    dispatch.IDLE_INTERVAL_S = 1


follow_leap_file()  # first, because the other modules import the clock by name
# Taken from the environment, so that the service's worker processes need not import all this.
if service := os.environ.pop("SOAK_SERVICE", None):
    look_less_often()
    if service in ("registry", "ingestion", "notification"):
        adjust_repairs()
    if service == "notification":
        shorten_delivery_lease()
