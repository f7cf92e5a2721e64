"""Reaching the brokers, making the topics, and noticing when they change."""

import asyncio
import logging
import math
import ssl
import time
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from aiokafka import AIOKafkaClient, AIOKafkaConsumer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import TopicRefusedError
from wsdb_runtime.messaging.kafka import topic_settings
from wsdb_runtime.messaging.kafka.closed_sockets import guard_closed_sockets
from wsdb_runtime.messaging.kafka.metadata import TopicMetadata, describe
from wsdb_runtime.messaging.kafka.topic_settings import configs_for, fault_in
from wsdb_runtime.messaging.topics import AIRTIME, GRANT_LOG, LEDGERS, TOPICS, Topic
from wsdb_runtime.settings import Settings
from wsdb_runtime.telemetry.metrics import KAFKA_REFUSALS, TOPIC_FAULTS
from wsdb_runtime.tls import RenewingContext

log = logging.getLogger(__name__)

REQUEST_TIMEOUT_MS = 5000
TOPIC_CHECKS, TOPIC_CHECK_INTERVAL_S = 50, 0.1
METADATA_MAX_AGE_S, SETTINGS_MAX_AGE_S = 1, 60
# Release 0.1.0 offered these here.
MOST_EVENT_BYTES = topic_settings.MOST_EVENT_BYTES
COMPACTED_SEGMENT_MS = topic_settings.COMPACTED_SEGMENT_MS

TOO_LARGE = (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError)
_PERMANENT = (*TOO_LARGE, errors.TopicAuthorizationFailedError, errors.PolicyViolationError)
_DISALLOWED = (
    errors.PolicyViolationError,
    errors.InvalidConfigurationError,
    errors.InvalidRequestError,
)


@contextmanager
def as_refusal() -> Iterator[None]:
    try:
        yield
    except _PERMANENT as error:
        KAFKA_REFUSALS.inc()
        cause = "an event over max.message.bytes" if isinstance(error, TOO_LARGE) else repr(error)
        raise TopicRefusedError("bus-refused", f"Kafka refuses: {cause}") from error
    except (errors.KafkaError, OSError) as error:
        raise UnavailableError("bus-unavailable", f"Kafka is unavailable: {error!r}") from error


@dataclass(frozen=True)
class ClusterMetadata:
    id: str
    partitions: dict[str, int]
    """By physical topic name, as they really are: an operator may have made the topics."""
    topic_ids: dict[str, str] = field(default_factory=dict)
    """A topic that is deleted and made again has a new one, even if the cluster's is the same."""
    faults: dict[str, str] = field(default_factory=dict)
    """For each topic that must not be used as it is, why."""
    most_bytes: dict[str, int] = field(default_factory=dict)
    """Each topic's `max.message.bytes`, where Kafka's ACLs let it be read."""

    def partitions_of(self, topic: str) -> list[TopicPartition]:
        return [TopicPartition(topic, number) for number in range(self.partitions[topic])]

    def layout(self, topic: str) -> tuple[str, int]:
        """When this changes, offsets in the topic and the places of its keys mean nothing."""
        return self.topic_ids[topic], self.partitions[topic]


class KafkaConnection:
    def __init__(self, settings: Settings) -> None:
        guard_closed_sockets()
        self.settings = settings
        self.ssl_context = _ssl_context(settings) if settings.kafka_tls else None
        self._cluster = ClusterMetadata("", {})
        self._asked_at = self._settings_checked_at = -math.inf
        self._settings_faults: dict[str, str] = {}
        self._most_bytes: dict[str, int] = {}
        self._last_refusal = ""
        self._client: AIOKafkaClient | None = None
        self._broker_id = 0
        self._is_asking = asyncio.Lock()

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

    async def cluster(self, max_age_s: float = METADATA_MAX_AGE_S) -> ClusterMetadata:
        """Makes any topics that are missing, and checks the settings of the rest."""
        oldest = time.monotonic() - max_age_s
        if self._asked_at < oldest:
            async with self._is_asking:
                if self._asked_at < oldest:
                    await self._refresh()
        return self._cluster

    async def aclose(self) -> None:
        client, self._client = self._client, None
        if client:
            await client.close()

    async def _refresh(self) -> None:
        asked_at = time.monotonic()
        try:
            with as_refusal():
                cluster_id, topics = await self._describe_or_create()
                if not self._cluster.id and topics[self.physical(GRANT_LOG.name)].partitions == 1:
                    await self._grow(GRANT_LOG)  # as release 0.2.0 made it
                ids = {name: each.id for name, each in topics.items()}
                is_due = asked_at - self._settings_checked_at > SETTINGS_MAX_AGE_S
                if is_due or self._settings_faults or ids != self._cluster.topic_ids:
                    await self._check_settings()
                    self._settings_checked_at = asked_at
        except UnavailableError:
            await self.aclose()  # the next try may pick a broker that answers
            raise
        partitions = {name: self._partitions(name, each) for name, each in topics.items()}
        faults = self._settings_faults | self._layout_faults(topics, partitions)
        for name, fault in faults.items() - self._cluster.faults.items():
            log.error("the topic %s cannot be used: %s", name, fault)
        TOPIC_FAULTS.set(len(faults))
        self._cluster, self._asked_at = (
            ClusterMetadata(cluster_id, partitions, ids, faults, self._most_bytes),
            asked_at,
        )

    def _partitions(self, name: str, topic: TopicMetadata) -> int:
        """A topic never shrinks, but one broker can hear of its growth later than another."""
        is_same = self._cluster.topic_ids.get(name) == topic.id
        return max(topic.partitions, self._cluster.partitions[name] if is_same else 1)

    def _layout_faults(
        self, topics: Mapping[str, TopicMetadata], partitions: Mapping[str, int]
    ) -> dict[str, str]:
        airtime, ledgers = self.physical(AIRTIME.name), self.physical(LEDGERS.name)
        faults = {name: "Kafka's ACLs forbid it" for name, t in topics.items() if t.error_code}
        if partitions[airtime] != partitions[ledgers]:
            faults.setdefault(airtime, f"it must have as many partitions as {ledgers}")
        return faults

    async def _describe_or_create(self) -> tuple[str, dict[str, TopicMetadata]]:
        if self._client is None:
            client = AIOKafkaClient(**self.client_options())
            await client.bootstrap()
            self._client, self._broker_id = client, client.get_random_node()
        client, names = self._client, list(map(self.physical, TOPICS))
        for attempt in range(TOPIC_CHECKS):
            cluster_id, topics = await describe(client, self._broker_id, names)
            is_settled = (0, errors.TopicAuthorizationFailedError.errno)
            missing = [name for name, each in topics.items() if each.error_code not in is_settled]
            if not missing:
                return cluster_id, topics
            if attempt == 0:
                await self._create([self._to_make(name, topics) for name in missing])
            await asyncio.sleep(TOPIC_CHECK_INTERVAL_S)
        raise UnavailableError("bus-unavailable", "Kafka is still making the topics")

    def _to_make(self, name: str, existing: Mapping[str, TopicMetadata]) -> Topic[Any]:
        """If one of the pair has grown, the other must come back as large."""
        topic = TOPICS[self.logical(name)]
        if topic not in (pair := (AIRTIME, LEDGERS)):
            return topic
        size = max(existing[self.physical(each.name)].partitions for each in pair)
        return replace(topic, partitions=size or topic.partitions)

    async def _create(self, topics: list[Topic[Any]]) -> None:
        """Makes each topic with the best settings that the broker accepts."""
        replicas, explanations = self.settings.kafka_replication, dict[str, None]()
        untried = {self.physical(each.name): configs_for(each, replicas) for each in topics}
        sizes = {self.physical(each.name): each.partitions for each in topics}
        configs = {name: next(each) for name, each in untried.items()}
        async with self._admin() as admin:
            while configs:
                new = [NewTopic(n, sizes[n], replicas, topic_configs=c) for n, c in configs.items()]
                response, configs = await admin.create_topics(new), {}
                for name, code, explanation in response.topic_errors:
                    if code in (0, errors.TopicAlreadyExistsError.errno):
                        continue
                    explanations[str(explanation).replace(name, "TOPIC")] = None
                    kind = errors.for_code(code)
                    if kind not in _DISALLOWED or not (less := next(untried[name], None)):
                        refusal = f"cannot make the topic {name}: {'; '.join(explanations)}"
                        if refusal != self._last_refusal:  # callers log only an outage's first
                            log.error("%s", refusal)
                        self._last_refusal = refusal
                        raise kind(refusal)
                    configs[name] = less
        if explanations:
            log.warning("topics were made with less than wsdb asks: %s", "; ".join(explanations))

    async def _grow(self, topic: Topic[Any]) -> None:
        """Gives a topic its usual number of partitions, if Kafka allows. It works with fewer."""
        name = self.physical(topic.name)
        try:
            async with self._admin() as admin:
                await admin.create_partitions({name: NewPartitions(topic.partitions)})
        except errors.InvalidPartitionsError:
            pass  # another process has just done it
        except errors.BrokerResponseError as error:
            log.warning("could not give %s %d partitions: %r", name, topic.partitions, error)

    async def _read_configs(self) -> dict[str, dict[str, str]]:
        topics = [ConfigResource(ConfigResourceType.TOPIC, self.physical(name)) for name in TOPICS]
        async with self._admin() as admin:
            (response,) = await admin.describe_configs(topics)
        configs = {}
        for code, explanation, _, name, entries in response.resources:
            if code == errors.TopicAuthorizationFailedError.errno:
                if not self._cluster.id:
                    log.warning("Kafka's ACLs do not let wsdb check the settings of %s", name)
            elif code:
                raise errors.for_code(code)(f"cannot read the settings of {name}: {explanation}")
            else:
                configs[name] = {each[0]: each[1] for each in entries}
        return configs

    async def _check_settings(self) -> None:
        configs = (await self._read_configs()).items()
        faults = ((name, fault_in(TOPICS[self.logical(name)], each)) for name, each in configs)
        self._settings_faults = {name: fault for name, fault in faults if fault}
        self._most_bytes = {name: int(each["max.message.bytes"]) for name, each in configs}

    @asynccontextmanager
    async def _admin(self) -> AsyncIterator[AIOKafkaAdminClient]:
        admin = AIOKafkaAdminClient(**self.client_options())
        try:
            await admin.start()
            yield admin
        finally:
            await admin.close()


def _ssl_context(settings: Settings) -> ssl.SSLContext:
    files = settings.kafka_cert_file, settings.kafka_key_file, settings.kafka_ca_file
    return RenewingContext("Kafka's TLS files", ssl.Purpose.SERVER_AUTH, *files)


async def started_consumer(kafka: KafkaConnection, **options: Any) -> AIOKafkaConsumer:
    """One that commits nothing by itself."""
    consumer = AIOKafkaConsumer(**kafka.client_options() | options, enable_auto_commit=False)
    try:
        await consumer.start()
    except BaseException:
        await stop_consumer(consumer)
        raise
    return consumer


async def stop_consumer(consumer: AIOKafkaConsumer) -> None:
    """A broken one can hang as it stops, or raise its own errors, even CancelledError."""
    with suppress(TimeoutError):
        async with asyncio.timeout(REQUEST_TIMEOUT_MS / 1000):
            await asyncio.gather(consumer.stop(), return_exceptions=True)
