"""An import: its contours are worked out first, and then it is weighed against what is in force."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import shapely

from wsdb_geo.terrain import Terrain
from wsdb_ingestion import safeguards
from wsdb_ingestion.catalogue import Baseline, Catalogue, Change, Held, Version
from wsdb_ingestion.corrections import Corrections
from wsdb_ingestion.derivation import derive
from wsdb_ingestion.entities import entity_of
from wsdb_ingestion.recipes import Recipes
from wsdb_ingestion.records import PEER, REGISTERED, Kind, Record, Records
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime import audit
from wsdb_runtime.errors import NotFoundError, listed

Job = tuple[str, Kind, Record]
Tracker = Callable[[Sequence[Job]], Iterable[Job]]
"""Wraps the slow loop, to show its progress."""
Arrivals = dict[tuple[str, Kind], list[Held]]


@dataclass
class Outcome:
    change: Change = field(default_factory=Change)
    added_ids: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    objections: list[str] = field(default_factory=list)
    """Reasons to refuse it, unless it is forced."""
    renews_stations: bool = False
    version: Version | None = None


def work_out(
    rules: RuleSet,
    terrain: Terrain,
    records: Records,
    corrections: Corrections,
    track: Tracker = iter,
    recipes: Recipes | None = None,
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
        arrivals[source, kind].append(Held(kind, source, entity, [record.fields], recipe))
    return arrivals


def weigh(
    catalogue: Catalogue, rules: RuleSet, records: Records, arrivals: Arrivals, now: datetime
) -> Outcome:
    outcome, groups = Outcome(warnings=list(records.notes)), defaultdict(list)
    for held in catalogue.in_force():
        groups[held.source, held.kind].append(held)
    baseline = Baseline(held for group in groups.values() for held in group)

    for (source, kind), everything in arrivals.items():
        subject = f"{kind} records from {source}"
        listing = records.listings[source, kind]
        earlier = groups[source, kind]
        arriving = [held for held in everything if (held.expires_at or now) >= now]
        if expired := len(everything) - len(arriving):
            outcome.warnings.append(f"{expired} {subject} have expired, and are left out")
        later = numbered([*arriving, *safeguards.kept_for(listing.unusable, earlier, arriving)])
        outcome.warnings += _fallbacks(arriving)
        objections = (
            safeguards.why_too_many_unusable(subject, len(listing.unusable), len(listing.records)),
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
    return _settled(rules, baseline, [held for group in groups.values() for held in group], outcome)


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
    outcome = _settled(rules, Baseline(in_force), restored, Outcome())
    note = f"restore of version {number}"
    outcome.version = catalogue.commit(outcome.change, note, now, earlier[0].stations_checked_at)
    _audit(catalogue, "restore", outcome, restored=number)
    return outcome


def _settled(rules: RuleSet, baseline: Baseline, in_force: list[Held], outcome: Outcome) -> Outcome:
    outcome.warnings += derive(rules, in_force)
    outcome.change = baseline.change_to(in_force)
    outcome.added_ids = [
        held.id for held in outcome.change.written if held.id not in baseline.states
    ]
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


def numbered(group: Iterable[Held]) -> list[Held]:
    """No field of the files is a key, so records of one name and channel are numbered.

    They are sorted first, so that the order of a file's rows does not matter.
    """
    distinct: dict[str, Held] = {}
    for held in group:
        distinct.setdefault(json.dumps(held.rows, sort_keys=True), held)
    ordered, seen = [distinct[key] for key in sorted(distinct)], Counter[str]()
    for held in ordered:
        stem = f"{held.source}/{held.kind}/{held.entity.name}/{held.entity.channel}"
        seen[stem] += 1
        held.entity.id = f"{stem}/{seen[stem]}"
    return ordered


def _as_one(boundaries: list[Record]) -> list[Record]:
    if len(boundaries) < 2:
        return boundaries
    return [Record({}, shapely.union_all([each.outline for each in boundaries]))]


def _fallbacks(arriving: Iterable[Held]) -> list[str]:
    affected = defaultdict(list)
    for held in arriving:
        affected[held.entity.caveat].append(held.entity.name)
    return [f"{listed(sorted(names))}: {caveat}" for caveat, names in affected.items() if caveat]
