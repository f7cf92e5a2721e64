"""Plans an unattended refresh: all that adds protection goes in, and a suspicious loss waits."""

from collections.abc import Collection
from datetime import datetime

from wsdb_ingestion.catalogue import Baseline, Catalogue, StoredEntity
from wsdb_ingestion.importing import pipeline
from wsdb_ingestion.importing.comparison import Finding, Loss
from wsdb_ingestion.importing.pipeline import IncomingEntities, Outcome, Replacement
from wsdb_ingestion.importing.safeguards import MOST_SHARE_LOST, MOST_SHARE_UNUSABLE
from wsdb_ingestion.importing.sources import FileEnding, Hold, SourceKey, Sources
from wsdb_ingestion.records import TV_STATION, Listing, Records
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import listed

FEW_RECORDS = 5  # so many may go, or be unusable, whatever their share
SLIGHT_SHRINKAGE_KM = 1  # a source that rounds its figures anew shrinks many contours a little


def plan_refresh(
    catalogue: Catalogue,
    rules: RuleSet,
    records: Records,
    incoming: IncomingEntities,
    now: datetime,
    is_forced: bool = False,
) -> tuple[Outcome, dict[SourceKey, Hold]]:
    """Returns what to commit, and the losses that it leaves for an administrator."""
    outcome = pipeline.plan_import(catalogue, rules, records, incoming, now)
    sources, holds = Sources(catalogue.connection), {}
    endings, earlier_holds = sources.endings(), sources.holds()
    large = [each for each in outcome.findings if not 0 < each.km < SLIGHT_SHRINKAGE_KM]
    for key in (SourceKey(*each) for each in ([] if is_forced else incoming)):
        replacement, listing = outcome.replacements[key], records.listings[key]
        losers = _losers(key, replacement, large)
        sign = _sign_of_damage(key, listing, losers, replacement.earlier_count, endings.get(key))
        if sign := sign or _sign_of_earlier_hold(losers, earlier_holds.get(key)):
            reason = (
                f"{len(losers):,} of the {replacement.earlier_count:,} {key.kind} records from"
                f" {key.source} would lose protection"
                f" ({listed(sorted({stored.entity.name for stored in losers}))}), and {sign}"
            )
            staying = _losers(key, replacement, outcome.findings)
            holds[key] = Hold(reason, sorted(stored.content_digest() for stored in staying))
    if holds:
        kept = {each for hold in holds.values() for each in hold.records}
        outcome = pipeline.plan_import(catalogue, rules, records, incoming, now, kept)
        outcome.renews_stations &= all(key.kind != TV_STATION for key in holds)
    outcome.objections = []
    return outcome, holds


def plan_release(
    catalogue: Catalogue, rules: RuleSet, key: SourceKey, hold: Hold, now: datetime
) -> Outcome:
    """Plans the removal of the records that a refresh kept in force, and of no others."""
    in_force, held = catalogue.in_force(), set(hold.records)
    baseline = Baseline(in_force)
    others = [stored for stored in in_force if (stored.source, stored.kind) != key]
    staying = pipeline.numbered(
        stored
        for stored in in_force
        if (stored.source, stored.kind) == key and stored.content_digest() not in held
    )
    outcome = Outcome(objections=[hold.reason])
    return pipeline.with_change(catalogue, rules, baseline, others + staying, outcome, now)


def ending_of(listing: Listing) -> FileEnding:
    last = listing.records[-FEW_RECORDS - 1 :]
    return FileEnding([each.fields.get("callsign", "") for each in last], listing.has_line_end)


def _sign_of_damage(
    key: SourceKey,
    listing: Listing,
    losers: Collection[StoredEntity],
    earlier_count: int,
    earlier_ending: FileEnding | None,
) -> str | None:
    """Gives a reason to doubt that the source means what its file takes away, if there is one."""
    if not losers:
        return None
    if len(losers) > max(FEW_RECORDS, MOST_SHARE_LOST * earlier_count):
        return f"that is over {MOST_SHARE_LOST:.0%}"
    if key.kind == TV_STATION and not listing.records:
        return "the file lists no stations"
    usable = sum(not record.is_salvaged for record in listing.records)
    if (unusable := len(listing.unusable)) > max(
        FEW_RECORDS, MOST_SHARE_UNUSABLE * (usable + unusable)
    ):
        return f"{unusable:,} rows of the file are unusable"
    if earlier_ending and _ends_early(listing, losers, earlier_ending):
        return "the file looks cut short"
    return None


def _sign_of_earlier_hold(losers: Collection[StoredEntity], hold: Hold | None) -> str | None:
    """Keeps a loss waiting though what has been added since has made its share smaller."""
    held = set(hold.records if hold else ())
    is_same_loss = sum(stored.content_digest() in held for stored in losers) > FEW_RECORDS
    return "an earlier refresh found that suspicious" if is_same_loss else None


def _losers(
    key: SourceKey, replacement: Replacement, findings: Collection[Finding]
) -> list[StoredEntity]:
    """The records that the file no longer has, where nothing in force makes up for them."""
    names = {f.name for f in findings if f.kind == key.kind and f.loss is not Loss.RENAMED}
    return [stored for stored in replacement.dropped if stored.entity.name in names]


def _ends_early(listing: Listing, losers: Collection[StoredEntity], earlier: FileEnding) -> bool:
    """Whether the file has lost its last line end, or the whole run of rows that ended it."""
    if earlier.has_line_end and not listing.has_line_end:
        return True
    present = {record.fields.get("callsign") for record in listing.records}
    intact = present - {stored.rows[0].get("callsign") for stored in losers}
    return len(losers) > FEW_RECORDS and intact.isdisjoint(earlier.last_callsigns)
