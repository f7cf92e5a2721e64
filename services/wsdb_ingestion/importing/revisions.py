"""Changes the imported data without keeping bookings waiting, and without undoing another change.

An import, a rollback or a correction takes seconds to plan, so it is planned outside the write
lock. If the imported data has changed by the time that it has the lock, it is planned again.
"""

from collections.abc import Callable

import sqlalchemy as sa

from wsdb_ingestion.catalogue import Baseline, Catalogue, EncodedChange
from wsdb_ingestion.importing import steps
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.kinds.receive_sites import HEADEND, RECEIVE_SITE
from wsdb_ingestion.records import PEER, REGISTERED, TV_STATION
from wsdb_ingestion.tables import entities, past_entities
from wsdb_ingestion.zones.keyholes import draw_keyholes
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import ConflictError
from wsdb_runtime.storage.store import Store

MOST_ATTEMPTS = 5


def revise(
    store: Store,
    rules: RuleSet,
    is_demo: bool,
    plan: Callable[[], Outcome],
    commit: Callable[[Catalogue, Outcome], None],
    check: Callable[[Outcome], None] = lambda _: None,
) -> Outcome:
    """Calls `plan`, and then `commit` in a write transaction, while the plan still holds.

    `plan` may be called again, so it must read afresh all that it rests on, and store nothing.
    `commit` stores the outcome's `first_step`, which is all of any but a very large change.
    `check` can stop it by raising, and is called both before and under the lock.
    """
    for _ in range(MOST_ATTEMPTS):
        steps.take_due_steps(store, is_demo)
        with store.read() as connection:
            latest, has_stations = Catalogue(connection).latest(), _has_stations(connection)
        planned_on, outcome = latest.number if latest else 0, plan()
        check(outcome)
        # Part of a first import would pass for all the stations that there are.
        first, *later = steps.steps_of(outcome.change) if has_stations else [outcome.change]
        first_step, staged = first.encoded(system_clock()), steps.stage(store, later)
        with store.write() as connection:
            changed = _changed_since(connection, planned_on)
            if (
                any(_bears_on_a_plan(each.source, each.kind) for each in changed)
                or steps.has_due_steps(connection)
                or not staged.are_whole(connection)
            ):
                continue
            check(outcome)
            outcome.first_step = _without(first_step, {each.id for each in changed})
            commit(Catalogue(connection, is_demo), outcome)
            if outcome.version:
                staged.make_due(connection, outcome.version.note)
        if outcome.version:
            outcome.version = steps.take_due_steps(store, is_demo) or outcome.version
            _redraw_keyholes(store, rules, is_demo, planned_on)
        return outcome
    message = "the imported data kept changing while this was worked out; try again"
    raise ConflictError("data-changed", message)


def _changed_since(connection: sa.Connection, version: int) -> list[sa.Row[str, str, str]]:
    written = sa.select(entities.c.id, entities.c.source, entities.c.kind)
    retired = sa.select(past_entities.c.id, past_entities.c.source, past_entities.c.kind)
    query = written.where(entities.c.since_version > version).union(
        retired.where(past_entities.c.until_version > version)
    )
    return list(connection.execute(query))


def _bears_on_a_plan(source: str, kind: str) -> bool:
    return kind == TV_STATION or source not in (REGISTERED, PEER)


def _has_stations(connection: sa.Connection) -> bool:
    return bool(connection.scalar(sa.select(sa.exists().where(entities.c.kind == TV_STATION))))


def _without(change: EncodedChange, ids: set[str]) -> EncodedChange:
    """Leaves out a plan's copies of the registrations that were edited or cancelled meanwhile."""
    return change._replace(written={k: each for k, each in change.written.items() if k not in ids})


def _redraw_keyholes(store: Store, rules: RuleSet, is_demo: bool, planned_on: int) -> None:
    """Fits the receive sites that were registered meanwhile to the stations now in force."""
    is_late = (
        entities.c.source == REGISTERED,
        entities.c.kind.in_([RECEIVE_SITE.name, HEADEND.name]),
        entities.c.since_version > planned_on,
    )
    with store.write() as connection:
        catalogue = Catalogue(connection, is_demo)
        baseline = Baseline(sites := catalogue.in_force(*is_late))
        received = catalogue.named({each.entity.receive_site.received_callsign for each in sites})
        stations = [stored.entity for stored in received if stored.kind == TV_STATION]
        draw_keyholes(rules, [stored.entity for stored in sites], stations)
        catalogue.commit(baseline.change_to(sites), "keyholes redrawn", system_clock())
