"""Writes plans as JSON. With their fences they can take megabytes, so a worker writes big ones."""

import asyncio
from collections.abc import Callable, Sequence
from datetime import datetime

import sqlalchemy as sa
from fastapi import Response

from wsdb_registry.plans import limits, records, views
from wsdb_runtime.clock import Clock
from wsdb_runtime.http.declarations import JSON
from wsdb_runtime.http.exports import Exports
from wsdb_runtime.storage.store import Store

QUICKLY_WRITTEN_BYTES = 100_000  # of stored terms: about 6,000 vertices

Writer = Callable[[sa.Connection, Sequence[str], datetime], str]


def plan_list(connection: sa.Connection, plan_ids: Sequence[str], now: datetime) -> str:
    plans = (views.plan_view(connection, records.reload(connection, id_), now) for id_ in plan_ids)
    return f"[{','.join(plan.model_dump_json() for plan in plans)}]"


def plan_record(connection: sa.Connection, plan_ids: Sequence[str], now: datetime) -> str:
    (plan_id,) = plan_ids
    return views.plan_record(connection, records.reload(connection, plan_id), now).model_dump_json()


class Documents:
    def __init__(self, store: Store, clock: Clock) -> None:
        self._store, self._clock, self._exports = store, clock, Exports(__name__)

    async def response(
        self, choose_plans: Callable[[sa.Connection], list[str]], write: Writer
    ) -> Response:
        def choose() -> tuple[list[str], int]:
            with self._store.read() as connection:
                plan_ids = choose_plans(connection)
                return plan_ids, limits.checked_page_bytes(connection, plan_ids)

        plan_ids, size_bytes = await asyncio.to_thread(choose)
        arguments = self._store, write, plan_ids, self._clock()
        if size_bytes > QUICKLY_WRITTEN_BYTES:
            return await self._exports.response(JSON, _written, *arguments)
        return Response(await asyncio.to_thread(_written, *arguments), media_type=JSON)


def _written(store: Store, write: Writer, plan_ids: Sequence[str], now: datetime) -> str:
    with store.read() as connection:
        return write(connection, plan_ids, now)
