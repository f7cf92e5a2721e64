"""Fixed devices all over the country, registered in bulk."""

import random
from collections.abc import Iterator, Sequence
from itertools import islice

from benchmarks.measure import Product
from wsdb.offline.planner import Planner
from wsdb.simulation.fleet import HEIGHTS_M, Fleet, Member, MemberKind, low_places
from wsdb_directory.search import search_text
from wsdb_events.v1 import protection_pb2, registry_pb2
from wsdb_geo.earth import Position
from wsdb_registry import tables
from wsdb_registry.certified.models import certified_fcc_ids
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.events import Record, seal
from wsdb_runtime.messaging.topics import DEVICES, device_key
from wsdb_runtime.storage import outbox

ACCOUNT = "bench"
CONTACT = {"name": "Bench", "address": "None", "phone": "202-555-0100", "email": "a@example.com"}
TOWNS, TOWN_RADIUS_DEG = 20_000, 0.04
AT_ONCE = 10_000


def fixed_fleet(wsdb: Product, size: int) -> Fleet:
    """No two are at one place."""
    rng = random.Random(1)
    with wsdb.installation() as installation:
        towns = list(islice(low_places(Planner(installation), rng), min(size, TOWNS)))
        with installation.store("registry").read() as connection:
            fcc_id = certified_fcc_ids(connection)[0]

    def member(number: int) -> Member:
        town = towns[number % len(towns)]
        place = (round(each + rng.uniform(-1, 1) * TOWN_RADIUS_DEG, 6) for each in town)
        return Member(MemberKind.FIXED, f"SN-{number:09}", Position(*place), rng.choice(HEIGHTS_M))

    return Fleet(fcc_id, wsdb.key("device", ACCOUNT), list(map(member, range(size))))


def register(wsdb: Product, fleet: Fleet, members: Sequence[Member]) -> None:
    """Straight into the registry's store, as so many registrations would leave it."""
    common = {"fcc_id": fleet.fcc_id, "account": ACCOUNT, "haat_m": 0, "revision": 1}
    common |= {"owner_name": "Bench", "owner_digest": bytes(8), "contact": CONTACT, "flags": []}
    common |= {"is_flagged": False, "registered_at": system_clock()}
    rows = [
        common
        | each.place._asdict()
        | {"serial": each.serial, "agl_m": each.height_m}
        | {"search_text": search_text(fleet.fcc_id, each.serial, common["owner_name"])}
        for each in members
    ]
    with wsdb.installation() as installation, installation.store("registry").write() as connection:
        connection.execute(tables.devices.insert(), rows)
        for records in device_events(fleet, members):
            outbox.append(connection, records)


def device_events(fleet: Fleet, members: Sequence[Member]) -> Iterator[list[Record]]:
    def event(member: Member) -> Record:
        device = registry_pb2.FixedDevice(
            fcc_id=fleet.fcc_id,
            serial=member.serial,
            account=ACCOUNT,
            site=protection_pb2.Position(**member.place._asdict()),
            agl_m=member.height_m,
            revision=1,
            owner_digest=bytes(8),
        )
        return seal(DEVICES, device_key(fleet.fcc_id, member.serial), device, system_clock())

    for start in range(0, len(members), AT_ONCE):
        yield list(map(event, members[start : start + AT_ONCE]))
