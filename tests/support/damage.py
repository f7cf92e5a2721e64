"""A small site, and ways to damage the rows of its outboxes."""

import sqlalchemy as sa

from tests.support.worlds import World
from wsdb_events.v1.envelope_pb2 import Envelope
from wsdb_events.v1.registry_pb2 import Order
from wsdb_runtime.storage.outbox import outbox

MODEL, STATION_ID = "DEMO-WS1", "wavedb/tv-station/KAAA/30/1"


def world_in(folder, **settings):
    world = World(folder, reach=1, **settings)
    world.load_stations({}, {"callsign": "KBBB", "channel": 20})
    return world


def damage(site, topic, key, change):
    """`change` makes the row's new value from its old one. None deletes the row."""
    with site.store(topic.owner).write() as connection:
        own = {"topic": topic.name, "key": key}
        value = connection.scalar(sa.select(outbox.c.value).filter_by(**own))
        edit = outbox.update().values(value=change(value)) if change else outbox.delete()
        assert connection.execute(edit.filter_by(**own)).rowcount == 1


def flipping(at):
    return lambda value: value[:at] + bytes([value[at] ^ 1]) + value[at + 1 :]


def lifting(value):
    envelope = Envelope.FromString(value)
    envelope.payload += Order(is_lifted=True).SerializeToString()
    return envelope.SerializeToString()


def renaming(value):
    return value.replace(b"KAAA", b"KAAC", 1)
