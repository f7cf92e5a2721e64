"""What an operator can do to wsdb's topics. `settings` are those that wsdb itself is given."""

from contextlib import asynccontextmanager

from aiokafka.admin import AIOKafkaAdminClient, NewPartitions
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import for_code
from aiokafka.protocol.admin import CreateAclsRequest

from tests.support.replicas import until
from wsdb_runtime.messaging.kafka.connection import KafkaConnection, started_consumer, stop_consumer
from wsdb_runtime.messaging.topics import USAGE
from wsdb_runtime.settings import Settings


@asynccontextmanager
async def administering(settings, names):
    kafka = KafkaConnection(Settings(**settings))
    admin = AIOKafkaAdminClient(**kafka.client_options())
    try:
        await admin.start()
        yield admin, list(map(kafka.physical, names))
    finally:
        await admin.close()


@asynccontextmanager
async def joining_group(settings, group):
    """Forces a rebalance, as a member that takes none of the group's partitions."""
    kafka = KafkaConnection(Settings(**settings))
    member = await started_consumer(
        kafka, group_id=kafka.physical(group), request_timeout_ms=30_000
    )
    try:
        member.subscribe([kafka.physical(USAGE.name)])
        await until(member.assignment, 30)
        yield
    finally:
        await stop_consumer(member)


async def delete_topics(settings, *names):
    async with administering(settings, names) as (admin, physical):
        for name, code in (await admin.delete_topics(physical)).topic_error_codes:
            if code:
                raise for_code(code)(name)


async def grow_topics(settings, *names):
    """To one more partition than the largest of them has."""
    async with administering(settings, names) as (admin, physical):
        most = max(len(each["partitions"]) for each in await admin.describe_topics(physical))
        await admin.create_partitions(dict.fromkeys(physical, NewPartitions(most + 1)))


async def configure_topic(settings, name, config):
    """Its other settings go back to the broker's."""
    async with administering(settings, [name]) as (admin, (physical,)):
        resource = ConfigResource(ConfigResourceType.TOPIC, physical, config)
        (response,) = await admin.alter_configs([resource])
        assert [code for code, *_ in response.resources] == [0]


async def topic_settings(settings, name):
    """Those that the topic has of its own."""
    async with administering(settings, [name]) as (admin, (physical,)):
        resource, of_the_topic = ConfigResource(ConfigResourceType.TOPIC, physical), 1
        (response,) = await admin.describe_configs([resource])
        ((*_, entries),) = response.resources
        return {each[0]: each[1] for each in entries if each[3] == of_the_topic}


async def deny_writes(settings, name):
    """To clients that do not log in. They may still do everything else."""
    topic, literal, everything, write, deny, allow = 2, 3, 2, 4, 2, 3  # Kafka's own codes
    async with administering(settings, [name]) as (admin, (physical,)):
        for rule in ((everything, allow), (write, deny)):
            request = CreateAclsRequest(topic, physical, literal, "User:ANONYMOUS", "*", *rule)
            response = await admin._send_request(request)
            assert [code for code, _ in response.creation_responses] == [0]
