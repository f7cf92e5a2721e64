"""How much data is in force, and how old it is."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.records import OPENED_BAND
from wsdb_ingestion.tables import entities
from wsdb_rules.freshness import is_stale_data
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.storage.store import Store


@dataclass(frozen=True)
class Status:
    data_version: int
    stations_checked_at: datetime | None
    stale: bool
    demo: bool
    counts: dict[str, dict[str, int]]
    """The number of entities in force, by kind and then by source."""
    opened_bands: list[str]


def status_of(store: Store, rules: RuleSet, now: datetime) -> Status:
    tally = sa.select(entities.c.kind, entities.c.source, sa.func.count()).group_by(
        "kind", "source"
    )
    counts: dict[str, dict[str, int]] = {}
    with store.read() as connection:
        latest = Catalogue(connection).latest()
        opened = sorted(connection.scalars(sa.select(entities.c.name).filter_by(kind=OPENED_BAND)))
        for kind, source, count in sorted(
            connection.execute(tally.where(entities.c.kind != OPENED_BAND))
        ):
            counts.setdefault(kind, {})[source] = count
    checked_at, is_demo = (latest.stations_checked_at, latest.is_demo) if latest else (None, False)
    is_stale = not is_demo and is_stale_data(rules, checked_at, now)
    return Status(latest.number if latest else 0, checked_at, is_stale, is_demo, counts, opened)
