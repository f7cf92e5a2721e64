"""Turns polls into each device's current grant, and into the history of those before."""

from collections.abc import Sequence
from datetime import datetime

import sqlalchemy as sa

from wsdb_history.grants import current, losses
from wsdb_history.grants.current import GrantRow
from wsdb_history.grants.interval_store import (
    add_past,
    decode_intervals,
    encode_intervals,
    keep_fences,
)
from wsdb_history.grants.intervals import GrantInterval, ended_by, intervals_of, replace_held
from wsdb_history.grants.logged_polls import LoggedPoll
from wsdb_history.tables import current_grants
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.clock import CLOCK_TOLERANCE
from wsdb_runtime.storage.quotas import DailyQuota
from wsdb_runtime.storage.store import Store, execute_with_rows, select_with_rows

KEYS_AT_ONCE = 500

_HELD = """
    SELECT key, granted_at_s, data_version, intervals, EXISTS (
        SELECT 1 FROM grant_losses WHERE grant_losses.key = held.key AND regained_at_s IS NULL
    ) FROM ({rows}) AS wanted JOIN current_grants AS held ON held.key = wanted.column1
"""
_RETIRED = current_grants.c["key", "granted_at_s", "intervals"]
_KEEP_TIME = """
    UPDATE last_polls SET polled_at_s = old.column2 FROM ({rows}) AS old WHERE key = old.column1
"""


def record_polls(
    connection: sa.Connection,
    rules: RuleSet,
    polls: Sequence[LoggedPoll],
    now: datetime,
    fence_quota: DailyQuota,
) -> list[GrantRow]:
    """Returns the rows that are now current. Give it each poll once.

    A poll that arrives after a later one of the same device shortens nothing. It is recorded as
    lasting until that later one, so the history errs on showing a grant. But a poll that is
    dated in the future came from a clock that had leapt, and the next one replaces it.
    """
    found = select_with_rows(connection, _HELD, [(key,) for key in {each.key for each in polls}])
    newest = {row[0]: (row[1], row[2]) for row in found}
    held = {row[0]: decode_intervals(row[3]) for row in found}
    latest: dict[str, LoggedPoll] = {}
    ended: list[GrantInterval] = []
    fences: dict[int, tuple[str, bytes]] = {}
    future_s = (now + CLOCK_TOLERANCE).timestamp()
    for poll in polls:
        key, fence = poll.key, poll.grant.fence
        granted = intervals_of(rules, poll, current.circle_around(fence) if fence else None)
        if fence:
            fences[granted[0].fence_id] = poll.grant.account, fence
        if key in newest and newest[key][0] > future_s >= poll.time_s:
            del newest[key]
            for each in held[key][:1]:
                each.from_s, each.last_poll_s = min(each.from_s, poll.time_s), poll.time_s
        if (order := (poll.time_s, granted[0].data_version)) < newest.get(key, order):
            ended += ended_by(granted, newest[key][0])
        else:
            ended += replace_held(rules, held.get(key, ()), granted)
            held[key], newest[key], latest[key] = granted, order, poll

    rows = [
        current.row_of(rules, each, encode_intervals(held[key])) for key, each in latest.items()
    ]
    current.save(connection, rows)
    add_past(connection, ended)
    if fences:
        last_s = max(each.time_s for each in polls)
        keep_fences(connection, fences, last_s + rules.recheck.schedule_s, fence_quota)
    losses.mark_regained(connection, [latest[r[0]] for r in found if r[4] and r[0] in latest])
    return rows


def retire_grants(store: Store, oldest_s: int) -> None:
    """Moves into the past the grants of devices that have not polled since a time."""
    is_old = current_grants.c.granted_at_s <= oldest_s
    with store.read() as connection:
        keys = connection.scalars(sa.select(current_grants.c.key).where(is_old)).all()
    for start in range(0, len(keys), KEYS_AT_ONCE):
        is_chosen = current_grants.c.key.in_(keys[start : start + KEYS_AT_ONCE])
        removal = current_grants.delete().where(is_chosen, is_old)
        with store.write() as connection:
            removed = connection.execute(removal.returning(*_RETIRED)).all()
            add_past(connection, (e for row in removed for e in decode_intervals(row.intervals)))
            execute_with_rows(connection, _KEEP_TIME, [row[:2] for row in removed])
