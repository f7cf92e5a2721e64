"""Each way of logging in to Kafka, by all three of our clients: producer, reader and Faust."""

from contextlib import aclosing
from datetime import UTC, datetime

import pytest
import trustme

from tests.support.replicas import until
from wsdb_events.v1.airtime_pb2 import AirtimeReport
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import Consumer, read_to_end
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.kafka.bus import KafkaBus
from wsdb_runtime.messaging.topics import AIRTIME
from wsdb_runtime.settings import Settings

RECORD = seal(AIRTIME, "a", AirtimeReport(), datetime.now(UTC))


async def check_works(settings):
    handled = []

    async def handle(events):
        handled.extend(event.key for event in events)

    async with aclosing(KafkaBus(Settings(**settings))) as bus:
        await bus.send([RECORD])
        assert [record.value async for record in read_to_end(bus, AIRTIME)] == [RECORD.value]
        async with Supervisor([lambda: bus.consume("test", [Consumer(AIRTIME, handle)])]).running():
            assert await until(lambda: handled) == ["a"]


async def check_refused(settings):
    async with aclosing(KafkaBus(Settings(**settings))) as bus:
        with pytest.raises(UnavailableError, match="Unable to bootstrap"):
            await bus.send([RECORD])


@pytest.mark.long
@pytest.mark.parametrize("mechanism", ["SCRAM-SHA-256", "SCRAM-SHA-512"])
async def test_scram_works_with_the_right_password_alone(servers, mechanism):
    settings = servers.new_topics() | servers.new_scram_user(mechanism)
    await check_works(settings)
    await check_refused(settings | {"kafka_password": "wrong"})


async def test_a_client_certificate_works_where_the_broker_demands_one(servers):
    settings = servers.new_topics(listener="certificate")
    await check_works(settings)
    await check_refused(settings | {"kafka_cert_file": None, "kafka_key_file": None})


async def test_a_renewed_authority_and_client_certificate_are_used_without_a_restart(
    servers, tmp_path
):
    settings, stranger = servers.new_topics(listener="certificate"), trustme.CA()
    files = {name: tmp_path / name for name in settings if name.endswith("_file")}
    for path in files.values():
        stranger.issue_cert("wsdb.example.com").private_key_and_cert_chain_pem.write_to_path(path)
    files["kafka_key_file"].write_bytes(files["kafka_cert_file"].read_bytes())
    async with aclosing(KafkaBus(Settings(**settings | files))) as bus:
        with pytest.raises(UnavailableError, match="Unable to bootstrap"):
            await bus.send([RECORD])
        for name, path in files.items():
            path.write_bytes(settings[name].read_bytes())
        await bus.send([RECORD])
