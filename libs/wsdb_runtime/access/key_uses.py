"""Tells the registry which keys this process accepts, in batches that no request waits for."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from wsdb_events.v1.registry_pb2 import KeyUses
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import Bus, TopicRefusedError
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import KEY_USES, SIGHTING_INTERVAL
from wsdb_runtime.storage.packed_map import PackedMap

SEND_INTERVAL_S, MOST_WAITING = 2, 20_000
# A key is reported once in a period. Bound keys are many, so theirs is long.
PERIOD_S, BOUND_PERIOD_S = 60, SIGHTING_INTERVAL.total_seconds()


class KeyUseLog:
    def __init__(self, timer: Callable[[], float] = time.monotonic) -> None:
        self._timer, self._waiting = timer, list[str]()
        self._noted, self._bound_noted = set[str](), PackedMap()
        self._began_s = self._bound_began_s = timer()

    def note(self, principal: Principal) -> None:
        if len(self._waiting) >= MOST_WAITING:
            return  # its next use will be noted
        if principal.radio is None:
            if principal.key_id not in self._noted:
                self._noted.add(principal.key_id)
                self._waiting.append(principal.key_id)
        elif self._bound_noted.get(principal.key_id) is None:
            self._bound_noted.put(principal.key_id, "")
            self._waiting.append(principal.key_id)

    async def send(self, bus: Bus) -> None:
        if (now_s := self._timer()) - self._began_s >= PERIOD_S:
            self._noted, self._began_s = set(), now_s
        if now_s - self._bound_began_s >= BOUND_PERIOD_S:
            self._bound_noted, self._bound_began_s = PackedMap(), now_s
        if count := len(self._waiting):
            record = seal(KEY_USES, "", KeyUses(key_ids=self._waiting), system_clock())
            with suppress(UnavailableError, TopicRefusedError):  # they go on waiting
                await bus.send([record])
                del self._waiting[:count]

    async def run(self, bus: Bus) -> None:
        while True:
            await asyncio.sleep(SEND_INTERVAL_S)
            await self.send(bus)


key_uses = KeyUseLog()
