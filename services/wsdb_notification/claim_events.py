"""Tells the registry whose claims to stations are approved, which lets them look up grants."""

from collections import defaultdict
from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.history_pb2 import AccountClaims
from wsdb_events.v1.plans_pb2 import Station
from wsdb_notification import tables
from wsdb_runtime.messaging.events import seal, unseal
from wsdb_runtime.messaging.topics import CLAIMS
from wsdb_runtime.storage import outbox


def announce_claims(connection: sa.Connection, now: datetime, account: str | None = None) -> None:
    """Announces one account's approved claims, or every account's, where they have changed."""
    claims, own = tables.subscriptions.c, {"account": account} if account else {}
    query = sa.select(*claims["account", "station", "facility_id"])
    query = query.filter_by(is_approved=True, **own)
    stations = defaultdict[str, set[tuple[str, str]]](set, {account: set()} if account else {})
    for row in connection.execute(query.where(claims.station.is_not(None))):
        stations[row.account].add((row.station, row.facility_id or ""))

    announced, changed = outbox.latest(connection, CLAIMS.name, stations), []
    for name, pairs in stations.items():
        listed = [Station(callsign=each[0], facility_id=each[1]) for each in sorted(pairs)]
        before = list(unseal(CLAIMS, announced[name]).message.stations) if name in announced else []
        if listed != before:
            changed.append(seal(CLAIMS, name, AccountClaims(account=name, stations=listed), now))
    outbox.append(connection, changed)
