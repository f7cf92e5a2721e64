from tests.services.wsdb_ingestion.registrations.test_plausibility import REAL, START
from tests.support.worlds import ADMIN, World
from wsdb_ingestion.registrations.holders import announce_earlier_holders
from wsdb_runtime.messaging.topics import BOOKING_HOLDERS
from wsdb_runtime.storage import outbox


def test_the_holders_of_the_first_releases_bookings_are_announced_once(tmp_path):
    world, events = World(tmp_path), outbox.outbox
    for subject in ("microphones", "telemetry-facilities"):
        world.register(subject, **REAL[subject])
    with world.installation.store("ingestion").write() as connection:
        connection.execute(events.delete().filter_by(topic=BOOKING_HOLDERS.name))
        for _ in range(2):
            announce_earlier_holders(connection, START)
        (row,) = connection.execute(events.select().filter_by(topic=BOOKING_HOLDERS.name))
    (booking,) = world.in_force("microphone")
    assert row.key == booking.id
    assert ADMIN.account.encode() in row.value
