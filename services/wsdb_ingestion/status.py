"""How much data is in force, how old it is, and what is amiss with its sources."""

import re
from dataclasses import dataclass, replace
from datetime import datetime

import sqlalchemy as sa

from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.importing.sources import HeldBack, Sources, SourceStatus
from wsdb_ingestion.kinds import LAYOUTS
from wsdb_ingestion.records import OPENED_BAND, REGISTERED
from wsdb_ingestion.tables import entities
from wsdb_rules.freshness import is_stale_data
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access.certified import CertifiedSummary
from wsdb_runtime.storage.store import Store

_ADDRESS = re.compile(r"https?://[^\s?]*?([^/\s?@]*)(?:\?\S*)?(?=\s|$)")


@dataclass(frozen=True)
class CertifiedStatus:
    count: int
    """Of the FCC IDs whose devices may be served."""
    checked_at: datetime | None


@dataclass(frozen=True)
class Status:
    data_version: int
    stations_checked_at: datetime | None
    stale: bool
    demo: bool
    counts: dict[str, dict[str, int]]
    """The number of entities in force, by kind and then by source."""
    opened_bands: list[str]
    sources: list[SourceStatus]
    held_back: list[HeldBack]
    """Suspicious losses that a refresh has left for an administrator to apply."""
    without_source: list[str]
    """The kinds of protection that no file or peer supplies."""
    certified: CertifiedStatus

    def for_anyone(self) -> "Status":
        """Cuts each address in a failure down to its file's name, since a mirror may be private."""
        sources = [
            replace(each, failure=each.failure and _ADDRESS.sub(r"\1", each.failure))
            for each in self.sources
        ]
        return replace(self, sources=sources)


def status_of(store: Store, rules: RuleSet, now: datetime, certified: CertifiedSummary) -> Status:
    tally = sa.select(entities.c.kind, entities.c.source, sa.func.count()).group_by(
        "kind", "source"
    )
    counts: dict[str, dict[str, int]] = {}
    with store.read() as connection:
        latest = Catalogue(connection).latest()
        sources, held_back = Sources(connection).statuses(), Sources(connection).held_back()
        opened = sorted(connection.scalars(sa.select(entities.c.name).filter_by(kind=OPENED_BAND)))
        for kind, source, count in sorted(
            connection.execute(tally.where(entities.c.kind != OPENED_BAND))
        ):
            counts.setdefault(kind, {})[source] = count
    checked_at, is_demo = (latest.stations_checked_at, latest.is_demo) if latest else (None, False)
    is_stale = not is_demo and is_stale_data(rules, checked_at, now)
    supplied = {kind for kind, by_source in counts.items() if by_source.keys() - {REGISTERED}}
    supplied |= {each.kind for each in sources if each.read_at}  # a file may rightly be empty
    return Status(
        data_version=latest.number if latest else 0,
        stations_checked_at=checked_at,
        stale=is_stale,
        demo=is_demo,
        counts=counts,
        opened_bands=opened,
        sources=sources,
        held_back=held_back,
        without_source=[kind for kind in LAYOUTS if kind not in supplied],
        certified=CertifiedStatus(*certified),
    )
