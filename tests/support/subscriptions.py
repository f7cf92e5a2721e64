"""Stores subscriptions for the tests that run no routes."""

from wsdb_notification import tables
from wsdb_runtime.clock import system_clock


def add_subscription(store, subscription_id, account, *callsigns, is_approved=True, **addresses):
    """Its claims are not matched to stations until the next data version."""
    row = {"id": subscription_id, "account": account, "created_at": system_clock()}
    claim = {"subscription_id": subscription_id, "is_approved": is_approved}
    with store.write() as connection:
        connection.execute(tables.subscriptions.insert().values(row | addresses))
        for callsign in filter(None, callsigns):
            connection.execute(tables.claims.insert().values(**claim, callsign=callsign))
