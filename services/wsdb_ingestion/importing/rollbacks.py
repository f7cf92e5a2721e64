"""Brings back the imported data of an earlier version. Registrations and corrections stay."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import datetime

from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.catalogue import Baseline, Catalogue, StoredEntity
from wsdb_ingestion.importing import pipeline, safeguards
from wsdb_ingestion.importing.corrections import Corrections
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.importing.revisions import revise
from wsdb_ingestion.kinds import KINDS, LAYOUTS
from wsdb_ingestion.records import PEER, REGISTERED, TV_STATION, SourceRecord
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.storage.store import Store


def roll_back(
    store: Store,
    rules: RuleSet,
    terrain: Callable[[], Terrain],
    number: int,
    *,
    is_demo: bool = False,
    is_dry_run: bool = False,
    check: Callable[[Outcome], None] = lambda _: None,
) -> Outcome:
    """Puts the imports of version `number` in force. `check` can stop the commit by raising."""

    def plan() -> Outcome:
        with store.read() as connection:
            return _plan(Catalogue(connection), rules, terrain, number, system_clock())

    def commit(catalogue: Catalogue, outcome: Outcome) -> None:
        (earlier,) = catalogue.versions(1, number=number)
        outcome.version = catalogue.commit(
            outcome.first_step,
            f"restore of version {number}",
            system_clock(),
            earlier.stations_checked_at,
        )
        pipeline.audit_version(catalogue, "restore", outcome, restored=number)

    return plan() if is_dry_run else revise(store, rules, is_demo, plan, commit, check)


def corrected(
    imported: Iterable[StoredEntity],
    corrections: Corrections,
    rules: RuleSet,
    terrain: Callable[[], Terrain],
) -> list[StoredEntity]:
    """Gives the entities as an import of their rows would make them under these corrections."""
    groups: dict[tuple[str, str], list[StoredEntity]] = defaultdict(list)
    touched = set()
    for stored in imported:
        group = groups[key := (stored.source, stored.kind)]
        record = SourceRecord(stored.rows[0]) if stored.kind in LAYOUTS else None
        if record is None or (right := corrections.applied_to(stored.kind, record)) == record:
            group.append(stored)
            continue
        touched.add(key)
        if right:
            entity = KINDS[stored.kind].entity_of(rules, terrain(), right)
            group.append(StoredEntity(stored.kind, stored.source, entity, [right.fields]))
    return [
        stored
        for key, group in groups.items()
        for stored in (pipeline.numbered(group) if key in touched else group)
    ]


def _plan(
    catalogue: Catalogue, rules: RuleSet, terrain: Callable[[], Terrain], number: int, now: datetime
) -> Outcome:
    if not catalogue.versions(1, number=number):
        raise NotFoundError("no-such-version", f"there is no data version {number}")
    in_force, not_imported = catalogue.in_force(), (REGISTERED, PEER)
    imported = [stored for stored in catalogue.as_of(number) if stored.source not in not_imported]
    restored = corrected(imported, Corrections(catalogue.connection), rules, terrain)
    restored += [stored for stored in in_force if stored.source in not_imported]
    before, after = ([e for e in each if e.kind == TV_STATION] for each in (in_force, restored))
    objection = safeguards.why_too_many_lost(f"{TV_STATION} records", before, after, now)
    outcome = Outcome(objections=[objection] if objection else [])
    return pipeline.with_change(catalogue, rules, Baseline(in_force), restored, outcome, now)
