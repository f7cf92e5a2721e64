"""Notification's health check: whether mail and webhooks get through."""

import asyncio
from datetime import timedelta
from functools import partial

import sqlalchemy as sa

from wsdb_notification import tables
from wsdb_notification.delivery_queue import DeliveryMethod, DeliveryState
from wsdb_notification.dispatch import UNFINISHED
from wsdb_runtime.clock import Clock
from wsdb_runtime.health.findings import HealthCheck, Outcome, combined, degraded, ok
from wsdb_runtime.storage.store import Store

FAILURES_COUNTED_FOR, SUCCESSES_COUNTED_FOR = timedelta(days=1), timedelta(hours=1)

_SHOWN = "The console's Admin page lists them, under Health."
_WORDS = {
    DeliveryMethod.MAIL: ("mail", "Check the WSDB_SMTP_ settings."),
    DeliveryMethod.WEBHOOK: ("webhook", "Check that this host can reach the receivers."),
}


def notification_checks(store: Store, clock: Clock) -> list[HealthCheck]:
    return [HealthCheck("deliveries", partial(asyncio.to_thread, _outcome, store, clock), 60)]


def _outcome(store: Store, clock: Clock) -> Outcome:
    """One receiver that is down is its owner's to mend, so long as others are reached."""
    deliveries, attempts, now = tables.deliveries.c, tables.attempts.c, clock()
    count = sa.select(sa.func.count()).select_from(tables.deliveries)
    has_failed = sa.exists().where(
        attempts.delivery_id == deliveries.id,
        attempts.outcome != UNFINISHED,
        attempts.at > now - FAILURES_COUNTED_FOR,
    )
    undelivered = DeliveryState.WAITING.value, DeliveryState.FAILED.value
    failed = count.where(deliveries.state.in_(undelivered), has_failed)
    # A delivery's `due_at` is set as each attempt begins, and is indexed.
    succeeded = count.filter_by(state=DeliveryState.DELIVERED.value)
    succeeded = succeeded.where(deliveries.due_at > now - SUCCESSES_COUNTED_FOR)
    outcomes = []
    with store.read() as connection:
        if kept := connection.scalar(count.filter_by(state=DeliveryState.KEPT.value)):
            detail = f"Mail is kept unsent, for lack of a mail server: {kept:,} waiting."
            outcomes.append(degraded(detail, f"Set WSDB_SMTP_HOST. {_SHOWN}"))
        for method, (noun, remedy) in _WORDS.items():
            if failures := connection.scalar(failed.filter_by(method=method.value)):
                detail = f"Deliveries by {noun} that failed in the last day: {failures:,}."
                if connection.scalar(succeeded.filter_by(method=method.value)):
                    outcomes.append(ok(f"{detail} Others get through."))
                else:
                    detail += " None has got through in the last hour."
                    outcomes.append(degraded(detail, f"{remedy} {_SHOWN}"))
    return combined(outcomes or [ok("No delivery is failing.")])
