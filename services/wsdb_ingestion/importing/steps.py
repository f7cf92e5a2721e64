"""Puts a change that is too large for one transaction in force by steps, so that bookings go on.

Every step but the first is stored beforehand. The transaction of the first step marks the others as
due, so the change is still all or nothing: whoever comes next finishes it. No step leaves anyone
unprotected who is protected both before and after, since removals come last.
"""

import secrets
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import msgspec
import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_ingestion.catalogue import Catalogue, Change, StoredEntity, Version
from wsdb_ingestion.records import REGISTERED
from wsdb_ingestion.tables import staged_steps
from wsdb_runtime.clock import system_clock
from wsdb_runtime.storage.store import Store

MOST_RECORDS_AT_ONCE = 10_000  # the whole country has about 9,000
RECORDS_IN_A_STEP = 2500
PAUSE_S = 0.2  # SQLite's waiting writers try again every 0.1 s, and keep no queue
_MARK = 0  # the number of the row that makes a change's steps due. Its content is the note.


@dataclass(frozen=True)
class StagedSteps:
    change_id: str
    count: int

    def are_whole(self, connection: sa.Connection) -> bool:
        """Whether they are all still stored. A change that is staged later clears them away."""
        query = sa.select(sa.func.count()).where(staged_steps.c.change_id == self.change_id)
        return not self.count or connection.scalar(query) == self.count

    def make_due(self, connection: sa.Connection, note: str) -> None:
        if self.count:
            mark = {"change_id": self.change_id, "number": _MARK, "content": note.encode()}
            connection.execute(staged_steps.insert().values(mark))


def steps_of(change: Change) -> list[Change]:
    """Splits a very large change. Registrations go first, before their owners can edit them."""
    if len(change.written) + len(change.removed_ids) <= MOST_RECORDS_AT_ONCE:
        return [change]
    removed = list(change.removed_ids)
    steps = [Change(each) for each in _batches(e for e in change.written if e.source != REGISTERED)]
    steps += (
        Change((), removed[start : start + RECORDS_IN_A_STEP])
        for start in range(0, len(removed), RECORDS_IN_A_STEP)
    )
    registered = [stored for stored in change.written if stored.source == REGISTERED]
    first, *later = steps or [Change()]
    return [first._replace(written=[*registered, *first.written]), *later]


def stage(store: Store, steps: Sequence[Change]) -> StagedSteps:
    """Stores steps without making them due, in the place of any that were abandoned so."""
    change_id = secrets.token_hex(8)
    if steps:
        _discard_undecided(store)
    for number, step in enumerate(steps, 1):
        row = {"change_id": change_id, "number": number, "content": _packed(step)}
        with store.write() as connection:
            connection.execute(staged_steps.insert().values(row))
        time.sleep(PAUSE_S)
    return StagedSteps(change_id, len(steps))


def has_due_steps(connection: sa.Connection) -> bool:
    return connection.scalar(_due_change()) is not None


def take_due_steps(store: Store, is_demo: bool) -> Version | None:
    """Takes every step that is due, and returns the last version made. Others may share them."""
    step, made = staged_steps.c, None
    while True:
        with store.read() as connection:
            if (change_id := connection.scalar(_due_change())) is None:
                return made
            first_two = sa.select(staged_steps).filter_by(change_id=change_id).order_by("number")
            mark, due = connection.execute(first_two.limit(2)).all()
        change = _unpacked(due.content).encoded(system_clock())
        time.sleep(PAUSE_S)
        with store.write() as connection:
            of_change = staged_steps.delete().filter_by(change_id=change_id)
            if connection.execute(of_change.filter_by(number=due.number)).rowcount:
                note = f"{mark.content.decode()}, step {due.number + 1}"
                made = Catalogue(connection, is_demo).commit(change, note, system_clock())
                last = sa.select(sa.func.max(step.number)).filter_by(change_id=change_id)
                if connection.scalar(last) == _MARK:
                    connection.execute(of_change)


def _due_change() -> sa.Select[str]:
    return sa.select(staged_steps.c.change_id).filter_by(number=_MARK)


def _discard_undecided(store: Store) -> None:
    is_undecided = staged_steps.c.change_id.not_in(_due_change())
    with store.read() as connection:
        keys = connection.execute(sa.select(*staged_steps.primary_key).where(is_undecided)).all()
    for key in keys:
        with store.write() as connection:
            connection.execute(staged_steps.delete().where(is_undecided).filter_by(**key._asdict()))


def _batches(written: Iterable[StoredEntity]) -> Iterator[list[StoredEntity]]:
    """Keeps the records of one name together, because they may take one another's ids."""
    batch: list[StoredEntity] = []
    by_name = sorted(written, key=lambda stored: stored.entity.name)
    for _, namesakes in groupby(by_name, lambda stored: stored.entity.name):
        batch += namesakes
        if len(batch) >= RECORDS_IN_A_STEP:
            yield batch
            batch = []
    if batch:
        yield batch


def _packed(step: Change) -> bytes:
    written = [(e.kind, e.source, e.entity.SerializeToString(), e.rows) for e in step.written]
    return msgspec.msgpack.encode((written, list(step.removed_ids)))


def _unpacked(content: bytes) -> Change:
    written, removed_ids = msgspec.msgpack.decode(content)
    entities = [
        StoredEntity(kind, source, ProtectedEntity.FromString(entity), rows)
        for kind, source, entity, rows in written
    ]
    return Change(entities, removed_ids)
