"""The registry's outbox, its relay, and replicas of its orders, all in the test's own loop."""

import asyncio
import inspect
from contextlib import aclosing, asynccontextmanager
from datetime import UTC, datetime

from prometheus_client import REGISTRY

from wsdb_events.v1.registry_pb2 import Order
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import ORDERS
from wsdb_runtime.storage import outbox


async def until(check, seconds=90):
    """Polls until `check`, which may be a coroutine function, gives something true."""
    async with asyncio.timeout(seconds):
        while True:
            result = check()
            if result := await result if inspect.isawaitable(result) else result:
                return result
            await asyncio.sleep(0.05)


def metric(name, **labels):
    return REGISTRY.get_sample_value(f"wsdb_{name}", labels)


def order(key, text):
    return seal(ORDERS, key, Order(serial=text), datetime.now(UTC))


def write(installation, *records, service="registry"):
    with installation.store(service).write() as connection:
        outbox.append(connection, records)


@asynccontextmanager
async def relaying(installation, service="registry"):
    async with aclosing(installation.new_bus()) as bus:
        supervisor = Supervisor([lambda: bus.relay(installation.store(service))])
        async with supervisor.running():
            yield bus
            assert supervisor.failure is None


class Orders(dict):
    topic = ORDERS

    def __init__(self, follower):
        self.follower, self.applied = follower, []
        follower.add(self)

    def apply(self, event):
        self[event.key] = event.message.serial
        self.applied.append(event.message.serial)

    def distrust(self, key):
        self[key] = "unreadable"

    def refusal(self):
        try:
            self.follower.check_current()
        except UnavailableError as error:
            return str(error)
        return None

    async def when_current(self):
        """A copy, once it is proved to hold all that has been written so far."""
        now = asyncio.get_running_loop().time
        since = now()
        await until(lambda: (age_s := self.follower.age_s) is not None and age_s < now() - since)
        return dict(self)


@asynccontextmanager
async def following(installation, stale_after_s=600):
    async with aclosing(installation.new_bus()) as bus:
        replica = Orders(Follower(bus, "test", stale_after_s))
        async with Supervisor([replica.follower.run]).running():
            yield replica


async def held_by_a_new_replica(site):
    async with following(site) as replica:
        return await replica.when_current()
