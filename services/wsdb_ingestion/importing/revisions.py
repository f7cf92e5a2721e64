"""Changes the imported data without keeping bookings waiting, and without undoing another change.

An import, a rollback or a correction takes seconds to plan, so it is planned outside the write
lock. If the imported data has changed by the time that it has the lock, it is planned again.
"""

from collections.abc import Callable

import sqlalchemy as sa

from wsdb_ingestion.catalogue import Baseline, Catalogue, Change
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.kinds import KEYHOLE_KINDS
from wsdb_ingestion.records import PEER, REGISTERED, TV_STATION
from wsdb_ingestion.tables import entities, past_entities
from wsdb_ingestion.zones.keyholes import draw_keyholes
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import ConflictError
from wsdb_runtime.storage.store import Store

MOST_ATTEMPTS = 5


def revise(
    store: Store,
    rules: RuleSet,
    is_demo: bool,
    plan: Callable[[], Outcome],
    commit: Callable[[Catalogue, Outcome], None],
) -> Outcome:
    """Calls `plan`, and then `commit` in a write transaction, while the plan still holds.

    `plan` may be called again, so it must read afresh all that it rests on, and store nothing.
    """
    for _ in range(MOST_ATTEMPTS):
        with store.read() as connection:
            latest = Catalogue(connection).latest()
        planned_on, outcome = latest.number if latest else 0, plan()
        with store.write() as connection:
            changed = _changed_since(connection, planned_on)
            if any(_bears_on_a_plan(each.source, each.kind) for each in changed):
                continue
            catalogue, registered = Catalogue(connection, is_demo), {each.id for each in changed}
            outcome.change = _without(outcome.change, registered)
            commit(catalogue, outcome)
            if registered and outcome.version:
                _redraw_keyholes(catalogue, rules, planned_on)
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


def _without(change: Change, ids: set[str]) -> Change:
    """Leaves out a plan's copies of the registrations that were edited or cancelled meanwhile."""
    return Change([stored for stored in change.written if stored.id not in ids], change.removed_ids)


def _redraw_keyholes(catalogue: Catalogue, rules: RuleSet, planned_on: int) -> None:
    """Aims the receive sites that were registered meanwhile at the stations now in force."""
    sites = catalogue.in_force(
        entities.c.since_version > planned_on,
        entities.c.source == REGISTERED,
        entities.c.kind.in_(KEYHOLE_KINDS),
    )
    baseline, latest = Baseline(sites), catalogue.latest()
    received = catalogue.named({stored.entity.receive_site.received_callsign for stored in sites})
    stations = [stored.entity for stored in received if stored.kind == TV_STATION]
    draw_keyholes(rules, [stored.entity for stored in sites], stations)
    assert latest is not None
    catalogue.commit(baseline.change_to(sites), "keyholes redrawn", latest.made_at)
