"""Measures the time from the commit of a change to the protections until this replica has it."""

import math
from collections import deque
from collections.abc import Callable
from datetime import UTC

from prometheus_client import Gauge, Histogram

from wsdb_events.v1.protection_pb2 import DataVersion
from wsdb_runtime.clock import Clock

SAMPLE_INTERVAL_S, SAMPLES_KEPT = 1, 120
USUAL_AGE_S = 3

ENFORCEMENT_SECONDS = Histogram(
    "wsdb_enforcement_seconds",
    "Time from the commit of a data version until this replica answered from it",
    buckets=(0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60),
)
ENFORCED_VERSION = Gauge("wsdb_enforced_version", "The data version; NaN while catching up")


class EnforcementDelay:
    def __init__(self, age_s: Callable[[], float | None], clock: Clock) -> None:
        """`age_s` is the time since the protections were proved whole. None means catching up."""
        self._age_s, self._clock = age_s, clock
        self._number = 0
        self._ages_s = deque[float](maxlen=SAMPLES_KEPT)
        ENFORCED_VERSION.set_function(lambda: math.nan if age_s() is None else self._number)

    async def sample_age(self) -> None:
        """Notes the age. What never leaves it is a difference between clocks, and no delay."""
        if (age_s := self._age_s()) is not None:
            self._ages_s.append(age_s)

    def note_shown(self, version: DataVersion) -> None:
        """Times a new version, unless the replica is catching up, and so grants nothing."""
        if (age_s := self._age_s()) is None:
            self._number = version.number
        elif version.number > self._number:
            self._number = version.number
            # The commit came after the last proof, whatever the clock that stamped it said.
            skew_s = max(0, min([age_s, *self._ages_s]) - USUAL_AGE_S)
            longest_s = age_s - skew_s
            stamped_s = (self._clock() - version.imported_at.ToDatetime(UTC)).total_seconds()
            ENFORCEMENT_SECONDS.observe(stamped_s if 0 <= stamped_s < longest_s else longest_s)
