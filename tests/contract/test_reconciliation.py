"""Whatever happens to an outbox, replicas come to hold what the owner's tables say."""

from contextlib import closing

import pytest

from tests.support.damage import MODEL, STATION_ID, damage, flipping, lifting, world_in
from tests.support.owners import (
    owning,
    register,
    replicating,
)
from tests.support.owners import quick_checks as quick_checks
from tests.support.replicas import write
from wsdb_events.v1.registry_pb2 import ApiKey, Order
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.orders import Orders
from wsdb_runtime.access.keys import hash_key
from wsdb_runtime.access.roles import Role
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.events import Record, seal
from wsdb_runtime.messaging.repairs import repairs_since
from wsdb_runtime.messaging.topics import DEVICES, KEYS, ORDERS, PROTECTION


@pytest.fixture(params=["sqlite", "kafka"])
def site(request, tmp_path):
    settings = {}
    if request.param == "kafka":
        servers = request.getfixturevalue("servers")
        settings = servers.new_database() | servers.new_topics(listener="open")
    with closing(world_in(tmp_path, **settings).installation) as installation:
        yield installation


async def test_every_kind_of_damage_is_mended_at_the_start(site, quick_checks):
    orders, keys = Orders(site.store("registry")), Keys(site.store("registry"))
    damages = {"garbled": lambda _: b"\xff\xff", "lifted": lifting, "deleted": None}
    for serial, change in damages.items():
        orders.add(MODEL, serial, "interference")
        damage(site, ORDERS, f"{MODEL}/{serial}", change)
    await register(site, "7")
    damage(site, DEVICES, f"{MODEL}/7", lambda value: value.replace(b"fleet", b"sleet"))
    damage(site, PROTECTION, STATION_ID, flipping(1000))
    good, forged = keys.create(Role.DEVICE), ApiKey(id="f", key_hash="f", role="admin")
    stray = Order(fcc_id=MODEL, serial="never-ordered")
    write(site, seal(KEYS, "f", forged, began := system_clock()))
    write(site, Record(PROTECTION.name, "", b"\xff"), service="ingestion")
    write(site, seal(ORDERS, f"{MODEL}/never-ordered", stray, began))

    async with replicating(site) as replicas, owning(site):
        await replicas.agree()
        assert all(replicas.orders.why_barred(MODEL, serial) for serial in damages)
        assert not replicas.orders.why_barred(MODEL, "never-ordered")
        assert await replicas.keys.find(hash_key(good.key))
        assert await replicas.keys.find("f") is None
        assert replicas.devices.get(MODEL, "7").account == "fleet"
        assert replicas.version() == 1
    with site.store("registry").read() as connection:
        kept = repairs_since(connection, began)
    assert {(each.subject, each.action, name) for each in kept for name in each.names} == {
        *((ORDERS.name, "sent again", f"{MODEL}/{serial}") for serial in damages),
        (ORDERS.name, "retracted", f"{MODEL}/never-ordered"),
        (DEVICES.name, "sent again", f"{MODEL}/7"),
        (KEYS.name, "retracted", "f"),
    }


async def test_a_lifting_whose_row_was_lost_reaches_a_running_replica(site, quick_checks):
    """No table remembers the order, so only the replica's own comparison can notice."""
    (orders := Orders(site.store("registry"))).add(MODEL, "7", "interference")
    async with replicating(site) as replicas:
        async with owning(site, is_checking=False):
            await replicas.are_current()
        orders.lift(MODEL, "7")
        damage(site, ORDERS, f"{MODEL}/7", None)
        async with owning(site):
            assert replicas.orders.why_barred(MODEL, "7")
            await replicas.agree()
            assert not replicas.orders.why_barred(MODEL, "7")
            assert replicas.version() == 1
