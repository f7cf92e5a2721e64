"""What a new list of certified devices would change, and the writing of that change."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

import sqlalchemy as sa

from wsdb_registry import tables
from wsdb_registry.certified.fcc_list import Application, CertifiedList, Standing
from wsdb_registry.certified.files import MOST_FCC_IDS
from wsdb_registry.certified.models import Source, certified_fcc_ids, certified_message
from wsdb_runtime.access import audit
from wsdb_runtime.errors import listed
from wsdb_runtime.files.text import BadFileError
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import CERTIFIED, CERTIFIED_KEY
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import upsert

MOST_SHARE_LOST = 0.10
FEW_FCC_IDS = 3  # a fetch may lose this many, whatever their share
MOST_NAMED = 20

Entries = Mapping[str, tuple[str, ...]]
"""The equipment classes of each FCC ID."""


@dataclass(frozen=True)
class DeviceCount:
    registered: int = 0
    portable: int = 0
    """Those that have polled and need not register, which includes mobile devices."""


@dataclass(frozen=True)
class CertifiedChange:
    source: Source
    entries: Entries
    """All of this source's list, once the change is made."""
    added: list[str]
    lost: Mapping[str, DeviceCount]
    """The FCC IDs that would be certified no longer, with their devices."""
    total: int
    """How many FCC IDs are certified afterwards, by either source."""
    warnings: list[str]
    objection: str | None = None
    """Why the change needs an administrator's word."""
    suspicious: Entries = field(default_factory=dict)
    """The entries whose loss the objection is to."""
    is_newly_read: bool = True
    """It comes from reading the source just now, and so renews the list's age."""

    @property
    def removed(self) -> list[str]:
        return sorted(self.lost)

    @property
    def barred(self) -> DeviceCount:
        counts = self.lost.values()
        return DeviceCount(sum(c.registered for c in counts), sum(c.portable for c in counts))

    @property
    def sentences(self) -> list[str]:
        """Puts the change in words, for an import's report."""
        said = [
            f"Certified FCC IDs: {len(self.added):,} added, {len(self.lost):,} removed,"
            f" {self.total:,} in all."
        ]
        if self.added:
            said.append(f"Now certified: {listed(self.added, MOST_NAMED)}.")
        if self.lost:
            removed = listed(self.removed, MOST_NAMED)
            said.append(f"No longer certified: {removed}. That bars {_devices(self.barred)}.")
        return said

    def without_suspicious_loss(self) -> "CertifiedChange":
        """Returns the same change, but keeping the FCC IDs whose loss is objected to."""
        return replace(
            self,
            entries={**self.entries, **self.suspicious},
            lost={each: count for each, count in self.lost.items() if each not in self.suspicious},
            total=self.total + len(self.suspicious),
            objection=None,
            suspicious={},
        )


def plan_certified(
    connection: sa.Connection, listing: CertifiedList, is_fetched: bool
) -> CertifiedChange:
    """Works out what a list would change. It replaces only the FCC IDs of its own source."""
    source = Source.FETCHED if is_fetched else Source.IMPORTED
    rows = connection.execute(sa.select(tables.certified)).all()
    before = {row.fcc_id: tuple(row.equipment_classes) for row in rows if row.source == source}
    others = {row.fcc_id for row in rows if row.source != source}

    in_doubt = sorted(listing.fcc_ids(Standing.UNKNOWN) & set(before))
    entries = {each: before[each] for each in in_doubt}
    for fcc_id in listing.fcc_ids(Standing.CERTIFIED):
        entries[fcc_id] = listing.models[fcc_id].equipment_classes
    if (total := len(others | set(entries))) > MOST_FCC_IDS:
        raise BadFileError(f"that would make {total} certified FCC IDs; the most is {MOST_FCC_IDS}")

    cancelled, warnings = listing.fcc_ids(Standing.CANCELLED), listing.warnings
    if in_doubt:
        warnings.append(
            f"the list no longer shows a grant for {listed(in_doubt, MOST_NAMED)}, still certified"
            " here. If the FCC has set it aside, an order would bar its devices."
        )
    if contradicted := sorted(cancelled & others):
        whose = "an administrator imported" if is_fetched else "the last fetch gave"
        warnings.append(
            f"the FCC has dismissed or set aside {listed(contradicted, MOST_NAMED)}, still"
            f" certified here by the list that {whose}. An order would bar its devices."
        )
    change = CertifiedChange(
        source,
        entries,
        added=sorted(set(entries) - set(before) - others),
        lost=count_devices(connection, set(before) - set(entries) - others),
        total=total,
        warnings=warnings,
    )
    vanished = {each: count for each, count in change.lost.items() if each not in cancelled}
    most_lost = max(MOST_SHARE_LOST * len(before), FEW_FCC_IDS if is_fetched else 0)
    if len(vanished) <= (0 if listing.faults else most_lost):  # a bad row may be any of them
        return change
    return replace(
        change,
        objection=f"it takes {listed(sorted(vanished))} off the {len(others | set(before))}"
        f" certified FCC IDs, which bars {_devices(replace(change, lost=vanished).barred)}",
        suspicious={each: before[each] for each in vanished},
    )


def plan_removal(connection: sa.Connection, fcc_ids: Collection[str]) -> CertifiedChange:
    """Works out the removal of just these from the fetched list, where a refresh has kept them."""
    rows = connection.execute(sa.select(tables.certified).filter_by(source=Source.FETCHED.value))
    staying = tuple(
        Application(row.fcc_id, equipment_class)
        for row in rows
        if row.fcc_id not in fcc_ids
        for equipment_class in row.equipment_classes or [""]
    )
    change = plan_certified(connection, CertifiedList(staying), is_fetched=True)
    return replace(change, objection=None, suspicious={}, is_newly_read=False)


def commit_certified(connection: sa.Connection, change: CertifiedChange, now: datetime) -> None:
    """Writes a change and publishes the list, which is marked as checked even if it is the same."""
    before = set(certified_fcc_ids(connection))
    connection.execute(tables.certified.delete().filter_by(source=change.source.value))
    rows = [
        {"fcc_id": fcc_id, "source": change.source.value, "equipment_classes": list(classes)}
        for fcc_id, classes in change.entries.items()
    ]
    upsert(connection, tables.certified, rows)
    if change.is_newly_read:
        upsert(connection, tables.certified_checks, [{"source": change.source.value, "at": now}])
    message = certified_message(connection)
    if (after := set(message.fcc_ids)) != before:
        changes = {"added": sorted(after - before), "removed": sorted(before - after)}
        audit.record(connection, "import", "certified FCC IDs", **changes)
    outbox.append(connection, [seal(CERTIFIED, CERTIFIED_KEY, message, now)])


def count_devices(connection: sa.Connection, fcc_ids: Collection[str]) -> dict[str, DeviceCount]:
    """Counts the devices of each model that are registered, and the others that have polled."""
    registered, other = tables.devices.c, tables.unregistered_devices.c
    is_registered_too = sa.exists().where(
        *(registered[name] == other[name] for name in ("fcc_id", "serial", "account"))
    )

    def counts(fcc_id: sa.ColumnElement[str], *where: sa.ColumnElement[bool]) -> dict[str, int]:
        query = sa.select(fcc_id, sa.func.count()).where(fcc_id.in_(fcc_ids), *where)
        return dict(connection.execute(query.group_by(fcc_id)).all())

    fixed, portable = counts(registered.fcc_id), counts(other.fcc_id, ~is_registered_too)
    return {each: DeviceCount(fixed.get(each, 0), portable.get(each, 0)) for each in fcc_ids}


def _devices(count: DeviceCount) -> str:
    if not (total := count.registered + count.portable):
        return "no devices"
    return (
        f"{total:,} device{'s' * (total != 1)}"
        f" ({count.registered:,} registered, {count.portable:,} portable or mobile)"
    )
