"""Ingestion's health checks: the age and state of each source, and the changes held back."""

import asyncio
from collections.abc import Callable
from datetime import datetime

from wsdb_ingestion.status import Status
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.single_flight import single_flight
from wsdb_runtime.health.findings import (
    HealthCheck,
    Outcome,
    combined,
    degraded,
    duration_text,
    ok,
    sentence,
)

INTERVAL_S = 60

_REFRESH = "Run `wsdb fetch`, and set WSDB_REFRESH_HOURS to have that done by itself."


def ingestion_checks(status: Callable[[], Status], clock: Clock) -> list[HealthCheck]:
    current_status = single_flight(lambda: asyncio.to_thread(status))

    async def check_sources() -> Outcome:
        return sources_outcome(await current_status(), clock())

    async def check_held_back() -> Outcome:
        return held_back_outcome(await current_status(), clock())

    return [
        HealthCheck("sources", check_sources, INTERVAL_S),
        HealthCheck("held-back", check_held_back, INTERVAL_S),
    ]


def sources_outcome(status: Status, now: datetime) -> Outcome:
    """A kind with no source is named and is no fault, since the FCC's own files lack some."""
    if status.demo:
        return ok("The demo's data is invented, and never grows old.")
    if status.stations_checked_at is None:
        return degraded("No TV stations have been imported.", _REFRESH)
    stations = f"The TV stations were imported {_age(status.stations_checked_at, now)}"
    outcomes = [
        degraded(f"{stations}, and 15.715(b) allows a week.", _REFRESH)
        if status.stale
        else ok(f"{stations}.")
    ]
    for each in status.sources:
        read = f"last read {_age(each.read_at, now)}" if each.read_at else "never read"
        detail = f"{each.kind} from {each.source}: {read}."
        if each.failure:
            remedy = "Each source's last records stay in force. Mend it, then run `wsdb fetch`."
            outcomes.append(degraded(f"{detail} {sentence(each.failure)}", remedy))
        else:
            outcomes.append(ok(detail))
    if status.without_source:
        outcomes.append(ok(f"No file supplies these: {', '.join(status.without_source)}."))
    return combined(outcomes)


def held_back_outcome(status: Status, now: datetime) -> Outcome:
    held = [
        degraded(
            f"A loss of {each.count:,} {each.kind} records from {each.source} was held back"
            f" {_age(each.since, now)}. {sentence(each.reason)}",
            "If the loss is real, apply it under Admin > Imports, or run `wsdb fetch --force`.",
        )
        for each in status.held_back
    ]
    return combined(held or [ok("No change is held back.")])


def _age(time: datetime, now: datetime) -> str:
    return f"{duration_text(now - time)} {'ago' if time <= now else 'from now'}"
