"""The registry's health checks: whether the list of certified FCC IDs admits the fleet."""

import asyncio
import time
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from functools import partial

import sqlalchemy as sa

from wsdb_registry import tables
from wsdb_registry.certified.models import certified_fcc_ids, certified_summary
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import listed
from wsdb_runtime.health.event_checks import dead_letter_check
from wsdb_runtime.health.findings import HealthCheck, Outcome, degraded, duration_text, failing, ok
from wsdb_runtime.service import Surroundings
from wsdb_runtime.storage.store import Store

# The fleet is what was heard this long before the last device was. A barred device is not heard,
# so a span that ran up to the present would forget a fleet that is barred whole.
FLEET_SPAN = timedelta(days=7)
COUNT_KEPT_S = 600

_REMEDY = (
    "Load the FCC's list with `wsdb fetch`, or your own with `wsdb import`."
    " `wsdb certified` shows the one in force."
)
_DEVICE_TABLES = tables.devices, tables.unregistered_devices


def registry_checks(surroundings: Surroundings, store: Store) -> list[HealthCheck]:
    certified = _CertifiedCheck(store, surroundings.clock)
    return [
        HealthCheck("certified", partial(asyncio.to_thread, certified.outcome)),
        dead_letter_check(surroundings.bus),
    ]


class _CertifiedCheck:
    def __init__(self, store: Store, clock: Clock) -> None:
        self._store, self._clock = store, clock
        self._counted: tuple[set[str], float, Counter[str]] | None = None

    def outcome(self) -> Outcome:
        with self._store.read() as connection:
            if not (certified := set(certified_fcc_ids(connection))):
                return failing("No FCC ID is certified, so every device is refused.", _REMEDY)
            checked_at = certified_summary(connection).checked_at
            unlisted = set(_known_models(connection)) - certified
            fleet = self._fleet(connection, unlisted) if unlisted else Counter[str]()
        if barred := Counter({each: fleet[each] for each in sorted(unlisted) if fleet[each]}):
            models = listed([fcc_id for fcc_id, _ in barred.most_common()])
            return (failing if 2 * barred.total() > fleet.total() else degraded)(
                f"The list of certified FCC IDs bars {barred.total():,} of the {fleet.total():,}"
                f" devices in use, since it lacks {models}.",
                f"{_REMEDY} If they are rightly barred, this passes in a week.",
            )
        age = f", loaded {duration_text(self._clock() - checked_at)} ago" if checked_at else ""
        return ok(f"Certified FCC IDs: {len(certified):,}{age}. They bar no device in use.")

    def _fleet(self, connection: sa.Connection, unlisted: set[str]) -> Counter[str]:
        """Counts the devices in use by model. That reads them all, so a count is kept a while."""
        if self._counted:
            counted_for, counted_at_s, fleet = self._counted
            if counted_for == unlisted and time.monotonic() - counted_at_s < COUNT_KEPT_S:
                return fleet
        self._counted = unlisted, time.monotonic(), (fleet := _devices_in_use(connection))
        return fleet


def _known_models(connection: sa.Connection) -> Iterator[str]:
    """Steps through the primary keys, since SELECT DISTINCT would read every device."""
    for table in _DEVICE_TABLES:
        fcc_id, first = "", sa.select(sa.func.min(table.c.fcc_id))
        while fcc_id := connection.scalar(first.where(table.c.fcc_id > fcc_id)):
            yield fcc_id


def _devices_in_use(connection: sa.Connection) -> Counter[str]:
    fixed, others = (table.c for table in _DEVICE_TABLES)
    heard = sa.union_all(
        sa.select(
            fixed.fcc_id, sa.func.coalesce(fixed.last_seen_at, fixed.registered_at).label("at")
        ),
        sa.select(others.fcc_id, others.last_seen_at),
    ).subquery()
    since = connection.execute(sa.select(sa.func.max(heard.c.at))).scalar_one() - FLEET_SPAN
    query = sa.select(heard.c.fcc_id, sa.func.count()).where(heard.c.at >= since).group_by("fcc_id")
    return Counter(dict(connection.execute(query).all()))
