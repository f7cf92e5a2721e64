"""Reaching the brokers, and making the topics."""

import asyncio
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from aiokafka import AIOKafkaConsumer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, for_code

from wsdb_runtime.errors import InvalidInputError, UnavailableError
from wsdb_runtime.kafka.closed_sockets import guard_closed_sockets
from wsdb_runtime.settings import Settings
from wsdb_runtime.topics import TOPICS, Topic

REQUEST_TIMEOUT_MS = 5000
TOPIC_CHECKS, TOPIC_CHECK_INTERVAL_S = 50, 0.1
MOST_EVENT_BYTES = 20 << 20  # the largest boundary that can be imported, and a dead letter of it
# Compaction skips the open segment, so segments must close for a new replica to start quickly.
COMPACTED_SEGMENT_MS = 6 * 3600 * 1000


@contextmanager
def as_refusal() -> Iterator[None]:
    try:
        yield
    except (KafkaError, OSError) as error:
        raise UnavailableError("bus-unavailable", f"Kafka is unavailable: {error!r}") from error


@dataclass(frozen=True)
class Cluster:
    id: str
    partitions: dict[str, int]
    """By physical topic name, as they really are: an operator may have made the topics."""


class Connection:
    def __init__(self, settings: Settings) -> None:
        guard_closed_sockets()
        self.settings = settings
        self.ssl_context = _ssl_context(settings) if settings.kafka_tls else None
        self._cluster: Cluster | None = None
        self._is_connecting = asyncio.Lock()

    def physical(self, topic_name: str) -> str:
        return self.settings.kafka_prefix + topic_name

    def logical(self, physical_name: str) -> str:
        return physical_name.removeprefix(self.settings.kafka_prefix)

    def client_options(self) -> dict[str, Any]:
        settings, transport = self.settings, "SSL" if self.ssl_context else "PLAINTEXT"
        options = {
            "bootstrap_servers": settings.kafka_brokers,
            "client_id": "wsdb",
            "request_timeout_ms": REQUEST_TIMEOUT_MS,
            "security_protocol": transport,
            "ssl_context": self.ssl_context,
        }
        if settings.kafka_username:
            options["security_protocol"] = f"SASL_{transport}"
            options["sasl_mechanism"] = settings.kafka_sasl_mechanism
            options["sasl_plain_username"] = settings.kafka_username
            options["sasl_plain_password"] = settings.kafka_password.get_secret_value()
        return options

    async def cluster(self) -> Cluster:
        """The first call makes any topics that are missing."""
        async with self._is_connecting:
            if self._cluster is None:
                admin = AIOKafkaAdminClient(**self.client_options())
                with as_refusal():
                    try:
                        await admin.start()
                        self._cluster = await self._prepare(admin)
                    finally:
                        await admin.close()
            return self._cluster

    async def _prepare(self, admin: AIOKafkaAdminClient) -> Cluster:
        existing = set(await admin.list_topics())
        if missing := [t for t in TOPICS.values() if self.physical(t.name) not in existing]:
            response = await admin.create_topics(list(map(self._definition, missing)))
            for _, code, *_ in response.topic_errors:
                if code not in (0, TopicAlreadyExistsError.errno):
                    raise for_code(code)
        for _ in range(TOPIC_CHECKS):
            described = {
                each["topic"]: len(each["partitions"]) for each in await admin.describe_topics()
            }
            if all(described.get(self.physical(name)) for name in TOPICS):
                return Cluster((await admin.describe_cluster())["cluster_id"], described)
            await asyncio.sleep(TOPIC_CHECK_INTERVAL_S)
        raise UnavailableError("bus-unavailable", "Kafka is still making the topics")

    def _definition(self, topic: Topic[Any]) -> NewTopic:
        replicas = self.settings.kafka_replication
        config = {"max.message.bytes": MOST_EVENT_BYTES, "min.insync.replicas": min(2, replicas)}
        if topic.retention is None:
            kept = {"cleanup.policy": "compact", "segment.ms": COMPACTED_SEGMENT_MS}
        else:
            kept = {"retention.ms": int(topic.retention.total_seconds() * 1000)}
        texts = {name: str(value) for name, value in (config | kept).items()}
        return NewTopic(self.physical(topic.name), topic.partitions, replicas, topic_configs=texts)


def _ssl_context(settings: Settings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.kafka_ca_file)
        if settings.kafka_cert_file:
            context.load_cert_chain(settings.kafka_cert_file, settings.kafka_key_file)
    except OSError as error:
        raise InvalidInputError(
            "bad-setting", f"Kafka's TLS files cannot be used: {error}"
        ) from error
    return context


async def stop_consumer(consumer: AIOKafkaConsumer) -> None:
    """A broken one can hang as it stops, or raise its own errors, even CancelledError."""
    with suppress(TimeoutError):
        async with asyncio.timeout(REQUEST_TIMEOUT_MS / 1000):
            await asyncio.gather(consumer.stop(), return_exceptions=True)
