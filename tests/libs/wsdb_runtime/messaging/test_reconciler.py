"""The owners' checks and the replicas' proofs, on the stores of `wsdb serve`."""

import sqlite3
import zipfile
from contextlib import aclosing, closing
from pathlib import Path

import pytest
import sqlalchemy as sa

from tests.support.damage import MODEL, STATION_ID, damage, flipping, renaming, world_in
from tests.support.owners import (
    PUBLICATIONS,
    owning,
    register,
    repairs,
    replicating,
)
from tests.support.owners import quick_checks as quick_checks
from tests.support.replicas import until, write
from wsdb.installation import Installation
from wsdb_ingestion.tables import entities
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.orders import Orders
from wsdb_runtime.access.keys import hash_key
from wsdb_runtime.access.roles import Role
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging import reconciler
from wsdb_runtime.messaging.checksums import Checksums
from wsdb_runtime.messaging.comparison import Comparison
from wsdb_runtime.messaging.dead_letters import needs_a_person, waiting_letters
from wsdb_runtime.messaging.events import STAND_IN, Record
from wsdb_runtime.messaging.topics import ORDERS, PROTECTION
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.outbox import outbox


@pytest.fixture
def world(tmp_path):
    with closing((world := world_in(tmp_path)).installation):
        yield world


@pytest.mark.parametrize("change", [flipping(1000), renaming])
async def test_a_replica_that_meets_damage_brings_on_the_check(world, monkeypatch, change):
    monkeypatch.setattr(reconciler, "CHECK_INTERVAL_S", 3600)
    monkeypatch.setattr(reconciler, "LEAST_INTERVAL_S", 0.1)
    async with owning(site := world.installation):
        await until(lambda: summaries_in(site) == sum(map(len, PUBLICATIONS.values())))
        damage(site, PROTECTION, STATION_ID, change)
        async with replicating(site) as replicas:
            assert await until(replicas.version) == 1


def summaries_in(site):
    with site.store("bus").read() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(outbox))


async def test_a_store_put_back_under_a_running_replica_is_followed(world, quick_checks):
    site = world.installation
    (orders := Orders(site.store("registry"))).add(MODEL, "early", "interference")
    with closing(sqlite3.connect(site.folder / "registry.sqlite")) as live:
        live.backup(copy := sqlite3.connect(":memory:"))
        async with replicating(site) as replicas, owning(site):
            orders.lift(MODEL, "early")
            later = Keys(site.store("registry")).create(Role.ADMIN)
            await replicas.are_current()
            copy.backup(live)
            await replicas.agree()
            assert replicas.orders.why_barred(MODEL, "early")
            assert await replicas.keys.find(hash_key(later.key)) is None
    copy.close()


async def test_a_replica_that_cannot_be_mended_refuses(world, quick_checks, monkeypatch):
    monkeypatch.setattr(Checksums, "as_mapping", lambda _: {0: 1})

    def refusal():
        try:
            replicas.follower.check_current()
        except UnavailableError as error:
            return "differs from its owner's tables" in str(error)

    async with replicating(world.installation) as replicas, owning(world.installation):
        await until(refusal)


async def test_steady_writing_is_never_taken_for_a_fault(world, quick_checks):
    orders, before = Orders((site := world.installation).store("registry")), repairs()
    async with replicating(site) as replicas, owning(site):
        for number in range(12):
            orders.add(MODEL, "7", "interference")
            await register(site, str(number % 3), lat=39 + number / 100)
            await replicas.are_current()
            orders.lift(MODEL, "7")
            assert not any(each.differs for each in replicas.follower.agreements.values())
        await replicas.agree()
    assert repairs() == before


@pytest.mark.parametrize("change", [flipping(1000), renaming, lambda _: b"", None])
def test_a_command_mends_a_stations_row_with_no_server(world, change):
    before = world.answer(39.5, -100.5).channels
    damage(world.installation, PROTECTION, STATION_ID, change)
    world.load_stations({}, {"callsign": "KBBB", "channel": 20})
    assert world.answer(39.5, -100.5).channels == before


@pytest.mark.parametrize("edit", [entities.delete(), entities.update().values(entity=b"\xff")])
def test_a_station_that_the_checksum_vouches_for_outlives_damage_to_its_table(world, edit):
    before = [stored.entity for stored in world.in_force()]
    with (store := world.installation.store("ingestion")).write() as connection:
        connection.execute(edit.filter_by(id=STATION_ID))
    Comparison(store, PUBLICATIONS["ingestion"][0]).mend_all(system_clock())
    assert [stored.entity for stored in world.in_force()] == before
    assert world.planner.snapshot.has_stations


async def test_an_order_holds_however_its_device_is_spelt(world):
    orders = Orders((site := world.installation).store("registry"))
    await register(site, "Ab-12")
    assert orders.add("demo-ws1", "aB-12", "interference").registered_devices == 1
    orders.add(MODEL, "AB-12", "interference")
    async with replicating(site) as replicas:
        await replicas.are_current()
        assert replicas.orders.why_barred(MODEL, "Ab-12")
        assert replicas.orders.why_barred("Demo-Ws1", "ab-12 ")
        assert not replicas.orders.why_barred(MODEL, "Ab-123")
        orders.lift(MODEL, "ab-12")
        await replicas.are_current()
        assert (orders.all(), replicas.orders.why_barred(MODEL, "Ab-12")) == ([], None)


@pytest.mark.parametrize(
    "backup", sorted(Path(__file__).parents[3].glob("released/**/*.zip")), ids=lambda p: p.stem
)
def test_a_releases_stores_need_no_repair(backup, tmp_path):
    with zipfile.ZipFile(backup) as archive:
        archive.extractall(tmp_path)
    with closing(Installation(Settings(data_dir=tmp_path))) as site:
        suspects = {
            each.topic.name: keys
            for name, publications in PUBLICATIONS.items()
            for each in publications
            for keys in Comparison(site.store(name), each).suspects(Checksums())
            if keys and not (each.may_start_empty and backup.stem.startswith("0.1.0"))
        }
    assert suspects == {}


async def test_only_a_letter_that_no_check_can_answer_needs_a_person(world):
    site = world.installation
    write(site, Record(ORDERS.name, "damaged", b"\xff"), Record(ORDERS.name, "large", STAND_IN))
    async with replicating(site) as replicas, aclosing(site.new_bus()) as bus:
        await replicas.are_current()
        letters = [each.message for each in await waiting_letters(bus)]
    assert {each.key: needs_a_person(each) for each in letters} == {"damaged": False, "large": True}
