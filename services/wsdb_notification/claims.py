"""Keeps each broadcaster's claim matched to its station as the station data changes."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa

from wsdb_notification import notices, tables
from wsdb_notification.claim_events import announce_claims
from wsdb_notification.stations import Match, callsigns_of, match_name
from wsdb_runtime.access import audit


def mark_all_for_matching(connection: sa.Connection) -> None:
    claims = tables.subscriptions.update().where(tables.subscriptions.c.callsign.is_not(None))
    connection.execute(claims.filter_by(is_match_due=False).values(is_match_due=True))


def match_those_due(connection: sa.Connection, now: datetime) -> None:
    """Matches to their stations the claims that an import may have affected.

    Call it only when the import is whole: half of one could hide a station with a similar name.
    """
    table = tables.subscriptions
    due = table.c.callsign.is_not(None) & table.c.is_match_due
    for claim in connection.execute(sa.select(table).where(due)).all():
        match = _match_again(connection, claim)
        if match == (claim.station, claim.facility_id, claim.warning):
            continue
        connection.execute(table.update().filter_by(id=claim.id).values(match._asdict()))
        if match[:2] != (claim.station, claim.facility_id):
            audit.record(connection, "match subscription", claim.id, **match._asdict())
            if claim.is_approved:
                announce_claims(connection, now, claim.account)
                send_owed_notices(connection, match.station, match.facility_id, now)
    connection.execute(table.update().where(due).values(is_match_due=False))


def send_owed_notices(
    connection: sa.Connection, callsign: str | None, facility_id: str | None, now: datetime
) -> None:
    """Sends the notices still owed to a station, found by its call sign or its facility ID.

    The ID is needed because a notice bears the call sign that the station had at the time.
    """
    if callsign:
        notices.send_outstanding(connection, now, callsign=callsign)
    if facility_id:
        notices.send_outstanding(connection, now, facility_id=facility_id)


def _match_again(connection: sa.Connection, claim: sa.Row[Any]) -> Match:
    """Finds the station that a claim names now.

    An approval is for one facility, and never passes to another that takes its call sign.
    """
    if claim.facility_id:
        if callsigns := callsigns_of(connection, claim.facility_id):
            station = claim.station if claim.station in callsigns else callsigns[0]
            return Match(station, claim.facility_id)
        warning = f"{claim.station} (facility {claim.facility_id}) is no longer in force"
        return Match(claim.station, claim.facility_id, warning)
    match = match_name(connection, claim.station or claim.callsign)
    return match._replace(station=match.station or claim.station)
