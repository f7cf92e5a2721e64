"""Follows each replica's log of grants, to skip what is repeated and to say what may be missing."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.history_pb2 import GrantLog
from wsdb_history.grants.logged_polls import LoggedPoll, polls_in
from wsdb_history.grants.spans import DAY_S, Horizon, Span, Timed, time_of
from wsdb_history.tables import grant_logs as logs
from wsdb_history.tables import lost_grants
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.topics import CHECKPOINT_INTERVAL_S
from wsdb_runtime.storage.store import upsert

SILENT_AFTER_S = 3 * CHECKPOINT_INTERVAL_S


class HistoryGap(Timed):
    """A time in which grants may have been made that the history does not hold."""

    reason: str


def sift_polls(
    connection: sa.Connection, events: Sequence[Event[GrantLog]]
) -> tuple[list[LoggedPoll], list[LoggedPoll]]:
    """Returns the polls that are new, and those seen before. It notes any that were skipped."""
    query = sa.select(logs).where(logs.c.replica.in_({each.message.replica for each in events}))
    states = {row["replica"]: dict(row) for row in connection.execute(query).mappings()}
    lost_of = cache(partial(_lost_numbers, connection))
    new, repeated = list[LoggedPoll](), list[LoggedPoll]()
    for event in events:
        log, sent_s = event.message, event.envelope.time.seconds
        state = states.setdefault(log.replica, _first_state(log))
        for logged, poll in zip(log.grants, polls_in(log), strict=True):
            if (number := logged.number) >= state["next_number"]:
                if number > state["next_number"]:
                    _note_loss(connection, state, number, poll.time_s)
                    lost_of.cache_clear()
                state["next_number"], state["whole_until_s"] = number + 1, poll.time_s
                new.append(poll)
            elif any(number in each for each in lost_of(log.replica)):  # a dead letter, replayed
                new.append(poll)
            else:
                repeated.append(poll)
        if not log.grants and log.grants_made >= state["next_number"]:
            if log.grants_made > state["next_number"]:
                _note_loss(connection, state, log.grants_made, sent_s)
                lost_of.cache_clear()
            state["next_number"], state["has_ended"] = log.grants_made, log.is_last
            state["whole_until_s"] = max(state["whole_until_s"], sent_s)
    upsert(connection, logs, list(states.values()))
    return new, repeated


def gaps_within(connection: sa.Connection, horizon: Horizon, span: Span) -> list[HistoryGap]:
    """Returns the gaps that meet a span. One that several logs share is given once."""
    gaps: list[HistoryGap] = []
    latest: dict[str, HistoryGap] = {}
    for from_s, to_s, reason in sorted(_gaps(connection, horizon, span)):
        if not span.meets(from_s, to_s):
            continue
        if (gap := latest.get(reason)) and gap.end >= time_of(from_s):
            gap.end = max(gap.end, time_of(to_s))
        else:
            latest[reason] = HistoryGap(start=time_of(from_s), end=time_of(to_s), reason=reason)
            gaps.append(latest[reason])
    return gaps


def _gaps(
    connection: sa.Connection, horizon: Horizon, span: Span
) -> Iterator[tuple[int, int, str]]:
    now_s = horizon.now_s
    first_s, heard_s = connection.execute(
        sa.select(sa.func.min(logs.c.started_at_s), sa.func.max(logs.c.whole_until_s))
    ).one()
    if span.from_s < (begins_s := max(horizon.oldest_s, first_s or now_s)):
        kept = f"the history is kept for {horizon.kept_s / DAY_S:g} days"
        reason = kept if begins_s == horizon.oldest_s else "no history was kept yet"
        yield span.from_s, begins_s, reason

    for lost in connection.execute(sa.select(lost_grants).where(lost_grants.c.to_s >= span.from_s)):
        count = lost.next_number - lost.first_number
        yield lost.from_s, lost.to_s, f"{count:,} of a replica's grants did not reach the history"

    is_silent = ~logs.c.has_ended & (logs.c.whole_until_s < now_s - SILENT_AFTER_S)
    for log in connection.execute(sa.select(logs).where(is_silent)).all():
        from_s, is_later = log.whole_until_s, logs.c.started_at_s >= log.whole_until_s
        successors = sa.select(sa.func.min(logs.c.started_at_s)).where(is_later)
        is_its_own = sa.or_(
            logs.c.replica == log.replica,
            logs.c.replica.startswith(log.replica.partition("/")[0] + "/"),
        )
        restart_s = connection.scalar(successors.where(~is_its_own))
        if restart_s is None and heard_s < from_s + SILENT_AFTER_S:
            yield from_s, now_s, "the history has heard from no replica since then"
        else:
            # It could have served on while cut off, so the gap lasts until it was replaced.
            to_s = max(
                restart_s or from_s + horizon.stale_after_s, from_s + CHECKPOINT_INTERVAL_S + 1
            )
            yield from_s, min(to_s, now_s), "a replica stopped, or was cut off, without warning"


def _first_state(log: GrantLog) -> dict[str, Any]:
    times = dict.fromkeys(("started_at_s", "whole_until_s"), log.started_at_s)
    return {"replica": log.replica, "next_number": 0, "has_ended": False, **times}


def _note_loss(
    connection: sa.Connection, state: dict[str, Any], next_number: int, time_s: int
) -> None:
    row = {"replica": state["replica"], "first_number": state["next_number"]}
    row |= {"next_number": next_number, "from_s": state["whole_until_s"], "to_s": time_s}
    connection.execute(lost_grants.insert(), row)


def _lost_numbers(connection: sa.Connection, replica: str) -> list[range]:
    query = sa.select(*lost_grants.c["first_number", "next_number"]).filter_by(replica=replica)
    return [range(*each) for each in connection.execute(query)]
