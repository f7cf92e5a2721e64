"""When each fixed device last asked for channels, which 15.715(o) needs to know."""

from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache

import sqlalchemy as sa

from wsdb_registry.grants.logged_polls import LoggedPoll
from wsdb_runtime.storage.store import execute_with_rows, time_text

_MARK_SEEN = """
    UPDATE devices SET last_seen_at = {time} FROM ({{rows}}) AS seen
    WHERE fcc_id = seen.column1 AND serial = seen.column2 AND account = seen.column3
    AND (last_seen_at IS NULL OR last_seen_at < {time})
"""


def mark_seen(connection: sa.Connection, polls: Iterable[LoggedPoll]) -> None:
    latest_s: dict[tuple[str, str, str], int] = {}
    for poll in polls:
        grant, time_s = poll.grant, poll.time_s
        if time_s > latest_s.get(device := (grant.fcc_id, grant.serial, grant.account), -1):
            latest_s[device] = time_s
    is_sqlite = connection.dialect.name == "sqlite"
    time = "seen.column4" if is_sqlite else "CAST(seen.column4 AS timestamp)"
    rows = [(*device, _text_of(time_s)) for device, time_s in latest_s.items()]
    execute_with_rows(connection, _MARK_SEEN.format(time=time), rows)


@lru_cache(64)
def _text_of(time_s: int) -> str:
    return time_text(datetime.fromtimestamp(time_s, UTC))
