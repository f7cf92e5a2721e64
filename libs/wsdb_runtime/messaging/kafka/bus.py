"""The bus, on Apache Kafka."""

from collections.abc import Mapping, Sequence
from typing import Any

from wsdb_runtime.messaging.bus import Consumer, Reader, Table
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.kafka.connection import KafkaConnection
from wsdb_runtime.messaging.kafka.groups import group_of, standings
from wsdb_runtime.messaging.kafka.producer import Producer
from wsdb_runtime.messaging.kafka.reader import KafkaReader
from wsdb_runtime.messaging.kafka.relay import Relay
from wsdb_runtime.messaging.strays import Settler
from wsdb_runtime.messaging.topics import Topic
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.store import Store


class KafkaBus:
    def __init__(self, settings: Settings) -> None:
        self._kafka = KafkaConnection(settings)
        self._producer = Producer(self._kafka)
        self._relays: dict[Store, Relay] = {}

    def reader(self, topics: Sequence[Topic[Any]]) -> Reader:
        return KafkaReader(self._kafka, [topic.name for topic in topics])

    def table(self, topic: Topic[Any]) -> Table:
        from wsdb_runtime.messaging.kafka.agents import FaustTable  # commands do not need Faust

        return FaustTable(self, topic)

    async def send(self, records: Sequence[Record]) -> None:
        await self._producer.send(records)

    async def consume(self, service: str, consumers: Sequence[Consumer[Any]]) -> None:
        from wsdb_runtime.messaging.kafka.agents import run_agents

        # A consumer with a table keeps its state in Kafka, where no restore takes it back.
        stores = [] if any(each.table for each in consumers) else self._relays
        store = next((each for each in stores if each.service == service), None)
        await run_agents(self, self._kafka, service, consumers, store)

    async def relay(self, store: Store) -> None:
        await self._relay(store).run()

    async def wait_until_relayed(self, store: Store) -> None:
        await self._relay(store).wait_until_relayed()

    def settle_strays_with(self, store: Store, settlers: Mapping[str, Settler]) -> None:
        self._relay(store).settlers = settlers

    async def search_for_strays(self, store: Store, topic: Topic[Any]) -> None:
        await self._relay(store).search(topic.name)

    async def outbox_depth(self, store: Store) -> int:
        return await self._relay(store).depth()

    async def lags(self, service: str, topics: Sequence[Topic[Any]]) -> dict[str, int]:
        kafka, cluster = self._kafka, await self._kafka.cluster()
        partitions = [p for t in topics for p in cluster.partitions_of(kafka.physical(t.name))]
        lags = dict.fromkeys((topic.name for topic in topics), 0)
        for each in await standings(kafka, group_of(kafka, service), partitions):
            lags[kafka.logical(each.partition.topic)] += each.lag
        return lags

    async def aclose(self) -> None:
        await self._producer.aclose()
        await self._kafka.aclose()

    def _relay(self, store: Store) -> Relay:
        if store not in self._relays:
            self._relays[store] = Relay(self._kafka, self.send, store)
        return self._relays[store]
