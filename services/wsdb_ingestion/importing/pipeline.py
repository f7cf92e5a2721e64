"""An import: its contours are worked out first, and then it is weighed against what is in force."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import shapely

from wsdb_geo.terrain import Terrain
from wsdb_ingestion.catalogue import Baseline, Catalogue, Change, StoredEntity, Version
from wsdb_ingestion.importing import safeguards
from wsdb_ingestion.importing.comparison import Finding, findings
from wsdb_ingestion.importing.contour_cache import ContourCache
from wsdb_ingestion.importing.corrections import Corrections
from wsdb_ingestion.importing.derivation import derive
from wsdb_ingestion.records import EXPIRED, PEER, REGISTERED, Kind, Listing, Records, SourceRecord
from wsdb_ingestion.zones.messages import entity_of
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access import audit
from wsdb_runtime.errors import NotFoundError, listed

Job = tuple[str, Kind, SourceRecord]
Tracker = Callable[[Sequence[Job]], Iterable[Job]]
"""Wraps the slow loop, to show its progress."""
Arrivals = dict[tuple[str, Kind], list[StoredEntity]]


@dataclass
class Outcome:
    change: Change = field(default_factory=Change)
    added_ids: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    objections: list[str] = field(default_factory=list)
    """Reasons to refuse it, unless it is forced."""
    findings: list[Finding] = field(default_factory=list)
    caveats: dict[str, list[str]] = field(default_factory=dict)
    """The stations that rest on each fallback."""
    accounts: dict[str, Counter[str]] = field(default_factory=dict)
    """What became of the rows of each listing and table, by reason."""
    renews_stations: bool = False
    version: Version | None = None


def work_out(
    rules: RuleSet,
    terrain: Terrain,
    records: Records,
    corrections: Corrections,
    track: Tracker = iter,
    recipes: ContourCache | None = None,
) -> Arrivals:
    jobs = [
        (source, kind, corrected)
        for (source, kind), listing in records.listings.items()
        for record in (_as_one(listing.records) if kind is Kind.BOUNDARY else listing.records)
        if (corrected := corrections.applied_to(kind, record))
    ]
    # Neighbours one after another keep the terrain cache warm.
    jobs.sort(
        key=lambda job: (job[2].fields.get("latitude", 0) // 2, job[2].fields.get("longitude", 0))
    )
    arrivals: Arrivals = {key: [] for key in records.listings}
    for source, kind, record in track(jobs):
        recipe = recipes.recipe_of(kind, record) if recipes else b""
        entity = (recipes and recipes.entity_from(recipe)) or entity_of(
            rules, terrain, kind, record
        )
        arrivals[source, kind].append(
            StoredEntity(kind, source, entity, [record.fields], recipe, record.is_salvaged)
        )
    return arrivals


def weigh(
    catalogue: Catalogue, rules: RuleSet, records: Records, arrivals: Arrivals, now: datetime
) -> Outcome:
    outcome, groups = Outcome(warnings=list(records.notes)), defaultdict(list)
    for held in catalogue.in_force():
        groups[held.source, held.kind].append(held)
    baseline = Baseline([held for group in groups.values() for held in group])
    outcome.accounts |= records.tables

    for (source, kind), everything in arrivals.items():
        subject = f"{kind} records from {source}"
        listing = records.listings[source, kind]
        earlier = groups[source, kind]
        sound = [held for held in everything if not held.is_salvaged]
        arriving = [held for held in sound if (held.expires_at or now) >= now]
        kept = safeguards.kept_for(listing.unusable, earlier, arriving)
        salvaged = safeguards.salvage_needed(everything, kept)
        later = numbered([*arriving, *kept, *salvaged])
        outcome.accounts[subject] = _account(listing, sound, arriving)
        _note_fallbacks(outcome, [*arriving, *salvaged], earlier)
        usable = sum(not record.is_salvaged for record in listing.records)
        objections = (
            safeguards.why_too_many_unusable(subject, len(listing.unusable), usable),
            safeguards.why_too_many_lost(subject, earlier, later, now),
            f"there are no {subject}" if kind is Kind.TV_STATION and not later else None,
        )
        outcome.objections += filter(None, objections)
        if kind is Kind.BOUNDARY:  # there is one, whatever its source
            own = [key for key in groups if key[1] is kind and key[0] != PEER]
            replaced = [held for key in own for held in groups.pop(key)]
            outcome.objections += filter(None, [safeguards.why_too_much_area_lost(replaced, later)])
        groups[source, kind] = later

    # A few stations from a side source say nothing of how fresh the rest are.
    stations = {key: len(each) for key, each in groups.items() if key[1] is Kind.TV_STATION}
    imported = sum(stations.get(key, 0) for key in arrivals)
    outcome.renews_stations = 2 * imported > max(stations.values(), default=0)
    in_force = [held for group in groups.values() for held in group]
    return _settled(catalogue, rules, baseline, in_force, outcome, now)


def commit(catalogue: Catalogue, records: Records, outcome: Outcome, now: datetime) -> None:
    note = f"import of {listed(records.files)}"
    outcome.version = catalogue.commit(
        outcome.change, note, now, now if outcome.renews_stations else None
    )
    _audit(catalogue, "import", outcome, files=records.files, forced_past=outcome.objections)


def restore(catalogue: Catalogue, rules: RuleSet, number: int, now: datetime) -> Outcome:
    """Brings back what had been imported. Registrations made since then stay in force."""
    if not (earlier := catalogue.versions(1, number=number)):
        raise NotFoundError("no-such-version", f"there is no data version {number}")
    in_force, not_imported = catalogue.in_force(), (REGISTERED, PEER)
    restored = [held for held in catalogue.as_of(number) if held.source not in not_imported]
    restored += [held for held in in_force if held.source in not_imported]
    outcome = _settled(catalogue, rules, Baseline(in_force), restored, Outcome(), now)
    note = f"restore of version {number}"
    outcome.version = catalogue.commit(outcome.change, note, now, earlier[0].stations_checked_at)
    _audit(catalogue, "restore", outcome, restored=number)
    return outcome


def _settled(
    catalogue: Catalogue,
    rules: RuleSet,
    baseline: Baseline,
    in_force: list[StoredEntity],
    outcome: Outcome,
    now: datetime,
) -> Outcome:
    outcome.warnings += derive(rules, in_force)
    outcome.change = baseline.change_to(in_force)
    outcome.added_ids = [
        held.id for held in outcome.change.written if held.id not in baseline.states
    ]
    changed_ids = (*outcome.change.removed_ids, *(held.id for held in outcome.change.written))
    if names := {baseline.names[each] for each in changed_ids if each in baseline.names}:
        # Read again, because `derive` has changed the entities that were read before.
        known = set(baseline.names.values())
        after = [
            held for held in in_force if held.entity.name in names or held.entity.name not in known
        ]
        outcome.findings = findings(catalogue.named(names), after, now)
    return outcome


def _audit(catalogue: Catalogue, action: str, outcome: Outcome, **details: object) -> None:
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
    for held in group:
        distinct.setdefault(_content(held), held)
    ordered, seen = [distinct[key] for key in sorted(distinct)], Counter[str]()
    for held in ordered:
        stem = f"{held.source}/{held.kind}/{held.entity.name}/{held.entity.channel}"
        seen[stem] += 1
        held.entity.id = f"{stem}/{seen[stem]}"
    return ordered


def _as_one(boundaries: list[SourceRecord]) -> list[SourceRecord]:
    if len(boundaries) < 2:
        return boundaries
    return [SourceRecord({}, shapely.union_all([each.outline for each in boundaries]))]


def _content(held: StoredEntity) -> str:
    return json.dumps(held.rows, sort_keys=True)


def _account(
    listing: Listing, sound: list[StoredEntity], arriving: list[StoredEntity]
) -> Counter[str]:
    read = sum(not record.is_salvaged for record in listing.records)
    used = len(set(map(_content, arriving)))
    is_boundary = bool(sound) and sound[0].kind is Kind.BOUNDARY  # whose parts are made one
    counted = {
        "used": read if is_boundary else used,
        "repeated": len(arriving) - used,
        EXPIRED: len(sound) - len(arriving),
        "struck out by a correction": 0 if is_boundary else read - len(sound),
        "unusable": len(listing.unusable),
    }
    return Counter(counted) + listing.left_out


def _note_fallbacks(
    outcome: Outcome, arriving: list[StoredEntity], earlier: list[StoredEntity]
) -> None:
    """A warning names only a few stations, so those for which the fallback is new come first."""
    known = {(held.entity.name, held.entity.caveat) for held in earlier}
    affected = defaultdict(set)
    for held in arriving:
        if caveat := held.entity.caveat:
            affected[caveat].add(((held.entity.name, caveat) in known, held.entity.name))
    for caveat, stations in sorted(affected.items(), key=lambda each: min(each[1])[0]):
        names = [name for _, name in sorted(stations)]
        outcome.caveats.setdefault(caveat, []).extend(names)
        outcome.warnings.append(f"{listed(names)}: {caveat}")
