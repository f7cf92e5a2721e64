"""PostgreSQL is put back from an older dump, and Kafka is left as it is."""

import asyncio
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, closing
from datetime import timedelta

import pytest
import sqlalchemy as sa

from tests.support.owners import (
    owning,
    register,
    repairs,
    replicating,
)
from tests.support.owners import quick_checks as quick_checks
from tests.support.replicas import relaying, until, write
from tests.support.worlds import ADMIN, CONTACT, World
from wsdb.backups.archive import restore_backup, write_backup
from wsdb.cluster.postgres_programs import programs_for
from wsdb.installation import SCHEMAS
from wsdb_events.v1.airtime_pb2 import AirtimeReport
from wsdb_events.v1.registry_pb2 import Fence
from wsdb_ingestion.kinds import SUBJECTS
from wsdb_ingestion.sharing.export import FILE_NAMES, public_file
from wsdb_ingestion.tables import registrations
from wsdb_registry import tables
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.accounts.suspensions import Accounts
from wsdb_registry.orders import Orders
from wsdb_runtime.access.keys import hash_key
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import system_clock
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.messaging.bus import Consumer, in_thread
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.repairs import repairs_since
from wsdb_runtime.messaging.topics import AIRTIME, FENCES, PLANS
from wsdb_runtime.storage import outbox

MODEL, THEATRE = "DEMO-WS1", Principal("", Role.LICENSEE, "theatre")


@pytest.fixture
def world(servers, topics, tmp_path):
    world = World(tmp_path, reach=1, **servers.new_database(), **topics)
    with closing(world.installation):
        yield world


class Dump:
    def __init__(self, servers, installation):
        self._programs = programs_for(servers.postgres.folder / "postgres")
        self._url = installation.settings.database_url.get_secret_value()
        self._content = self._run("pg_dump", "--format=custom")

    async def restore(self):
        """Table by table, and not in one transaction, which is how `pg_restore` goes by default."""
        await asyncio.to_thread(self._run, "pg_restore", "--clean", given=self._content)

    def _run(self, program, *options, given=None):
        command = [self._programs / program, f"--dbname={self._url}", *options]
        return subprocess.run(command, input=given, stdout=subprocess.PIPE, check=True).stdout


class Backup:
    """As a `Dump`, by `wsdb backup` and then `wsdb restore` into an emptied database."""

    def __init__(self, _servers, installation):
        self._installation, self._path = installation, installation.folder / "backup.zip"
        with ThreadPoolExecutor(1) as thread:  # it runs a loop of its own
            thread.submit(write_backup, installation, self._path).result()

    async def restore(self):
        for service in SCHEMAS:
            with self._installation.store(service).write() as connection:
                connection.execute(sa.text(f"DROP SCHEMA wsdb_{service} CASCADE"))
        await asyncio.to_thread(restore_backup, self._installation, self._path)


def book(world, callsign):
    start = system_clock() + timedelta(hours=1)
    place = {"channels": [25], "points": [{"lat": 39.3, "lon": -100.3}]}
    times = {"start": start, "end": start + timedelta(hours=6)}
    form = SUBJECTS["microphones"](callsign=callsign, contact=CONTACT, **place, **times)
    return world.registration_store.add(THEATRE, form)


def rows(site, service, *columns):
    with site.store(service).read() as connection:
        return set(connection.execute(sa.select(*columns)))


@pytest.mark.parametrize(
    ("copy", "is_running"),
    [pytest.param(Dump, False, marks=pytest.mark.long), (Dump, True), (Backup, False)],
)
async def test_what_kafka_has_is_taken_back(world, servers, quick_checks, copy, is_running):
    site, began = world.installation, system_clock()
    keys, orders = Keys(store := site.store("registry")), Orders(store)
    world.load_stations()
    revoked, suspended = keys.create(Role.DEVICE), keys.create(Role.DEVICE, "rogue")
    orders.add(MODEL, "lifted", "interference")
    cancelled = book(world, "WQAA100")
    await register(site, "moved")
    async with replicating(site) as replicas, AsyncExitStack() as owners:
        await owners.enter_async_context(owning(site))
        await replicas.are_current()
        dump, before = copy(servers, site), repairs()

        later = keys.create(Role.ADMIN)
        keys.revoke(revoked.id)
        Accounts(store).suspend("rogue", "it jams")
        orders.lift(MODEL, "lifted")
        orders.add(MODEL, "barred", "interference")
        await register(site, "moved", lat=39.6)
        await register(site, "new", haat_m=300, high_site_powers_dbm={20: 36})
        world.load_stations({}, {"callsign": "KNEW", "channel": 20})
        booking = book(world, "WQAA200")
        world.registration_store.cancel(ADMIN, cancelled.id)
        protections = [each.entity for each in world.in_force() + world.in_force("microphone")]
        await replicas.agree()
        assert (replicas.version(), repairs()) == (5, before)

        if not is_running:
            await owners.aclose()
        await dump.restore()
        if not is_running:
            book(world, "WQAA300")  # which takes a version's number a second time
            await owners.enter_async_context(owning(site))
        await until(lambda: replicas.version() == 6)
        await replicas.agree()

        held = [each.entity for each in world.in_force() + world.in_force("microphone")]
        assert [each for each in held if each.name != "WQAA300"] == protections
        listed = rows(site, "ingestion", *registrations.c["id", "account", "is_flagged"])
        assert (booking.id, "theatre", True) in listed
        assert len(listed) == 2 - is_running
        assert [order.serial for order in orders.all()] == ["barred"]
        assert replicas.orders.why_barred(MODEL, "barred")
        assert not replicas.orders.why_barred(MODEL, "lifted")
        for finder in (keys, replicas.keys):
            assert (await finder.find(hash_key(later.key))).role is Role.ADMIN
            assert await finder.find(hash_key(revoked.key)) is None
            with pytest.raises(Exception, match="it jams"):
                await finder.find(hash_key(suspended.key))
        assert rows(site, "registry", *tables.devices.c["serial", "lat", "owner_name"]) == {
            ("moved", 39.6, "Example Networks"),
            ("new", 39.4, ""),
        }
        assert replicas.devices.get(MODEL, "moved").site.lat == 39.6
        assert replicas.plans.get(plan := f"fleet/{MODEL}/new") is None
        with store.read() as connection:
            kept = [e for e in repairs_since(connection, began) if e.action == "kept protective"]
        assert [(each.subject, each.names) for each in kept] == [(PLANS.name, [plan])]

        # All that came back can be listed, changed and lifted like anything else.
        assert "WQAA200" in "".join(public_file(site.store("ingestion"), n) for n in FILE_NAMES)
        keys.revoke(later.id)
        world.registration_store.cancel(THEATRE, booking.id)
        world.load_stations({}, {"callsign": "KNEW", "channel": 20})
        assert all("height_amsl" in each.rows[0] for each in world.in_force())
        await replicas.are_current()
        assert (await replicas.keys.find(hash_key(later.key)), replicas.version()) == (None, 8)


async def test_consumers_go_back_with_their_store(installation, servers):
    store = installation.store("notification")

    def count(events):
        with store.write() as connection:
            for event in events:
                outbox.move_cursor(connection, f"seen/{event.key}", 1)

    def has_seen(key):
        with store.read() as connection:
            return outbox.cursor(connection, f"seen/{key}")

    async def publish(key):
        write(installation, seal(FENCES, key, Fence(id=key), system_clock()))
        await until(lambda: has_seen(key))

    async with owning(installation, is_checking=False) as bus:
        consumers = [Consumer(FENCES, in_thread(count))]
        async with Supervisor([lambda: bus.consume("notification", consumers)]).running():
            await publish("early")
            dump = Dump(servers, installation)
            await publish("late")
            await until(lambda: has_no_lag(bus))
            await dump.restore()
            await until(lambda: has_seen("late"))


async def has_no_lag(bus):
    return await bus.lags("notification", [FENCES]) == {FENCES.name: 0}


async def test_airtime_that_only_kafka_still_has_goes_back_in_the_outbox_once(
    installation, servers
):
    store = installation.store("dutycycle")
    early, late = (seal(AIRTIME, key, AirtimeReport(), system_clock()) for key in ("a", "b"))

    def held():
        with store.read() as connection:
            return [r.value for _, r in outbox.read_after(connection, 0, [AIRTIME.name], None)]

    async def is_relayed(bus, count):
        return len(held()) >= count and not await bus.outbox_depth(store)

    async def relay_until(count):
        async with relaying(installation, "dutycycle") as bus:
            await until(lambda: is_relayed(bus, count), 30)

    write(installation, early, service="dutycycle")
    await relay_until(1)
    dump = Dump(servers, installation)
    write(installation, late, service="dutycycle")
    await relay_until(2)
    await dump.restore()
    assert held() == [early.value]
    await relay_until(2)
    assert held() == [early.value, late.value]
