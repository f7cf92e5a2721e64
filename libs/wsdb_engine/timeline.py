"""15.713(a)(1): how the zones around a device change over the hours that a schedule covers."""

import hashlib
import heapq
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import msgspec

from wsdb_engine.zone_index import Neighbourhood
from wsdb_engine.zones import Zone

# Each costs an evaluation. Past this many, the rest of the outlook is one, with all of its zones.
MOST_STAGES = 48
MOST_TIMED_ZONES_WEIGHED = 10_000  # over all stages, so that a heap of bookings gives fewer


class Stage(msgspec.Struct, frozen=True):
    """A stretch of time in which the same zones are in force."""

    start: datetime
    zones: Sequence[Zone]
    digest: bytes


def stages(near: Neighbourhood, now: datetime, outlook: timedelta = timedelta()) -> list[Stage]:
    """The first starts now; each lasts until the next."""
    if not near.timed:
        return [Stage(now, near.zones, near.digest)]
    now_s, owners = now.timestamp(), {zone.owner.id: zone.owner for zone in near.timed}.values()
    most_stages = max(2, min(MOST_STAGES, MOST_TIMED_ZONES_WEIGHED // len(near.timed)))
    end_s = now_s + outlook.total_seconds()
    switches_s = {each for owner in owners for each in owner.switches_between(now_s, end_s)}
    starts_s = [now_s, *heapq.nsmallest(most_stages - 1, switches_s)]
    found = []
    for index, start_s in enumerate(starts_s):
        stop_s = end_s if index == most_stages - 1 else start_s
        active = {
            owner.digest
            for owner in owners
            if owner.is_active(start_s) or owner.switches_between(start_s, stop_s)
        }
        zones = [*near.zones, *(zone for zone in near.timed if zone.owner.digest in active)]
        key = (
            hashlib.sha256(near.digest + b"".join(sorted(active))).digest()
            if active
            else near.digest
        )
        found.append(Stage(datetime.fromtimestamp(start_s, UTC) if index else now, zones, key))
    return found
