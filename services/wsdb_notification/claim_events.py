"""Tells the history whose claims to stations are approved, which lets them look up grants."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.history_pb2 import AccountClaims
from wsdb_events.v1.plans_pb2 import Station
from wsdb_notification import tables
from wsdb_runtime.messaging.comparison import readable
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.publication import Publication, Recovery
from wsdb_runtime.messaging.topics import CLAIMS
from wsdb_runtime.storage import outbox

_account, _IS_MATCHED = tables.subscriptions.c.account, tables.claims.c.station.is_not(None)
_IN_FORCE = tables.APPROVED_CLAIMS.where(_IS_MATCHED)


def announce_claims(connection: sa.Connection, now: datetime, account: str) -> None:
    """Announces an account's approved claims, if they have changed."""
    claims = _approved(connection, [account]).get(account, AccountClaims(account=account))
    before: AccountClaims | None = AccountClaims(account=account)
    if record := outbox.latest(connection, CLAIMS.name, [account]).get(account):
        before = event.message if (event := readable(CLAIMS, record)) else None
    if claims != before:
        outbox.append(connection, [seal(CLAIMS, account, claims, now)])


class ClaimPublication(Publication[AccountClaims]):
    topic = CLAIMS
    listing = _IN_FORCE.with_only_columns(_account).distinct()
    may_start_empty = True

    def implied(self, connection: sa.Connection, keys: Collection[str]) -> dict[str, AccountClaims]:
        return _approved(connection, keys)

    def retraction(self, key: str) -> AccountClaims:
        return AccountClaims(account=key)

    def is_retraction(self, message: AccountClaims) -> bool:
        return not message.stations

    def take_back(self, connection: sa.Connection, recovery: Recovery[AccountClaims]) -> list[str]:
        """Approves the claims that the event lists and no others. A lost claim has no address."""
        incomplete = []
        for event in recovery.events:
            listed = {each.facility_id or each.callsign for each in event.message.stations}
            claims = connection.execute(
                tables.CLAIMS.where(_account == event.key, _IS_MATCHED)
            ).all()
            for claim in claims:
                is_approved = (claim.facility_id or claim.station) in listed
                change = tables.claims.update().filter_by(
                    subscription_id=claim.id, callsign=claim.callsign
                )
                connection.execute(change.values(is_approved=is_approved))
            if listed - {claim.facility_id or claim.station for claim in claims}:
                incomplete.append(event.key)
        return incomplete


def _approved(connection: sa.Connection, accounts: Collection[str]) -> dict[str, AccountClaims]:
    stations = defaultdict[str, set[tuple[str, str]]](set)
    for row in connection.execute(_IN_FORCE.where(_account.in_(accounts))):
        stations[row.account].add((row.station, row.facility_id or ""))
    return {
        account: AccountClaims(
            account=account,
            stations=[Station(callsign=each[0], facility_id=each[1]) for each in sorted(pairs)],
        )
        for account, pairs in stations.items()
    }
