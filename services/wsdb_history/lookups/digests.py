"""Each week, finds the devices that are new near each broadcaster's stations."""

import asyncio
import logging
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.history_pb2 import NewDevice, StationDigest, StationWeek
from wsdb_history.grants.gaps import gaps_within
from wsdb_history.grants.protected_sites import station_zones
from wsdb_history.grants.spans import DAY_S, Span, time_of
from wsdb_history.lookups.findings import FoundGrant
from wsdb_history.lookups.requests import AuditedLookUp, History, LookUps, span_details
from wsdb_history.lookups.stations import devices_near, identity
from wsdb_history.tables import grant_logs, station_claims
from wsdb_rules.incumbents import Relation
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import InvalidInputError, RefusalError
from wsdb_runtime.messaging.comparison import readable
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import DIGESTS
from wsdb_runtime.storage import outbox

log = logging.getLogger(__name__)

WEEK_S, FIRST_MONDAY_S = 7 * DAY_S, 4 * DAY_S  # 1970 began on a Thursday
SETTLING_S = 3600  # for the week's last grants to arrive from every replica
CHECK_INTERVAL_S = 5
MOST_LISTED = 10  # for one station
LAST_WEEK = "digests/last-week"


async def publish_digests(look_ups: LookUps) -> None:
    """Publishes last week's digests, unless that is done. Earlier weeks are never made up."""
    history = look_ups.history
    settled_s = history.horizon.now_s - SETTLING_S
    end_s = settled_s - (settled_s - FIRST_MONDAY_S) % WEEK_S
    if (accounts := await asyncio.to_thread(_accounts_due, history, end_s)) is None:
        return
    for account in accounts:
        digest = StationDigest(account=account, from_s=end_s - WEEK_S, to_s=end_s)
        for claim in await asyncio.to_thread(_claims_due, history, digest):
            station = {"callsign": claim.callsign, "facility_id": claim.facility_id}
            week = await _station_week(look_ups, account, station, end_s)
            if week.nearest or week.refusal:
                digest.stations.append(week)
        if digest.stations:
            await asyncio.to_thread(_publish, look_ups.history, digest)
    await asyncio.to_thread(_mark_done, history, end_s)


def new_near(
    history: History, account: str, station: dict[str, str], end_s: int
) -> list[FoundGrant]:
    """Finds a week's rows that the week before lacked, or had only on an adjacent channel."""
    caller, rules = Principal("", Role.BROADCASTER, account), rule_set(history.rules_name)
    facility_id = station["facility_id"]
    which = {"facility_id": facility_id} if facility_id else {"name": station["callsign"]}
    with history.store.read() as connection:
        zones = list(station_zones(connection, account, **which))
        sources = connection, history.directory, rules, history.horizon, caller, zones
        earlier, later = (
            devices_near(*sources, Span(to_s - WEEK_S, to_s - 1))
            for to_s in (end_s - WEEK_S, end_s)
        )
    known = {identity(each): each.relation for each in earlier}
    return [e for e in later if known.get(identity(e)) not in (Relation.CO_CHANNEL, e.relation)]


async def _station_week(
    look_ups: LookUps, account: str, station: dict[str, str], end_s: int
) -> StationWeek:
    """A station that cannot be looked up says so, and holds up no other."""
    try:
        new = await look_ups.apart(new_near, look_ups.history, account, station, end_s)
    except InvalidInputError as refusal:
        return StationWeek(station=station, refusal=str(refusal))
    except RefusalError:
        raise  # it will pass, so the next round tries again
    except Exception as error:
        log.exception("the digest of %s failed", station["callsign"])
        return StationWeek(station=station, refusal=f"wsdb failed: {type(error).__name__}")
    names, cells = NewDevice.DESCRIPTOR.fields_by_name, sum(bool(each.cell) for each in new)
    return StationWeek(
        station=station,
        new_fixed_devices=len(new) - cells,
        new_cells=cells,
        nearest=[{name: getattr(each, name) for name in names} for each in new[:MOST_LISTED]],
    )


def _accounts_due(history: History, end_s: int) -> list[str] | None:
    """Returns None if the week is done, or the history has not yet caught up with its end."""
    with history.store.read() as connection:
        if outbox.cursor(connection, LAST_WEEK) == end_s:
            return None
        if (connection.scalar(sa.select(sa.func.max(grant_logs.c.whole_until_s))) or 0) < end_s:
            return None
        accounts = connection.scalars(sa.select(station_claims.c.account).distinct()).all()
    if not accounts:
        return []
    restrictions = history.directory.restrictions(None, time_of(history.horizon.now_s))
    return [each for each in accounts if each not in restrictions.suspension_reasons]


def _claims_due(history: History, digest: StationDigest) -> list[sa.Row[Any]]:
    own = sa.select(station_claims).filter_by(account=digest.account).order_by("callsign")
    with history.store.read() as connection:
        return [] if _is_published(connection, digest) else list(connection.execute(own))


def _is_published(connection: sa.Connection, digest: StationDigest) -> bool:
    """Another replica may have been quicker, or a round may have been cut short."""
    sent = outbox.rows_of(connection, DIGESTS.name, [digest.account]).get(digest.account, [])
    events = (readable(DIGESTS, each.record) for each in sent)
    return any(event and event.message.to_s == digest.to_s for event in events)


def _publish(history: History, digest: StationDigest) -> None:
    week = span_details(Span(digest.from_s, digest.to_s))
    AuditedLookUp("make digest", digest.account, week).record(history.directory)
    both_weeks = Span(digest.from_s - WEEK_S, digest.to_s - 1)
    with history.store.write() as connection:
        digest.has_gaps = bool(gaps_within(connection, history.horizon, both_weeks))
        if not _is_published(connection, digest):
            now = time_of(history.horizon.now_s)
            outbox.append(connection, [seal(DIGESTS, digest.account, digest, now)])


def _mark_done(history: History, end_s: int) -> None:
    with history.store.write() as connection:
        outbox.move_cursor(connection, LAST_WEEK, end_s)
