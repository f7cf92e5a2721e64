"""Lets a simulated fleet in, under an account of its own, and clears it away afterwards."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from wsdb.environment import wait_until_relayed
from wsdb.installation import Installation
from wsdb.offline.planner import Planner
from wsdb.simulation.fleet import Fleet, low_places, members_of
from wsdb_registry import tables
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.certified.models import certified_fcc_ids
from wsdb_registry.devices.registrations import Devices
from wsdb_runtime.access.roles import Role
from wsdb_runtime.errors import ConflictError

ACCOUNT = "simulation"


@contextmanager
def enrolled_fleet(installation: Installation, size: int, seed: int) -> Iterator[Fleet]:
    store, rng = installation.store("registry"), random.Random(seed)
    members = members_of(size, low_places(Planner(installation), rng), rng)
    with store.read() as connection:
        fcc_ids = certified_fcc_ids(connection)
    if not fcc_ids:
        raise ConflictError("not-certified", "import a list of certified FCC IDs first")
    key, serials = Keys(store).create(Role.DEVICE, ACCOUNT), {each.serial for each in members}
    try:
        wait_until_relayed(installation, "registry")
        yield Fleet(fcc_ids[0], key.key, members)
    finally:
        Keys(store).revoke(key.id)
        devices, ours = (
            Devices(store, installation.rules),
            sa.select(tables.devices).filter_by(account=ACCOUNT),
        )
        with store.write() as connection:
            for row in connection.execute(ours).mappings().all():
                if row["serial"] in serials:
                    devices.remove(connection, dict(row), "the simulation ended")
