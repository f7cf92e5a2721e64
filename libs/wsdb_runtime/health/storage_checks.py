"""Health checks of the disk, and of a service's store."""

import asyncio
import shutil
from collections import Counter
from datetime import timedelta
from functools import partial
from pathlib import Path

import sqlalchemy as sa

from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.health.findings import (
    HealthCheck,
    Outcome,
    degraded,
    failing,
    ok,
    sentence,
)
from wsdb_runtime.messaging.repairs import KEPT_PROTECTIVE, repairs_since
from wsdb_runtime.messaging.topics import CLAIMS, PLANS, PROTECTION
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store

FULL_BYTES = 16_000_000  # what one store's write-ahead log may need
LOW_BYTES, LOW_SHARE = 1_000_000_000, 0.2  # a disk is low when it is under both
REPAIRS_SHOWN_FOR, REPAIRS_COUNTED_FOR = timedelta(days=1), timedelta(hours=1)
MOST_USUAL_REPAIRS = 5

_PROBE_CURSOR = "health/probe"
# What to do, by topic, about a state that was kept because it was the more protective.
_LIFT = "Lift any that should not be in force."
_REVIEWS = {
    PROTECTION.name: "Import the stations again, and review the flagged registrations.",
    PLANS.name: "Have those plans filed again.",
    CLAIMS.name: "Have those accounts claim their stations again.",
}


def disk_check(folder: Path) -> HealthCheck:
    return HealthCheck("disk", partial(asyncio.to_thread, _disk_outcome, folder.absolute()))


def store_check(store: Store) -> HealthCheck:
    return HealthCheck("stores", partial(asyncio.to_thread, _store_outcome, store))


def repairs_check(store: Store, clock: Clock) -> HealthCheck:
    return HealthCheck("repairs", partial(asyncio.to_thread, _repairs_outcome, store, clock), 60)


def unusable_store(refusal: object, cause: BaseException | None) -> Outcome:
    """Words a store's refusal for an administrator, who may know its cause."""
    words = str(cause or "").strip().partition("\n")[0]
    return failing(
        sentence(refusal) + (f" It says: {words.rstrip('.')}." if words else ""),
        "Free some disk, or mend the database server or the data folder's permissions."
        " Restore a damaged store with `wsdb restore`.",
    )


def _disk_outcome(folder: Path) -> Outcome:
    nearest = next(each for each in (folder, *folder.parents) if each.exists())
    total, _, free = shutil.disk_usage(nearest)
    size = f"{free / 1e9:,.0f} GB" if free >= 10 * LOW_BYTES else f"{free / 1e6:,.0f} MB"
    remedy = "Free some space there, or enlarge the disk."
    if free < FULL_BYTES:
        detail = f"The disk that holds {folder} is full, with {size} free"
        return failing(f"{detail}, so bookings, registrations and grants cannot be kept.", remedy)
    if free < min(LOW_BYTES, LOW_SHARE * total):
        return degraded(f"The disk that holds {folder} has only {size} free.", remedy)
    return ok(f"The disk that holds {folder} has {size} free.")


def _store_outcome(store: Store) -> Outcome:
    """Commits a write that leaves nothing, since a full or read-only store can still be read."""
    try:
        with store.write() as connection:
            outbox.move_cursor(connection, _PROBE_CURSOR, 1)
            connection.execute(outbox.cursors.delete().filter_by(name=_PROBE_CURSOR))
    except UnavailableError as error:
        return unusable_store(error, error.__cause__)
    except sa.exc.DBAPIError as error:  # such as that of a standby, after a failover
        return unusable_store(f"the {store.service} database refuses writes", error.orig)
    return ok("Each database takes writes.")


def _repairs_outcome(store: Store, clock: Clock) -> Outcome:
    with store.read() as connection:
        repairs = repairs_since(connection, (now := clock()) - REPAIRS_SHOWN_FOR)
    if not repairs:
        return ok("No repair needs attention.")
    counts = Counter[str]()
    for each in repairs:
        counts[f"{each.subject} {each.action}"] += each.count
    listing = "; ".join(f"{name}: {count:,}" for name, count in counts.items())
    detail = f"In the last day {store.service} repaired its data ({listing})."
    if doubted := sorted({each.subject for each in repairs if each.action == KEPT_PROTECTIVE}):
        return degraded(
            f"{detail} Where the truth was in doubt, the more protective state was kept.",
            " ".join(
                ["`wsdb audit` names each.", *(_REVIEWS.get(each, _LIFT) for each in doubted)]
            ),
        )
    lately = Counter((e.subject, e.action) for e in repairs if e.at > now - REPAIRS_COUNTED_FOR)
    if max(lately.values(), default=0) > MOST_USUAL_REPAIRS:
        return degraded(
            f"{detail} The same repair keeps being needed.",
            "`wsdb audit` lists them. Look for a failing disk, or another writer to the topics.",
        )
    return ok(detail)
