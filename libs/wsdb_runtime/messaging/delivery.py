"""Hands records to a consumer, on either bus, until each is handled or is a dead letter."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import Any

from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import RETRY_INTERVAL_S, Bus, Consumer
from wsdb_runtime.messaging.dead_letters import dead_letter
from wsdb_runtime.messaging.events import Record, spans_of, unseal_keyed
from wsdb_runtime.telemetry.metrics import CONSUMER_HALTED, EVENTS_HANDLED

log = logging.getLogger(__name__)

HALTED_RETRY_S = 5


class ReassignedError(Exception):
    """The records now belong to another replica, which will handle them."""


async def deliver(
    bus: Bus,
    service: str,
    consumer: Consumer[Any],
    records: Sequence[Record],
    is_still_ours: Callable[[], bool] = lambda: True,
) -> None:
    async def persistently(action: Callable[[], Awaitable[None]]) -> None:
        has_warned = False
        while is_still_ours():
            try:
                return await action()
            except UnavailableError as error:
                if not has_warned:
                    log.warning("%s waits on %s: %s", service, consumer.topic.name, error)
                has_warned = True
                await asyncio.sleep(RETRY_INTERVAL_S)
        raise ReassignedError

    async def handle() -> None:
        events = [unseal_keyed(consumer.topic, record) async for record in paced(records)]
        with spans_of("consume", records) as spans:
            for context in (event.envelope.trace_context for event in events if spans):
                context.update(spans.get(context.get("traceparent", ""), {}))
            with events[0].in_trace():
                await persistently(partial(consumer.handle, events))
        EVENTS_HANDLED.labels(consumer.topic.name).inc(len(events))
        consumer.limit.note_handled(len(events))

    if (error := await _failure_of(handle)) is None:
        return
    if len(records) > 1:
        middle = len(records) // 2  # halving finds the poison, and keeps the rest in order
        for half in (records[:middle], records[middle:]):
            await deliver(bus, service, consumer, half, is_still_ours)
    elif consumer.limit.take():
        await persistently(partial(bus.send, [dead_letter(service, records[0], error)]))
    else:
        name = consumer.topic.name
        log.error("%s has halted on %s: too many dead letters", service, name, exc_info=error)
        with CONSUMER_HALTED.labels(service, name).track_inprogress():
            while await _failure_of(handle):
                await asyncio.sleep(HALTED_RETRY_S)
                if not is_still_ours():
                    raise ReassignedError


async def _failure_of(handle: Callable[[], Awaitable[None]]) -> Exception | None:
    try:
        await handle()
    except ReassignedError:
        raise
    except Exception as error:
        return error
    return None
