"""The steps of an import: build its entities, compare them with those in force, and commit."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple

import msgspec
import shapely

from wsdb_directory.forecasts import Forecast
from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.catalogue import (
    Baseline,
    Catalogue,
    Change,
    EncodedChange,
    StoredEntity,
    Version,
)
from wsdb_ingestion.importing import safeguards
from wsdb_ingestion.importing.comparison import Finding, findings
from wsdb_ingestion.importing.contour_cache import ContourCache
from wsdb_ingestion.importing.corrections import Corrections
from wsdb_ingestion.importing.derivation import derive
from wsdb_ingestion.kinds import KINDS
from wsdb_ingestion.records import (
    BOUNDARY,
    EXPIRED,
    PEER,
    TV_STATION,
    KindName,
    Listing,
    Records,
    SourceRecord,
)
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access import audit
from wsdb_runtime.checksum import digest
from wsdb_runtime.errors import listed
from wsdb_runtime.storage.trusted_time import trusted_time

Job = tuple[str, KindName, SourceRecord]
Tracker = Callable[[Sequence[Job]], Iterable[Job]]
"""Wraps the loop over its argument, so that a command can show a progress bar."""
Spreader = Callable[[Callable[[int], bytes], int], Iterator[bytes]]
"""Calls a function with each number below a count, perhaps on several cores. It keeps the order."""
IncomingEntities = dict[tuple[str, KindName], list[StoredEntity]]
Action = Literal["add", "change", "remove"]


class Replacement(NamedTuple):
    """What a listing does to the unexpired records of its kind and source."""

    earlier_count: int
    dropped: list[StoredEntity]
    """Those that it no longer has in the same words."""


@dataclass
class Outcome:
    change: Change = field(default_factory=Change)
    first_step: EncodedChange = field(default_factory=EncodedChange)
    """What its first transaction stores. `revise` sets it."""
    added_ids: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    objections: list[str] = field(default_factory=list)
    """The reasons for which the import is refused, unless it is forced."""
    findings: list[Finding] = field(default_factory=list)
    caveats: dict[str, list[str]] = field(default_factory=dict)
    """For each assumption made about missing data, the stations that it was made for."""
    row_counts: dict[str, Counter[str]] = field(default_factory=dict)
    """What became of the rows of each listing and table, by reason."""
    replacements: dict[tuple[str, KindName], Replacement] = field(default_factory=dict)
    list_changes: list[tuple[Action, str]] = field(default_factory=list)
    """What comes and goes in a list that another service keeps, such as the certified FCC IDs."""
    list_summary: list[str] = field(default_factory=list)
    """The same in sentences, with whom it affects."""
    forecast: Forecast | None = None
    """What devices would lose. Only a preview or a dry run has it."""
    renews_stations: bool = False
    version: Version | None = None

    @cached_property
    def effect_digest(self) -> bytes:
        """A digest of what would change and who would lose, to tell if a preview still holds."""
        written = sorted((stored.id, stored.digest()) for stored in self.change.written)
        # Not a finding's words, because the hours that a booking would lose dwindle as time passes.
        losses = sorted((each.loss, each.kind, each.name, each.km) for each in self.findings)
        effect = written, sorted(self.change.removed_ids), losses, self.objections
        return digest(msgspec.msgpack.encode((*effect, *self.list_changes)))


def one_by_one(work: Callable[[int], bytes], count: int) -> Iterator[bytes]:
    return map(work, range(count))


def build_entities(
    rules: RuleSet,
    terrain: Terrain,
    listings: Mapping[tuple[str, KindName], Listing],
    corrections: Corrections,
    track: Tracker = iter,
    cache: ContourCache | None = None,
    spread: Spreader = one_by_one,
) -> IncomingEntities:
    jobs = [
        (source, kind, corrected)
        for (source, kind), listing in listings.items()
        for record in (_as_one(listing.records) if kind == BOUNDARY else listing.records)
        if (corrected := corrections.applied_to(kind, record))
    ]
    # Neighbours one after another keep the terrain cache warm.
    jobs.sort(
        key=lambda job: (job[2].fields.get("latitude", 0) // 2, job[2].fields.get("longitude", 0))
    )
    incoming: IncomingEntities = {key: [] for key in listings}
    digests = [cache.inputs_digest_of(kind, record) if cache else b"" for _, kind, record in jobs]
    cached = [cache.entity_from(each) if cache else None for each in digests]
    uncached = [job for job, entity in zip(jobs, cached, strict=True) if entity is None]

    def build(number: int) -> bytes:
        _, kind, record = uncached[number]
        return KINDS[kind].entity_of(rules, terrain, record).SerializeToString()

    built = spread(build, len(uncached))
    for (source, kind, record), inputs_digest, entity in zip(
        track(jobs), digests, cached, strict=True
    ):
        entity = entity or ProtectedEntity.FromString(next(built))
        incoming[source, kind].append(
            StoredEntity(kind, source, entity, [record.fields], inputs_digest, record.is_salvaged)
        )
    return incoming


def plan_import(
    catalogue: Catalogue,
    rules: RuleSet,
    records: Records,
    incoming: IncomingEntities,
    now: datetime,
    held: Collection[str] = (),
) -> Outcome:
    """Works out what an import would change. The records with the `held` content digests stay."""
    trusted = trusted_time(catalogue.connection, now)
    outcome, groups = Outcome(warnings=list(records.notes)), defaultdict(list)
    for stored in catalogue.in_force():
        groups[stored.source, stored.kind].append(stored)
    baseline = Baseline([stored for group in groups.values() for stored in group])
    outcome.row_counts |= records.tables

    for (source, kind), everything in incoming.items():
        subject = f"{kind} records from {source}"
        listing = records.listings[source, kind]
        earlier = groups[source, kind]
        sound = [stored for stored in everything if not stored.is_salvaged]
        current = [stored for stored in sound if (stored.expires_at or now) >= now]
        kept = safeguards.kept_for(listing.unusable, earlier, current)
        salvaged = safeguards.salvage_needed(everything, kept)
        kept += earlier if listing.is_partial else _still_needed(earlier, held, trusted, now)
        later = numbered([*current, *kept, *salvaged])
        outcome.replacements[source, kind] = _replacement(earlier, later, now)
        outcome.row_counts[subject] = _row_counts(listing, sound, current)
        _note_fallbacks(outcome, [*current, *salvaged], earlier)
        usable = sum(not record.is_salvaged for record in listing.records)
        objections = (
            safeguards.why_too_many_unusable(subject, len(listing.unusable), usable),
            safeguards.why_too_many_lost(subject, earlier, later, now),
            f"there are no {subject}" if kind == TV_STATION and not later else None,
        )
        outcome.objections += filter(None, objections)
        if kind == BOUNDARY:  # there is one, whatever its source
            own = [key for key in groups if key[1] == kind and key[0] != PEER]
            replaced = [stored for key in own for stored in groups.pop(key)]
            outcome.objections += filter(None, [safeguards.why_too_much_area_lost(replaced, later)])
        groups[source, kind] = later

    # A few stations from a side source say nothing of how fresh the rest are.
    stations = {key: len(each) for key, each in groups.items() if key[1] == TV_STATION}
    imported = sum(stations.get(key, 0) for key in incoming if not records.listings[key].is_partial)
    outcome.renews_stations = 2 * imported > max(stations.values(), default=0)
    in_force = [stored for group in groups.values() for stored in group]
    return with_change(catalogue, rules, baseline, in_force, outcome, now)


def commit(catalogue: Catalogue, records: Records, outcome: Outcome, now: datetime) -> None:
    note = f"import of {listed(records.files)}"
    outcome.version = catalogue.commit(
        outcome.first_step, note, now, now if outcome.renews_stations else None
    )
    audit_version(catalogue, "import", outcome, files=records.files, forced_past=outcome.objections)


def with_change(
    catalogue: Catalogue,
    rules: RuleSet,
    baseline: Baseline,
    in_force: list[StoredEntity],
    outcome: Outcome,
    now: datetime,
) -> Outcome:
    """Completes an outcome with the step from `baseline` to `in_force`, and who loses by it."""
    outcome.warnings += derive(rules, in_force)
    outcome.change = baseline.change_to(in_force)
    outcome.added_ids = [
        stored.id for stored in outcome.change.written if stored.id not in baseline.states
    ]
    changed_ids = (*outcome.change.removed_ids, *(stored.id for stored in outcome.change.written))
    if names := {baseline.names[each] for each in changed_ids if each in baseline.names}:
        # Read again, because `derive` has changed the entities that were read before.
        known = set(baseline.names.values())
        after = [
            stored
            for stored in in_force
            if stored.entity.name in names or stored.entity.name not in known
        ]
        outcome.findings = findings(catalogue.named(names), after, now)
    return outcome


def audit_version(catalogue: Catalogue, action: str, outcome: Outcome, **details: object) -> None:
    if outcome.version:
        details |= {
            "written": len(outcome.change.written),
            "removed": len(outcome.change.removed_ids),
        }
        audit.record(
            catalogue.connection, action, f"data version {outcome.version.number}", **details
        )


def numbered(group: Iterable[StoredEntity]) -> list[StoredEntity]:
    """No field of the files is a key, so records of one name and channel are numbered.

    They are sorted first, so that the order of a file's rows does not matter.
    """
    distinct: dict[str, StoredEntity] = {}
    for stored in group:
        distinct.setdefault(stored.content(), stored)
    ordered, seen = [distinct[key] for key in sorted(distinct)], Counter[str]()
    for stored in ordered:
        stem = f"{stored.source}/{stored.kind}/{stored.entity.name}/{stored.entity.channel}"
        seen[stem] += 1
        stored.entity.id = f"{stem}/{seen[stem]}"
    return ordered


def _as_one(boundaries: list[SourceRecord]) -> list[SourceRecord]:
    if len(boundaries) < 2:
        return boundaries
    return [SourceRecord({}, shapely.union_all([each.outline for each in boundaries]))]


def _still_needed(
    earlier: list[StoredEntity], held: Collection[str], trusted: datetime, now: datetime
) -> list[StoredEntity]:
    """The records that are held, or that have expired only by a clock which may have leapt."""
    return [
        stored
        for stored in earlier
        if trusted <= (stored.expires_at or now) < now or (held and stored.content_digest() in held)
    ]


def _replacement(
    earlier: list[StoredEntity], later: list[StoredEntity], now: datetime
) -> Replacement:
    live = [stored for stored in earlier if (stored.expires_at or now) >= now]
    staying = {stored.content() for stored in later} if live else set()
    return Replacement(len(live), [stored for stored in live if stored.content() not in staying])


def _row_counts(
    listing: Listing, sound: list[StoredEntity], current: list[StoredEntity]
) -> Counter[str]:
    read = sum(not record.is_salvaged for record in listing.records)
    used = len({stored.content() for stored in current})
    is_boundary = bool(sound) and sound[0].kind == BOUNDARY  # whose parts are made one
    counted = {
        "used": read if is_boundary else used,
        "repeated": len(current) - used,
        EXPIRED: len(sound) - len(current),
        "struck out by a correction": 0 if is_boundary else read - len(sound),
        "unusable": len(listing.unusable),
    }
    return Counter(counted) + listing.left_out


def _note_fallbacks(
    outcome: Outcome, current: list[StoredEntity], earlier: list[StoredEntity]
) -> None:
    """A warning names only a few stations, so those for which the fallback is new come first."""
    known = {(stored.entity.name, stored.entity.caveat) for stored in earlier}
    affected = defaultdict(set)
    for stored in current:
        if caveat := stored.entity.caveat:
            affected[caveat].add(((stored.entity.name, caveat) in known, stored.entity.name))
    for caveat, stations in sorted(affected.items(), key=lambda each: min(each[1])[0]):
        names = [name for _, name in sorted(stations)]
        outcome.caveats.setdefault(caveat, []).extend(names)
        outcome.warnings.append(f"{listed(names)}: {caveat}")
