"""15.713(a)(1): how the zones around a device change over the hours that a schedule covers."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import msgspec

from wsdb_availability.index import Neighbourhood
from wsdb_availability.zones import Zone
from wsdb_runtime.checksum import digest

# Each costs an assessment. Past this many, the rest of the outlook is one, with all of its zones.
MOST_STAGES = 48


class Stage(msgspec.Struct, frozen=True):
    start: datetime
    zones: Sequence[Zone]
    digest: bytes


def stages(near: Neighbourhood, now: datetime, outlook: timedelta = timedelta()) -> list[Stage]:
    """The first starts now; each lasts until the next."""
    if not near.timed:
        return [Stage(now, near.zones, near.digest)]
    now_s, owners = now.timestamp(), {zone.owner.id: zone.owner for zone in near.timed}.values()
    switches_s = {
        each
        for owner in owners
        for each in owner.switches_s
        if 0 < each - now_s < outlook.total_seconds()
    }
    starts_s = [now_s, *sorted(switches_s)]
    found = []
    for index, start_s in enumerate(starts_s[:MOST_STAGES]):
        times_s = starts_s[index:] if index == MOST_STAGES - 1 else [start_s]
        active = {owner.digest for owner in owners if any(map(owner.is_active, times_s))}
        zones = [*near.zones, *(zone for zone in near.timed if zone.owner.digest in active)]
        key = digest(near.digest + b"".join(sorted(active))) if active else near.digest
        found.append(Stage(datetime.fromtimestamp(start_s, UTC) if index else now, zones, key))
    return found
