"""Keeps the time until which each transmitter is over its airtime, from `wsdb.budgets`.

`wsdb.violations` would not do: it says nothing when a violation grows longer.
"""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from wsdb_events.v1.airtime_pb2 import Budget
from wsdb_history.tables import airtime_overruns as overruns
from wsdb_runtime.clock import Clock
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.storage.store import Store, upsert


@dataclass(frozen=True)
class AirtimeOverruns:
    store: Store
    clock: Clock

    async def on_budgets(self, events: Sequence[Event[Budget]]) -> None:
        """Stores the overruns. Nearly every budget is within the limit, and costs no write."""
        now_ms = 1000 * self.clock().timestamp()
        running = {e.key: e.message for e in events if e.message.over_until_ms > now_ms}
        if running:
            await asyncio.to_thread(self._save, list(map(_row, running.values())))

    def _save(self, rows: Sequence[dict[str, Any]]) -> None:
        with self.store.write() as connection:
            upsert(connection, overruns, rows)


def _row(budget: Budget) -> dict[str, Any]:
    who, until = budget.transmitter, datetime.fromtimestamp(budget.over_until_ms / 1000, UTC)
    return {"fcc_id": who.fcc_id, "serial": who.serial, "account": who.account, "until": until}
