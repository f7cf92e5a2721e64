"""Limits the ledger work that one account may have waiting, since all accounts share one queue."""

import asyncio
import math
import time
from collections import Counter, OrderedDict, defaultdict
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import NamedTuple

from wsdb_runtime.errors import InvalidInputError, RateLimitedError

# Rough costs on one core. Only their order of magnitude matters.
TRANSMITTER_S, BAND_S = 3e-4, 5e-5
MOST_WAITING_S = 1.0
MOST_IN_A_REQUEST_S = 2.5
MOST_HELD_REQUESTS = 8
# A request for fewer transmitters than this counts as that share of one.
TRANSMITTERS_IN_A_LARGE_REQUEST = 64
# Work is taken as done after this, so that reports are still stored while the bus is down.
LONGEST_WAIT_S = 4.0
RECHECK_INTERVAL_S = 0.02


class _Waiting(NamedTuple):
    cost_s: float
    reported_at: datetime
    admitted_at: float


class Workload:
    """Each process counts the requests that it took, and the ledgers that it has timed."""

    def __init__(self, timer: Callable[[], float] = time.monotonic) -> None:
        self._timer = timer
        self._large_ledgers_s: dict[str, float] = {}
        self._waiting = OrderedDict[str, _Waiting]()  # by ledger key, oldest first
        self._waiting_s = defaultdict[str, float](float)  # by account
        self._held = Counter[str]()

    def note_cost(self, key: str, cost_s: float) -> None:
        """How long a ledger's last report took, as the next will. It is zero for a small one."""
        if cost_s:
            self._large_ledgers_s[key] = cost_s
        else:
            self._large_ledgers_s.pop(key, None)

    def note_counted(self, key: str, reported_at: datetime) -> None:
        """A ledger now holds the reports that were taken up to this time."""
        if (waiting := self._waiting.get(key)) and waiting.reported_at <= reported_at:
            self._release(key)

    async def admit(self, account: str, band_counts: Mapping[str, int], now: datetime) -> None:
        """Waits briefly until the account has room for reports to these ledgers, or refuses."""
        costs_s = {
            key: TRANSMITTER_S + count * BAND_S + self._large_ledgers_s.get(key, 0)
            for key, count in band_counts.items()
        }
        if (total_s := sum(costs_s.values())) > MOST_IN_A_REQUEST_S and len(costs_s) > 1:
            raise InvalidInputError(
                "too-much-work",
                "these transmitters' ledgers are too large to update together; no report was"
                f" taken. Report for about {len(costs_s) / total_s:.0f} at a time.",
            )
        if not self._has_room(account):
            weight = min(TRANSMITTERS_IN_A_LARGE_REQUEST, math.ceil(total_s / TRANSMITTER_S))
            await self._wait_for_room(account, weight)
        admitted_at = self._timer()
        for key, cost_s in costs_s.items():
            earlier = self._waiting.pop(key, None)
            self._waiting[key] = _Waiting(
                cost_s + (earlier.cost_s if earlier else 0), now, admitted_at
            )
        self._waiting_s[account] += total_s

    async def _wait_for_room(self, account: str, weight: int) -> None:
        deadline = self._timer() + LONGEST_WAIT_S
        self._held[account] += weight
        try:
            while True:
                is_overdue = self._timer() > deadline
                if self._has_room(account):
                    return
                if (
                    is_overdue
                    or self._held[account] > MOST_HELD_REQUESTS * TRANSMITTERS_IN_A_LARGE_REQUEST
                ):
                    message = "this account's earlier reports are still being counted; try again"
                    raise RateLimitedError("airtime-backlog", message)
                await asyncio.sleep(RECHECK_INTERVAL_S)
        finally:
            self._held[account] -= weight

    def _has_room(self, account: str) -> bool:
        oldest = self._timer() - LONGEST_WAIT_S
        while (
            self._waiting and self._waiting[key := next(iter(self._waiting))].admitted_at < oldest
        ):
            self._release(key)
        return self._waiting_s[account] < MOST_WAITING_S

    def _release(self, key: str) -> None:
        self._waiting_s[key.partition("/")[0]] -= self._waiting.pop(key).cost_s
