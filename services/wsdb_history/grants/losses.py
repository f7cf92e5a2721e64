"""What new data versions have taken from devices' grants, and whether they have it back."""

import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.spectrum_pb2 import ChangedGrant
from wsdb_history.grants.logged_polls import LoggedPoll
from wsdb_history.tables import grant_losses as losses
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.topics import account_key
from wsdb_runtime.storage.store import execute_with_rows

RECENT = timedelta(days=7)

_ADD = """
    INSERT INTO grant_losses (key, channel, data_version, account, fcc_id, serial, found_at_s,
    granted_dbm, remaining_dbm, reason, entity_ids) {rows} ON CONFLICT DO NOTHING
"""


def record_losses(connection: sa.Connection, events: Sequence[Event[ChangedGrant]]) -> None:
    rows = [
        (
            *(event.key, loss.channel, change.data_version),
            *(change.account, change.fcc_id, change.serial, event.envelope.time.seconds),
            *(loss.granted_dbm, loss.remaining_dbm, loss.reason, json.dumps(list(loss.entity_ids))),
        )
        for event, change in ((each, each.message) for each in events)
        for loss in change.losses
    ]
    execute_with_rows(connection, _ADD, rows)


def mark_regained(connection: sa.Connection, polls: Sequence[LoggedPoll]) -> None:
    """Ends each loss for which a poll that knows its cause got the power for a whole schedule."""
    if not (by_key := {each.key: each for each in polls}):
        return
    query = sa.select(losses).where(losses.c.key.in_(by_key), losses.c.regained_at_s.is_(None))
    for loss in connection.execute(query).all():
        poll = by_key[loss.key]
        dbm = poll.grant.powers_dbm.get(loss.channel, 0)
        if poll.grant.data_version >= loss.data_version and dbm >= loss.granted_dbm:
            own = {each.name: getattr(loss, each.name) for each in losses.primary_key}
            connection.execute(losses.update().filter_by(**own).values(regained_at_s=poll.time_s))


def devices_with_losses() -> sa.Select[Any]:
    """Selects the account, FCC ID and serial of each device whose recent loss still stands."""
    return sa.select(*losses.c["account", "fcc_id", "serial"]).distinct().where(_is_standing())


def standing_losses(connection: sa.Connection, account: str | None) -> dict[str, list[sa.Row[Any]]]:
    """Returns, by account key, the latest recent loss of each channel that is not regained."""
    query = sa.select(losses).where(_is_standing()).order_by("channel", "data_version")
    if account is not None:
        query = query.filter_by(account=account)
    latest = defaultdict[str, dict[int, sa.Row[Any]]](dict)
    for loss in connection.execute(query):
        latest[account_key(loss.account, loss.fcc_id, loss.serial)][loss.channel] = loss
    return {key: list(by_channel.values()) for key, by_channel in latest.items()}


def _is_standing() -> sa.ColumnElement[bool]:
    since_s = int((system_clock() - RECENT).timestamp())
    return losses.c.regained_at_s.is_(None) & (losses.c.found_at_s >= since_s)
