"""Each device's last poll, which 15.715(o) and the operator's view of its fleet need to know."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.spectrum_pb2 import Withholding
from wsdb_registry.devices.search import search_text
from wsdb_registry.devices.states import Withheld
from wsdb_registry.logged_polls import LoggedPoll
from wsdb_runtime.clock import CLOCK_TOLERANCE, system_clock
from wsdb_runtime.storage.quotas import RowQuota
from wsdb_runtime.storage.store import execute_with_rows, select_with_rows, time_text

log = logging.getLogger(__name__)

_Row = tuple[Any, ...]  # it starts with the FCC ID, the serial number and the account

_WHY_EMPTY = {
    Withholding.WITHHOLDING_ORDER: Withheld.ORDER,
    Withholding.WITHHOLDING_ORDER_ON_MASTER: Withheld.MASTER_ORDER,
    Withholding.WITHHOLDING_AIRTIME: Withheld.AIRTIME,
    Withholding.WITHHOLDING_NOTICE: Withheld.NOTICE,
}
# Times are in whole seconds, so a poll in the same second is written only if its outcome differs.
# A time in the future came from a clock that had leapt, and any poll replaces it.
_MARK_REGISTERED = """
    UPDATE devices SET last_seen_at = {time}, device_class = seen.column5, withheld = seen.column6
    FROM ({{rows}}) AS seen
    WHERE fcc_id = seen.column1 AND serial = seen.column2 AND account = seen.column3
    AND (last_seen_at IS NULL OR last_seen_at < {time} OR last_seen_at > '{future}'
         OR last_seen_at = {time} AND (device_class != seen.column5 OR withheld != seen.column6))
"""
_MARK_UNREGISTERED = """
    INSERT INTO unregistered_devices AS old
    (fcc_id, serial, account, last_seen_at, device_class, withheld, lat, lon, search_text) {{rows}}
    ON CONFLICT (fcc_id, serial, account) DO UPDATE SET last_seen_at = excluded.last_seen_at,
    device_class = excluded.device_class, withheld = excluded.withheld,
    lat = excluded.lat, lon = excluded.lon
    WHERE excluded.last_seen_at >= old.last_seen_at OR old.last_seen_at > '{future}'
"""
_LISTED = """
    SELECT fcc_id, serial, account FROM ({rows}) AS seen JOIN unregistered_devices
    ON fcc_id = seen.column1 AND serial = seen.column2 AND account = seen.column3
"""


def mark_seen(
    connection: sa.Connection,
    polls: Iterable[LoggedPoll],
    now: datetime | None = None,
    quota: RowQuota | None = None,
) -> None:
    """Of a batch of places, the first stands for the device."""
    latest: dict[tuple[str, str, str], LoggedPoll] = {}
    for poll in polls:
        grant, time_s = poll.grant, poll.time_s
        held = latest.get(device := (grant.fcc_id, grant.serial, grant.account))
        if not held or time_s > held.time_s or (time_s == held.time_s and "\t" not in poll.key):
            latest[device] = poll

    every, unregistered = [], list[_Row]()
    for device, poll in latest.items():
        grant = poll.grant
        every.append(row := (*device, _text_of(poll.time_s), grant.device_class, _withheld(poll)))
        if not grant.is_fixed:  # a fixed device is not answered unless it has registered
            site = grant.site
            unregistered.append((*row, site.lat, site.lon, search_text(*device[:2])))
    is_sqlite = connection.dialect.name == "sqlite"
    time = "seen.column4" if is_sqlite else "CAST(seen.column4 AS timestamp)"
    future = time_text((now or system_clock()) + CLOCK_TOLERANCE)
    execute_with_rows(connection, _MARK_REGISTERED.format(time=time, future=future), every)
    if quota:
        unregistered = _within_quota(connection, quota, unregistered)
    execute_with_rows(connection, _MARK_UNREGISTERED.format(future=future), unregistered)


def _within_quota(connection: sa.Connection, quota: RowQuota, rows: list[_Row]) -> list[_Row]:
    """Leaves out the new devices of an account whose list is full. The history still has them."""
    by_account, kept = defaultdict(list), []
    for row in rows:
        by_account[row[2]].append(row)
    for account, own in by_account.items():
        if (room := quota.take(connection, account, len(own))) == len(own):
            kept += own
            continue
        listed = set(map(tuple, select_with_rows(connection, _LISTED, [row[:3] for row in own])))
        new = [row for row in own if row[:3] not in listed]
        kept += [row for row in own if row[:3] in listed] + new[:room]
        if new[room:]:
            log.warning("%r is at WSDB_MOST_DEVICES, so its new devices are not listed", account)
    return kept


def _withheld(poll: LoggedPoll) -> str:
    if poll.channel_powers:
        return Withheld.NOTHING.value
    return _WHY_EMPTY.get(poll.grant.withheld_by, Withheld.CLOSED).value


@lru_cache(64)
def _text_of(time_s: int) -> str:
    return time_text(datetime.fromtimestamp(time_s, UTC))
