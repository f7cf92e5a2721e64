"""The stations that each subscription claims, kept matched as the station data changes."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Annotated, Any

import sqlalchemy as sa
from pydantic import Field

from wsdb_notification import delivery_queue, notices, tables
from wsdb_notification.claim_events import announce_claims
from wsdb_notification.stations import Match, callsigns_of, contours_of, match_name
from wsdb_notification.tables import CLAIMS, claims
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.errors import ConflictError

MOST_PER_ACCOUNT = 1000

Callsigns = Annotated[list[Line], Field(min_length=1, max_length=MOST_PER_ACCOUNT)]


def of_subscription(connection: sa.Connection, subscription_id: str) -> list[sa.Row[Any]]:
    query = claims.select().filter_by(subscription_id=subscription_id).order_by("position")
    return list(connection.execute(query))


def name_stations(
    connection: sa.Connection, account: str, subscription_id: str, names: Sequence[str]
) -> None:
    """Makes these a subscription's claims. Each that it had keeps its decision, by any name."""
    held = {each.callsign: each._asdict() for each in of_subscription(connection, subscription_id)}
    by_station = {(e["station"], e["facility_id"]): e for e in held.values() if e["station"]}
    new = dict.fromkeys(claims.c.keys()) | {"is_addition": bool(held), "is_approved": False}
    new |= {"subscription_id": subscription_id, "is_match_due": True}
    connection.execute(claims.delete().filter_by(subscription_id=subscription_id))
    own = CLAIMS.where(tables.subscriptions.c.account == account)
    others = sa.select(sa.func.count()).select_from(own.subquery())
    if connection.execute(others).scalar_one() + len(names) > MOST_PER_ACCOUNT:
        message = f"an account's subscriptions may name {MOST_PER_ACCOUNT} stations in all"
        raise ConflictError("too-many", message)
    rows, named = (
        [],
        {(e["station"], e["facility_id"]) for name, e in held.items() if name in names},
    )
    for position, name in enumerate(names):
        if (row := held.get(name)) is None:
            match = match_name(connection, name)
            if match.station and match[:2] in named:
                continue  # under a second name, a claim would outlast the rejection of its first
            named.add(match[:2])
            known = {"known_contours": contours_of(connection, *match[:2])}
            row = by_station.get(match[:2]) or new | match._asdict() | known
        rows.append(row | {"callsign": name, "position": position})
    if rows:
        connection.execute(claims.insert(), rows)


def put_in_effect(
    connection: sa.Connection, account: str, subscription_id: str, now: datetime
) -> None:
    """Acts on a change of a subscription's claims: on what it may look up, and is to be sent."""
    announce_claims(connection, now, account)
    if approved := [e for e in of_subscription(connection, subscription_id) if e.is_approved]:
        notices.recall_from(connection, subscription_id, now)
        _send_owed_notices(connection, approved, now)
    else:
        cancelled = delivery_queue.cancel_deliveries(connection, subscription_id=subscription_id)
        notices.review_each(connection, cancelled, now)


def mark_all(connection: sa.Connection, is_due: bool) -> None:
    """Notes whether the stations have changed since the claims were last compared with them."""
    change = claims.update().filter_by(is_match_due=not is_due)
    connection.execute(change.values(is_match_due=is_due))


def match_those_due(connection: sa.Connection, now: datetime) -> None:
    """Matches to their stations the claims that an import may have affected.

    Call it only when the import is whole: half of one could hide a station with a similar name.
    """
    moved = defaultdict(list)
    for claim in connection.execute(CLAIMS.where(claims.c.is_match_due)).all():
        match = _match_again(connection, claim)
        if match == (claim.station, claim.facility_id, claim.warning):
            continue
        change = claims.update().filter_by(subscription_id=claim.id, callsign=claim.callsign)
        row = connection.execute(change.values(match._asdict()).returning(claims)).one()
        if match[:2] != (claim.station, claim.facility_id):
            audit.record(connection, "match subscription", claim.id, **match._asdict())
            if claim.is_approved:
                moved[claim.account].append(row)
    for account, approved in moved.items():
        announce_claims(connection, now, account)
        _send_owed_notices(connection, approved, now)


def _send_owed_notices(
    connection: sa.Connection, approved: Collection[sa.Row[Any]], now: datetime
) -> None:
    """Sends the notices that still matter to some stations, found by call sign or by facility ID.

    The ID is needed because a notice bears the call sign that the station had at the time.
    """
    notice = tables.notices.c
    is_named = notice.callsign.in_({each.station or each.callsign for each in approved})
    is_facility = notice.facility_id.in_({each.facility_id for each in approved} - {None})
    notices.send_outstanding(connection, now, is_named | is_facility)
    notices.send_to_latecomers(connection, now, is_named | is_facility)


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
