"""Keeps the outcome of each device's last poll, and picks those that the registry is told of."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import sqlalchemy as sa

from wsdb_directory.search import search_text
from wsdb_events.channel_powers import channels_in
from wsdb_events.v1.history_pb2 import Sighting
from wsdb_events.v1.spectrum_pb2 import Withholding
from wsdb_history.fleet.states import Withheld
from wsdb_history.grants.logged_polls import LoggedPoll
from wsdb_history.tables import last_polls
from wsdb_rules.channels import DUPLEX_GAP_CHANNELS
from wsdb_runtime.messaging.topics import SIGHTING_INTERVAL
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.quotas import RowQuota
from wsdb_runtime.storage.store import execute_with_rows, select_with_rows

log = logging.getLogger(__name__)

SAME_PLACE_WITHIN_DEG = 0.0005  # about 50 m, as far as a fix wanders
CERTIFIED_AT = "last-polls/certified-at"
"""The cursor that holds when the certified list last changed. Each device is then checked anew."""

UNREGISTERED = sa.select(last_polls.c.account).where(~last_polls.c.is_fixed).subquery()

_DUPLEX_GAP = frozenset(DUPLEX_GAP_CHANNELS)
_WHY_EMPTY = {
    Withholding.WITHHOLDING_ORDER: Withheld.ORDER,
    Withholding.WITHHOLDING_ORDER_ON_MASTER: Withheld.MASTER_ORDER,
    Withholding.WITHHOLDING_AIRTIME: Withheld.AIRTIME,
    Withholding.WITHHOLDING_NOTICE: Withheld.NOTICE,
}


class _Outcome(NamedTuple):
    told_at_s: int
    is_fixed: bool
    device_class: str
    withheld: str
    lat: float
    lon: float
    agl_m: float


_OUTCOME = ", ".join(_Outcome._fields)
_HELD = f"SELECT key, {_OUTCOME} FROM ({{rows}}) AS wanted JOIN last_polls ON key = wanted.column1"
_SAVE = f"""
    INSERT INTO last_polls (key, account, fcc_id, serial, search_text, polled_at_s, {_OUTCOME})
    {{rows}} ON CONFLICT (key) DO UPDATE SET polled_at_s = excluded.polled_at_s,
    {", ".join(f"{each} = excluded.{each}" for each in _Outcome._fields)}
"""


def note_polls(
    connection: sa.Connection, polls: Iterable[LoggedPoll], quota: RowQuota
) -> list[Sighting]:
    """Notes each device's newest poll, if it is news. Returns those to tell the registry of."""
    latest = _latest(polls)
    found = select_with_rows(connection, _HELD, [(key,) for key in latest])
    held = {row[0]: _Outcome(*row[1:]) for row in found}
    certified_at_s, rows, sightings = outbox.cursor(connection, CERTIFIED_AT), [], []
    for key in _beyond_quota(connection, quota, {k: latest[k] for k in latest.keys() - held}):
        del latest[key]
    for key, poll in latest.items():
        grant, site, time_s, old = poll.grant, poll.grant.site, poll.time_s, held.get(key)
        kind = grant.is_fixed, grant.device_class
        new = _Outcome(time_s, *kind, _withheld(poll), site.lat, site.lon, grant.agl_m)
        if old is None or _is_due(old, new, certified_at_s):
            sightings.append(_sighting(poll))
        elif _is_alike(old, new):
            continue
        else:
            new = new._replace(told_at_s=old.told_at_s)
        name = grant.fcc_id, grant.serial
        rows.append((key, grant.account, *name, search_text(*name), time_s, *new))
    execute_with_rows(connection, _SAVE, rows)
    return sightings


def sightings_again(connection: sa.Connection, polls: Iterable[LoggedPoll]) -> list[Sighting]:
    """Returns the sightings of polls that were recorded before, which may never have been sent."""
    latest = _latest(polls)
    found = select_with_rows(connection, _HELD, [(key,) for key in latest])
    return [_sighting(latest[key]) for key, *_ in found]


def _latest(polls: Iterable[LoggedPoll]) -> dict[str, LoggedPoll]:
    """Returns each device's last poll. Of a batch of places, the first stands for the device."""
    latest: dict[str, LoggedPoll] = {}
    for poll in polls:
        key, _, place = poll.key.partition("\t")
        held = latest.get(key)
        if not held or poll.time_s > held.time_s or (poll.time_s == held.time_s and not place):
            latest[key] = poll
    return latest


def _is_due(old: _Outcome, new: _Outcome, certified_at_s: int) -> bool:
    """Says whether the registry should hear of a poll. A clock's leap either way makes it so."""
    return (
        abs(new.told_at_s - old.told_at_s) >= SIGHTING_INTERVAL.total_seconds()
        or old.told_at_s <= certified_at_s <= new.told_at_s
        or (old.is_fixed, old.device_class) != (new.is_fixed, new.device_class)
    )


def _is_alike(old: _Outcome, new: _Outcome) -> bool:
    moved_deg = max(abs(new.lat - old.lat), abs(new.lon - old.lon))
    is_same = old.withheld == new.withheld and old.agl_m == new.agl_m
    return is_same and moved_deg <= SAME_PLACE_WITHIN_DEG


def _beyond_quota(
    connection: sa.Connection, quota: RowQuota, newcomers: dict[str, LoggedPoll]
) -> list[str]:
    """Returns the keys for which an account's list has no room. Their grants are still kept."""
    by_account, beyond = defaultdict(list), []
    for key, poll in sorted(newcomers.items()):
        if not poll.grant.is_fixed:  # the registry limits those
            by_account[poll.grant.account].append(key)
    for account, keys in by_account.items():
        if left_out := keys[quota.take(connection, account, len(keys)) :]:
            log.warning("%r is at WSDB_MOST_DEVICES, so its new devices are not listed", account)
            beyond += left_out
    return beyond


def _sighting(poll: LoggedPoll) -> Sighting:
    grant = poll.grant
    return Sighting(
        account=grant.account,
        fcc_id=grant.fcc_id,
        serial=grant.serial,
        time_s=poll.time_s,
        device_class=grant.device_class,
        is_fixed=grant.is_fixed,
        lat=grant.site.lat,
        lon=grant.site.lon,
    )


def _withheld(poll: LoggedPoll) -> str:
    if channels := channels_in(poll.channel_powers):
        is_only_gap = _DUPLEX_GAP.issuperset(channels)
        return (Withheld.CLOSED_BUT_DUPLEX_GAP if is_only_gap else Withheld.NOTHING).value
    return _WHY_EMPTY.get(poll.grant.withheld_by, Withheld.CLOSED).value
