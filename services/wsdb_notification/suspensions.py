"""Stops the mail and webhooks of a suspended account.

Its claim to a station may be false, so a delivery to it must not count as notice to the licensee.
Its event stream goes on filling, to be read if it is reinstated.
"""

from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.registry_pb2 import AccountState
from wsdb_notification import delivery_queue, notices
from wsdb_notification.tables import account_states
from wsdb_runtime.storage.store import upsert


def apply_account_state(connection: sa.Connection, state: AccountState, now: datetime) -> None:
    """A state that is repeated, or older than the one on record, changes nothing."""
    known = sa.select(account_states.c.revision).filter_by(account=state.account)
    if state.revision <= (connection.scalar(known) or 0):
        return
    row = {name: getattr(state, name) for name in ("account", "revision", "is_suspended")}
    upsert(connection, account_states, [row])
    if state.is_suspended:
        cancelled = delivery_queue.cancel_deliveries(connection, account=state.account)
        notices.review_each(connection, cancelled, now)
    else:
        notices.send_outstanding(connection, now)
