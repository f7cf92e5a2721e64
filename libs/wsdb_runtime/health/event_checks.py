"""Health checks of the events between services: replicas, backlogs and dead letters."""

import math
import time
from collections import Counter
from collections.abc import Callable
from datetime import timedelta

from prometheus_client import Gauge

from wsdb_runtime.errors import UnavailableError, listed
from wsdb_runtime.health.findings import (
    HealthCheck,
    Outcome,
    combined,
    degraded,
    duration_text,
    failing,
    ok,
    sentence,
)
from wsdb_runtime.messaging.backlog import MEASURING_INTERVAL_S, Measurable, measure_backlog
from wsdb_runtime.messaging.bus import Bus
from wsdb_runtime.messaging.dead_letters import needs_a_person, waiting_letters
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import AIRTIME, GRANT_LOG, KEY_USES, USAGE, VERSIONS
from wsdb_runtime.service import Service
from wsdb_runtime.telemetry.metrics import CONSUMER_HALTED, TOPIC_FAULTS

GRANTOR = "availability"  # the service whose replicas decide what a device is granted
CUT_OFF_S, UNPROVED_S = 120, 3600
OUTBOX_STUCK_S, CONSUMER_STUCK_S = 300, 900
# Some of these wait at almost any moment of a busy day.
BUSY_TOPICS = frozenset(each.name for each in (AIRTIME, GRANT_LOG, KEY_USES, USAGE, VERSIONS))
MOST_USUAL_BUSY_EVENTS = 5000

_CUT_OFF_REMEDY = (
    "Check that the service which owns the data runs, and reaches its database and Kafka."
    " The replica then recovers by itself."
)


def replica_check(service: str, follower: Follower) -> HealthCheck:
    async def run() -> Outcome:
        try:
            follower.check_current()
        except UnavailableError as error:
            return failing(
                f"{service.title()} refuses requests. {sentence(error)}", _CUT_OFF_REMEDY
            )
        age = duration_text(timedelta(seconds=math.ceil(age_s := follower.age_s or 0)))
        if age_s > CUT_OFF_S:
            detail = f"{service.title()} may lack the last {age} of changes, and will soon refuse."
            return degraded(detail, _CUT_OFF_REMEDY)
        return ok(f"{service.title()} is current to within {age}.")

    return HealthCheck("replicas", run)


def agreement_check(
    service: str, follower: Follower, monotonic_s: Callable[[], float] = time.monotonic
) -> HealthCheck:
    started_s = monotonic_s()

    async def run() -> Outcome:
        agreements = follower.agreements
        if differing := [topic for topic, each in agreements.items() if each.differs]:
            return (failing if service == GRANTOR else degraded)(
                f"{service.title()}'s copy of {listed(differing)} differs from its owner's tables.",
                "It is being mended. If this lasts, read both logs, and restart the replica.",
            )
        proofs_s = [each.agreed_at for each in agreements.values()]
        age_s = monotonic_s() - min(each or started_s for each in proofs_s)
        age = duration_text(timedelta(seconds=age_s))
        if age_s > UNPROVED_S:
            detail = f"{service.title()} has not been compared with its owners' tables for {age}."
            return degraded(detail, "Check that the other services run, and are of this release.")
        if None in proofs_s:
            return ok(f"{service.title()} has yet to be compared with all its owners' tables.")
        return ok(f"{service.title()} agreed with its owners' tables {age} ago.")

    return HealthCheck("agreement", run, needs_server=True)


def backlog_check(
    service: Service, bus: Measurable, monotonic_s: Callable[[], float] = time.monotonic
) -> HealthCheck:
    """Measures what waits to be sent and consumed, and finds what has waited at every measuring."""
    waiting_since_s: dict[str, float] = {}

    def has_lasted(name: str, events: int, is_busy: bool, most_s: float) -> bool:
        if events <= (MOST_USUAL_BUSY_EVENTS if is_busy else 0):
            waiting_since_s.pop(name, None)
            return False
        return monotonic_s() - waiting_since_s.setdefault(name, monotonic_s()) > most_s

    async def run() -> Outcome:
        backlog, name = await measure_backlog(service, bus), service.name
        outcomes = [ok("No event has waited long."), *_stoppages(name)]
        depth = backlog.outbox_depth or 0
        if has_lasted("outbox", depth, name == AIRTIME.owner, OUTBOX_STUCK_S):
            detail = f"Changes that {name} has accepted are not reaching Kafka: {depth:,} wait."
            outcomes.append(failing(detail, "Check Kafka, and that service's log."))
        for topic, lag in backlog.consumer_lag.items():
            if has_lasted(topic, lag, topic in BUSY_TOPICS, CONSUMER_STUCK_S):
                detail = f"{name.title()} is not keeping up with {topic}: {lag:,} events wait."
                outcomes.append(degraded(detail, "Its log says what it waits on."))
        return combined(outcomes)

    return HealthCheck("backlog", run, MEASURING_INTERVAL_S, needs_server=True)


def dead_letter_check(bus: Bus) -> HealthCheck:
    async def run() -> Outcome:
        letters = filter(needs_a_person, (each.message for each in await waiting_letters(bus)))
        if not (counts := Counter(each.topic for each in letters)):
            return ok("No dead letter waits.")
        where = listed([f"{count:,} on {topic}" for topic, count in counts.most_common()])
        return degraded(
            f"Some events could not be handled: {where}.",
            "`wsdb dead-letters list` gives each reason. Mend it, then `wsdb dead-letters replay`.",
        )

    return HealthCheck("dead-letters", run, interval_s=120)  # it reads their whole topic


def _stoppages(service: str) -> list[Outcome]:
    """Finds what stops a service's events until a person acts."""
    outcomes = [
        failing(
            f"{service.title()} has halted on {labels['topic']}, after too many dead letters.",
            "`wsdb dead-letters list` gives the reasons. Nothing is lost while it waits.",
        )
        for labels in _raised(CONSUMER_HALTED)
        if labels["consumer"] == service
    ]
    if _raised(TOPIC_FAULTS):
        detail = f"A topic has settings or ACLs that {service} cannot work with."
        outcomes.append(failing(detail, "Its log names the topic, and the setting to mend."))
    return outcomes


def _raised(gauge: Gauge) -> list[dict[str, str]]:
    """Gives the labels of each of a gauge's series that is above zero."""
    return [each.labels for family in gauge.collect() for each in family.samples if each.value > 0]
