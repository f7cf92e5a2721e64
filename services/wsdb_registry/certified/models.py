"""15.713(a)(1): the FCC IDs of certified white space devices."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from enum import StrEnum
from itertools import groupby

import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_events.v1.registry_pb2 import CertifiedDevices
from wsdb_registry import tables
from wsdb_runtime.access.certified import CertifiedSummary


class Source(StrEnum):
    """Each source has a list of its own. A model is certified if it is on either."""

    IMPORTED = "imported"
    FETCHED = "fetched"


class CertifiedModel(BaseModel):
    fcc_id: str
    sources: list[Source]
    equipment_classes: list[str] = Field(
        description="The FCC's codes, if known: WGF is fixed, WG1 Mode I and WG2 Mode II"
    )


def certified_fcc_ids(connection: sa.Connection) -> list[str]:
    return sorted(connection.scalars(sa.select(tables.certified.c.fcc_id).distinct()))


def is_certified(connection: sa.Connection, fcc_id: str) -> bool:
    return bool(connection.scalar(sa.select(tables.certified).filter_by(fcc_id=fcc_id)))


def certified_models(
    connection: sa.Connection, offset: int = 0, limit: int | None = None
) -> list[CertifiedModel]:
    table = tables.certified
    page = sa.select(table.c.fcc_id).distinct().order_by("fcc_id").offset(offset).limit(limit)
    query = table.select().where(table.c.fcc_id.in_(page)).order_by("fcc_id", "source")
    models = []
    for fcc_id, group in groupby(connection.execute(query), lambda row: row.fcc_id):
        rows = list(group)
        codes = sorted({code for row in rows for code in row.equipment_classes})
        sources = [row.source for row in rows]
        models.append(CertifiedModel(fcc_id=fcc_id, sources=sources, equipment_classes=codes))
    return models


def equipment_classes(connection: sa.Connection, fcc_ids: Collection[str]) -> dict[str, set[str]]:
    """Gives the FCC's codes for the classes of each of these models, from either source."""
    codes = defaultdict(set)
    query = tables.certified.select().where(tables.certified.c.fcc_id.in_(fcc_ids))
    for row in connection.execute(query):
        codes[row.fcc_id].update(row.equipment_classes)
    return codes


def certified_message(connection: sa.Connection) -> CertifiedDevices:
    """Makes the event that the tables imply."""
    message = CertifiedDevices(fcc_ids=certified_fcc_ids(connection))
    if checked_at := connection.scalar(sa.select(sa.func.max(tables.certified_checks.c.at))):
        message.checked_at.FromDatetime(checked_at)
    return message


def certified_summary(connection: sa.Connection) -> CertifiedSummary:
    return CertifiedSummary.of(certified_message(connection))


def last_checks(connection: sa.Connection) -> dict[Source, datetime]:
    """Says when each source was last read. One that never was is left out."""
    return {
        Source(row.source): row.at for row in connection.execute(tables.certified_checks.select())
    }
