"""Stores an entity's export rows without repeating what they share.

A booking has a row for each point, and each row spells out every occurrence. Stored, a later row
holds only what differs from the first, and a schedule that the entity's windows give is left out.
Rows that a release stored whole are read as they are.
"""

from datetime import UTC, datetime

from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_ingestion.records import Fields

SCHEDULE = "icalendar"
_AS_WINDOWS, _AS_FIRST_ROW = "(the entity's windows)", "..."


def pack_rows(rows: list[Fields], entity: ProtectedEntity) -> list[Fields]:
    if not rows or SCHEDULE not in (first := rows[0]):
        return rows
    later = [
        {name: value for name, value in row.items() if value != first[name]} | {_AS_FIRST_ROW: 1}
        if row.keys() == first.keys()
        else row
        for row in rows[1:]
    ]
    is_derived = first[SCHEDULE] == _schedule_of(entity)
    return [first | {SCHEDULE: _AS_WINDOWS} if is_derived else first, *later]


def unpack_rows(packed: list[Fields], entity: ProtectedEntity) -> list[Fields]:
    if not packed or SCHEDULE not in (first := packed[0]):
        return packed
    if first[SCHEDULE] == _AS_WINDOWS:
        first = first | {SCHEDULE: _schedule_of(entity)}
    later = (
        {name: row.get(name, first[name]) for name in first} if _AS_FIRST_ROW in row else row
        for row in packed[1:]
    )
    return [first, *later]


def _schedule_of(entity: ProtectedEntity) -> str:
    from wsdb_ingestion.times.schedules import as_icalendar  # slow to import, and seldom needed

    return as_icalendar(
        (datetime.fromtimestamp(each.start_s, UTC), datetime.fromtimestamp(each.end_s, UTC))
        for each in entity.windows
    )
