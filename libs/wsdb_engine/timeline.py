"""15.713(a)(1): how the zones around a device change over the hours that a schedule covers."""

import hashlib
import heapq
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime, timedelta

import msgspec

from wsdb_engine.zone_index import Neighbourhood
from wsdb_engine.zones import Zone, ZoneOwner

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
    owners = {zone.owner.id: zone.owner for zone in near.timed}
    most_stages = max(2, min(MOST_STAGES, MOST_TIMED_ZONES_WEIGHED // len(near.timed)))
    found, known = list[Stage](), dict[frozenset[str], tuple[list[Zone], bytes]]()
    for start_s, active in _in_force(owners.values(), now.timestamp(), outlook, most_stages):
        if active not in known:  # a booking that recurs brings the same zones back
            zones = [*near.zones, *[zone for zone in near.timed if zone.owner.id in active]]
            digests = b"".join(sorted([owners[each].digest for each in active]))
            key = hashlib.sha256(near.digest + digests).digest() if active else near.digest
            known[active] = zones, key
        found.append(Stage(datetime.fromtimestamp(start_s, UTC) if found else now, *known[active]))
    return found


def _in_force(
    owners: Collection[ZoneOwner], now_s: float, outlook: timedelta, most_stages: int
) -> Iterator[tuple[float, frozenset[str]]]:
    """Yields the start of each stage, and the ids of the owners that are protected in it."""
    switching, end_s = defaultdict(list), now_s + outlook.total_seconds()
    for owner in owners:
        for time_s in owner.switches_between(now_s, end_s):
            switching[time_s].append(owner)
    active = {owner.id for owner in owners if owner.is_active(now_s)}
    yield now_s, frozenset(active)
    for count, start_s in enumerate(heapq.nsmallest(most_stages - 1, switching), 2):
        for owner in switching.pop(start_s):
            (active.add if owner.is_active(start_s) else active.discard)(owner.id)
        if count == most_stages:
            active.update(owner.id for later in switching.values() for owner in later)
        yield start_s, frozenset(active)
