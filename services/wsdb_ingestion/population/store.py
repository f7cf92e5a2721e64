"""Keeps the centres of population, and publishes them for planning."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from datetime import datetime

import sqlalchemy as sa
from google.protobuf.message import DecodeError

from wsdb_events.v1.population_pb2 import PopulationCentres
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.tables import population
from wsdb_runtime.access import audit
from wsdb_runtime.errors import listed
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.publication import Publication, Recovery
from wsdb_runtime.messaging.topics import POPULATION
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import upsert

# Between two censuses no state has lost more than Puerto Rico's 12%.
SUSPICIOUS_LOSS = 0.2


def stored_centres(
    connection: sa.Connection, keys: Collection[str] | None = None
) -> dict[str, PopulationCentres]:
    """Gives what is stored, by key. A damaged row counts as absent until it is imported again."""
    query = sa.select(population.c.key, population.c.centres)
    found = {}
    for key, stored in connection.execute(
        query if keys is None else query.where(population.c.key.in_(keys))
    ):
        with suppress(DecodeError):
            found[key] = PopulationCentres.FromString(stored)
    return found


def plan_centres(
    connection: sa.Connection, incoming: Sequence[PopulationCentres], outcome: Outcome
) -> None:
    """Adds to an import's outcome what would happen. Each replaces its own state and level."""
    stored, losses = stored_centres(connection, list(map(_key_of, incoming))), []
    for new in _changed(stored, incoming):
        old = stored.get(key := _key_of(new))
        outcome.list_changes.append(("change" if old else "add", f"population/{key}"))
        if old and _people_in([new]) < (1 - SUSPICIOUS_LOSS) * _people_in([old]):
            losses.append(f"{new.state} from {_people_in([old]):,} to {_people_in([new]):,}")
    if losses:
        outcome.objections.append(f"the population falls, as if cut short: {listed(losses)}")
    for level in sorted({each.level for each in incoming}):
        own = [each for each in incoming if each.level == level]
        states = listed([each.state for each in own])
        unchanged = "" if _changed(stored, own) else " They are loaded already."
        outcome.list_summary.append(
            f"Centres of population by {level.replace('-', ' ')}: {_people_in(own):,} people, in"
            f" {states}.{unchanged}"
        )


def commit_centres(
    connection: sa.Connection, incoming: Sequence[PopulationCentres], now: datetime
) -> None:
    if changed := _changed(stored_centres(connection, list(map(_key_of, incoming))), incoming):
        for each in changed:
            each.imported_at.FromDatetime(now)
        _write(connection, changed)
        outbox.append(connection, [seal(POPULATION, _key_of(e), e, now) for e in changed])
        states = sorted({each.state for each in changed})
        audit.record(connection, "import", "centres of population", states=states)


class PopulationPublication(Publication[PopulationCentres]):
    topic = POPULATION
    listing = sa.select(population.c.key)

    def implied(
        self, connection: sa.Connection, keys: Collection[str]
    ) -> dict[str, PopulationCentres]:
        return stored_centres(connection, keys)

    def retraction(self, key: str) -> PopulationCentres:
        return PopulationCentres()

    def is_retraction(self, message: PopulationCentres) -> bool:
        return not message.counties

    def take_back(
        self, connection: sa.Connection, recovery: Recovery[PopulationCentres]
    ) -> list[str]:
        _write(connection, [each.message for each in recovery.events if each.message.counties])
        return []


def _changed(
    stored: dict[str, PopulationCentres], incoming: Iterable[PopulationCentres]
) -> list[PopulationCentres]:
    none = PopulationCentres()
    return [each for each in incoming if stored.get(_key_of(each), none).counties != each.counties]


def _write(connection: sa.Connection, messages: Iterable[PopulationCentres]) -> None:
    for each in messages:
        row = {"key": _key_of(each), "centres": each.SerializeToString(deterministic=True)}
        upsert(connection, population, [row])


def _key_of(message: PopulationCentres) -> str:
    return f"{message.state}/{message.level}"


def _people_in(messages: Iterable[PopulationCentres]) -> int:
    return sum(sum(county.people) for each in messages for county in each.counties)
