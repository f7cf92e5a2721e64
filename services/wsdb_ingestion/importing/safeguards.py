"""The checks that keep a damaged or partial file from removing an incumbent's protection."""

from collections import Counter
from collections.abc import Collection, Sequence
from datetime import datetime

import shapely

from wsdb_ingestion.catalogue import StoredEntity
from wsdb_ingestion.records import UnusableRow

MOST_SHARE_LOST = 0.10
MOST_SHARE_UNUSABLE = 0.02


def kept_for(
    unusable: Sequence[UnusableRow],
    earlier: Sequence[StoredEntity],
    incoming: Sequence[StoredEntity],
) -> list[StoredEntity]:
    """The earlier records that an unusable row may have been about."""
    if not unusable:
        return []
    known = Counter(name for stored in earlier for name in _names(stored))
    named = {name for row in unusable for name in row.names}
    # A row that names nothing known may be new, or may be the wreck of any record that is missing.
    if any(row.may_hide_others or row.names.isdisjoint(known) for row in unusable):
        named.update(known - Counter(name for stored in incoming for name in _names(stored)))
    return [stored for stored in earlier if not named.isdisjoint(_names(stored))]


def salvage_needed(
    incoming: Sequence[StoredEntity], kept: Sequence[StoredEntity]
) -> list[StoredEntity]:
    """The entities read from faulty rows that are needed, since no earlier record was kept."""
    covered = {(*_claims(stored), *_place(stored)) for stored in kept}
    salvaged = (stored for stored in incoming if stored.is_salvaged)
    return [stored for stored in salvaged if (*_claims(stored), *_place(stored)) not in covered]


def why_too_many_lost(
    subject: str, earlier: Collection[StoredEntity], later: Collection[StoredEntity], now: datetime
) -> str | None:
    before = [stored for stored in earlier if (stored.expires_at or now) >= now]
    unmatched, lost = Counter(claim for stored in later for claim in _claims(stored)), 0
    for claims in map(_claims, before):
        unmatched.subtract(claims)
        lost += any(unmatched[each] < 0 for each in claims)
    if lost <= MOST_SHARE_LOST * len(before):
        return None
    return (
        f"it would remove, or move to another channel, {lost} of the {len(before)} {subject},"
        f" which is over {MOST_SHARE_LOST:.0%}"
    )


def why_too_much_area_lost(
    earlier: Sequence[StoredEntity], later: Sequence[StoredEntity]
) -> str | None:
    """Any polygon in the US reads as a boundary, so a stray one must not replace the real one."""
    before, after = (
        shapely.union_all([shapely.from_wkb(stored.entity.boundary.geometry) for stored in each])
        for each in (earlier, later)
    )
    if before.area - after.area <= MOST_SHARE_LOST * before.area:
        return None
    return f"it would replace the US boundary with one {after.area / before.area:.1%} of its size"


def why_too_many_unusable(subject: str, unusable: int, usable: int) -> str | None:
    if unusable <= MOST_SHARE_UNUSABLE * (unusable + usable):
        return None
    return (
        f"{unusable} of the {unusable + usable} {subject} are unusable,"
        f" which is over {MOST_SHARE_UNUSABLE:.0%}"
    )


def _claims(stored: StoredEntity) -> list[tuple[str, str, int]]:
    """Its kind and name with each of its channels. A record that gains a channel loses none."""
    channels = {channel for zone in stored.entity.zones for channel in zone.channels}
    return [
        (stored.kind, stored.entity.name, c) for c in sorted(channels or [stored.entity.channel])
    ]


def _place(stored: StoredEntity) -> list[object]:
    row = stored.rows[0]
    return [row[name] for name in sorted(row) if name.endswith(("latitude", "longitude"))]


def _names(stored: StoredEntity) -> set[str]:
    """A headend is named for its company, so the call sign in its row counts too."""
    return {
        stored.entity.name.upper(),
        *(row["callsign"] for row in stored.rows if "callsign" in row),
    }
