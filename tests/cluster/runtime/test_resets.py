"""Connections to a healthy broker that are reset, under uvloop, which the servers run on."""

import asyncio
from contextlib import aclosing, suppress

import uvloop

from tests.support.replicas import metric
from tests.support.resets import reset_connections
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.kafka.bus import KafkaBus
from wsdb_runtime.messaging.topics import USAGE
from wsdb_runtime.settings import Settings

RECORD = Record(USAGE.name, "a", b"1")


async def send_until_taken(bus):
    async with asyncio.timeout(60):
        while True:
            with suppress(UnavailableError):
                return await bus.send([RECORD])
            await asyncio.sleep(0.1)


def test_a_producer_outlives_a_reset_at_any_moment_of_a_send(servers):
    async def reset_and_send():
        async with aclosing(KafkaBus(Settings(**servers.new_topics(listener="open")))) as bus:
            for turns in range(24):
                await send_until_taken(bus)
                sending = asyncio.create_task(send_until_taken(bus))
                for _ in range(turns % 8):
                    await asyncio.sleep(0)
                assert reset_connections(servers.ports["open"])
                await sending

    firings = metric("watchdog_firings_total", watchdog="producer")
    uvloop.run(reset_and_send())
    assert metric("watchdog_firings_total", watchdog="producer") == firings
