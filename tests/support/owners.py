"""The owners' checks and relays, and availability's replicas, all in the test's own loop."""

import time
from contextlib import aclosing, asynccontextmanager
from functools import partial

import pytest

from tests.support.replicas import until
from tests.support.worlds import CONTACT
from wsdb_availability.replicas.devices import DeviceReplica
from wsdb_availability.replicas.orders import OrderReplica
from wsdb_availability.replicas.plans import PlanReplica
from wsdb_events.v1.protection_pb2 import Position
from wsdb_events.v1.registry_pb2 import Contact, FixedDevice, RegistrationRequest
from wsdb_ingestion import publications as ingestion
from wsdb_notification.claim_events import ClaimPublication
from wsdb_protection.replica import ProtectionReplica
from wsdb_registry import publications as registry
from wsdb_registry.devices.registrations import Devices
from wsdb_runtime.access.keys import KeyReplica
from wsdb_runtime.clock import system_clock
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging import reconciler
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.repairs import REPAIRS

PUBLICATIONS = {
    "registry": registry.PUBLICATIONS,
    "ingestion": ingestion.PUBLICATIONS,
    "notification": [ClaimPublication()],
}


@pytest.fixture
def quick_checks(monkeypatch):
    monkeypatch.setattr(reconciler, "CHECK_INTERVAL_S", 0.3)
    monkeypatch.setattr(reconciler, "LEAST_INTERVAL_S", 0.1)
    monkeypatch.setattr(reconciler, "REST_FOR_WORK", 1)


def repairs():
    """Counts this process's repairs so far, by subject and action."""
    (family,) = REPAIRS.collect()
    return {(s.labels["subject"], s.labels["action"]): s.value for s in family.samples}


@asynccontextmanager
async def owning(installation, is_checking=True):
    async with aclosing(installation.new_bus()) as bus:
        tasks = []
        for name, publications in PUBLICATIONS.items():
            store = installation.store(name)
            if is_checking:
                tasks.append(reconciler.Reconciler(store, bus, system_clock, publications).run)
            tasks.append(partial(bus.relay, store))
        async with (supervisor := Supervisor(tasks)).running():
            yield bus
            assert supervisor.failure is None


class Replicas:
    def __init__(self, installation, bus):
        self.follower = follower = Follower(bus, "test", 600)
        self.keys, self.orders = KeyReplica(follower), OrderReplica(follower)
        self.plans = PlanReplica(follower)
        self.devices = DeviceReplica(follower, devices_of(installation))
        self.protection = ProtectionReplica(installation.rules)
        follower.add(self.protection)

    async def are_current(self):
        since = time.monotonic()
        await until(lambda: (self.follower.age_s or 1e9) < time.monotonic() - since)

    async def agree(self):
        """Waits until each has been found, from now on, to hold just what its owner says."""
        since, agreements = time.monotonic(), self.follower.agreements.values()
        await until(lambda: all((each.matched_at or 0) > since for each in agreements))

    def version(self):
        try:
            return self.protection.snapshot().version
        except UnavailableError:
            return None


@asynccontextmanager
async def replicating(installation):
    async with aclosing(installation.new_bus()) as bus:
        replicas = Replicas(installation, bus)
        async with (supervisor := Supervisor([replicas.follower.run])).running():
            yield replicas
            assert supervisor.failure is None


def devices_of(installation):
    return Devices(installation.store("registry"), installation.rules)


async def register(installation, serial, lat=39.4, **more):
    site = Position(lat=lat, lon=-100.4)
    device = FixedDevice(
        fcc_id="DEMO-WS1", serial=serial, account="fleet", site=site, agl_m=10, owner_digest=b"o"
    )
    request = RegistrationRequest(
        device=device, owner_name="Example Networks", contact=Contact(**CONTACT), **more
    )
    await devices_of(installation).register(request)
