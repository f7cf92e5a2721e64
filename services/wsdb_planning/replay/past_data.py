"""The data of a past moment, and the checks that an answer from it is the one that was given."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import msgspec
import shapely

from wsdb_directory.archive import Archive, Moment
from wsdb_engine import Query
from wsdb_events.v1.protection_pb2 import ChangeFeed, Setup, SetupTile
from wsdb_geo.maps import KM_PER_DEGREE
from wsdb_geo.terrain.haat import SITE_RANGES_KM
from wsdb_planning.answers.answer import PAST_WARNING, PlanningAnswer
from wsdb_protection.replica import ProtectionReplica, Snapshot
from wsdb_runtime.errors import (
    ConflictError,
    InvalidInputError,
    NotFoundError,
    UnavailableError,
    listed,
)

MOST_VERSIONS_KEPT = 8
MOST_BYTES_KEPT = 100_000_000  # of entities that are no longer in force
CLOCK_SKEW = timedelta(seconds=10)
TERRAIN_REACH_DEG = 1.1 * SITE_RANGES_KM[-1] / KM_PER_DEGREE

UNRECORDED_WARNING = (
    "the rules and terrain of that moment are not on record, so this rests on today's,"
    " and is what was answered then only if neither has changed"
)
EARLIER_WARNING = "the time asked about is before as_of, so this is from later data than its own"
CHANGING_WARNING = (
    "the data changed within that second, and this is from before the change;"
    " give a fraction of a second to tell them apart"
)


class PastData(NamedTuple):
    at: datetime
    snapshot: Snapshot
    changed_tiles: Sequence[SetupTile]
    """Those that have been added, removed or replaced since."""
    warnings: Sequence[str]

    def check_terrain(self, query: Query) -> None:
        """Refuses a query whose HAAT may rest on a tile that has changed."""
        if names := sorted({tile.name for tile in self.changed_tiles if _bears_on(tile, query)}):
            message = f"the terrain here has changed since that moment ({listed(names)})"
            raise ConflictError("terrain-changed", f"{message}, so its answer cannot be replayed")

    def dated(self, answer: PlanningAnswer) -> PlanningAnswer:
        """Marks an answer as being from this data."""
        own = (EARLIER_WARNING if each == PAST_WARNING else each for each in answer.warnings)
        warnings = [*self.warnings, *own]
        return msgspec.structs.replace(answer, as_of=self.at, warnings=warnings)


class PastVersions:
    """Rebuilds earlier data versions, and keeps the last few. They share what has not changed."""

    def __init__(self) -> None:
        self._kept: dict[tuple[int, bytes], tuple[Snapshot, int]] = {}

    def kept(self, moment: Moment) -> Snapshot | None:
        found = self._kept.get((moment.version, moment.checksum))
        return found[0] if found else None

    def rebuild(self, archive: Archive, fork: ProtectionReplica, moment: Moment) -> Snapshot:
        """Blocks, and uses up the fork. Make one call at a time."""
        difference = archive.difference(fork.snapshot().version, moment.version)
        try:
            snapshot = fork.revise(ChangeFeed.FromString(difference))
        except UnavailableError as error:
            fault = "had no TV stations" if error.cause == "no-stations" else "was not kept whole"
            raise NotFoundError("not-kept", f"data version {moment.version} {fault}") from error
        kept = self._kept
        kept[moment.version, moment.checksum] = snapshot, len(difference)
        while len(kept) > MOST_VERSIONS_KEPT or (
            len(kept) > 1 and sum(size for _, size in kept.values()) > MOST_BYTES_KEPT
        ):
            del kept[next(iter(kept))]
        return snapshot


def check_is_past(as_of: datetime, now: datetime) -> None:
    if as_of > now + CLOCK_SKEW:
        message = "as_of is in the future. To ask about a coming time on today's data, use at."
        raise InvalidInputError("invalid-input", message)


def past_data(moment: Moment, snapshot: Snapshot, present: Setup) -> PastData:
    """Refuses a moment at which the rules were other than the present ones."""
    at, warnings = moment.at, []
    if (
        not at.microsecond
        and moment.replaced_at
        and moment.replaced_at.replace(microsecond=0) == at
    ):
        warnings.append(CHANGING_WARNING)
    if moment.setup is None:
        return PastData(at, snapshot, (), [UNRECORDED_WARNING, *warnings])
    then = Setup.FromString(moment.setup)
    if then.rules_digest != present.rules_digest:
        change = (
            f"the figures of the rules {then.rules} have changed since that moment"
            if then.rules == present.rules
            else f"the rules were {then.rules} at that moment, and are {present.rules} now"
        )
        raise ConflictError("rules-changed", f"{change}, so its answers cannot be replayed")
    old, new = ({_identity(tile): tile for tile in each.tiles} for each in (then, present))
    changed = [old.get(identity) or new[identity] for identity in old.keys() ^ new.keys()]
    return PastData(at, snapshot, changed, warnings)


def _identity(tile: SetupTile) -> tuple[object, ...]:
    """Leaves out the name, since the same heights can come in another kind of file."""
    return tile.digest, *(round(each, 6) for each in (tile.south, tile.north, tile.west, tile.east))


def _bears_on(tile: SetupTile, query: Query) -> bool:
    lat, lon = query.position
    west, south, east, north = (
        shapely.from_wkb(query.fence).bounds if query.fence else (lon, lat) * 2
    )
    reach_lon = TERRAIN_REACH_DEG / math.cos(math.radians(max(abs(south), abs(north))))
    return (
        tile.south - TERRAIN_REACH_DEG <= north
        and south <= tile.north + TERRAIN_REACH_DEG
        and any(
            tile.west - reach_lon <= east + turn and west + turn <= tile.east + reach_lon
            for turn in (-360, 0, 360)
        )
    )
