"""Limits on what one account may add to a store."""

import time
from collections.abc import Callable

import sqlalchemy as sa

from wsdb_runtime.errors import RateLimitedError
from wsdb_runtime.http.rate_limit import RateLimiter

DAY_S = 86_400
COUNTS_IN_A_QUOTA = 20  # so each further replica can take an account 5% past it
ROWS_COUNTED_PER_S = 200_000  # for an account that is full and keeps trying


class RowQuota:
    """Holds each account to some rows of a table, without counting them at every write."""

    def __init__(
        self, table: sa.FromClause, most: int, timer: Callable[[], float] = time.monotonic
    ) -> None:
        self.most, self._table, self._timer = most, table, timer
        self._room: dict[str, int] = {}
        self._full_until_s: dict[str, float] = {}

    def take(self, connection: sa.Connection, account: str, wanted: int = 1) -> int:
        """Returns how many of the wanted rows may be added. Call it in the write that adds them."""
        room = self._room.get(account, 0)
        if room < wanted and self._timer() >= self._full_until_s.get(account, 0):
            query = sa.select(sa.func.count()).where(self._table.c.account == account)
            left = max(0, self.most - connection.execute(query).scalar_one())
            room = min(left, max(wanted, self.most // COUNTS_IN_A_QUOTA))
            if not left:
                self._full_until_s[account] = self._timer() + self.most / ROWS_COUNTED_PER_S
        self._room[account] = max(0, room - wanted)
        return min(room, wanted)


class DailyQuota:
    """Holds each account to some megabytes a day, in this process. It refills evenly."""

    def __init__(self, most_mb: float, timer: Callable[[], float] = time.monotonic) -> None:
        self.most_mb, self._most_bytes = most_mb, round(1e6 * most_mb)
        self._bucket = RateLimiter(self._most_bytes / DAY_S, self._most_bytes, timer)

    def take(self, account: str, size_bytes: int) -> bool:
        """Returns whether that much may be stored, and if so counts it."""
        try:
            self._bucket.admit(account, size_bytes)
        except RateLimitedError:
            return False
        return True
