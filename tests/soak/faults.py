"""The faults, and their seeded schedule. What a fault kills or pauses, it starts again."""

import asyncio
import random
import signal
import time
from contextlib import contextmanager
from dataclasses import dataclass

import psycopg
from aiokafka.errors import KafkaError

from tests.soak.deployment import BROKERS, REPLICAS, STALE_AFTER_S
from tests.support.topics import delete_topics, grow_topics
from wsdb.routing import ServiceName
from wsdb_runtime.messaging import topics
from wsdb_runtime.storage.store import Store

LONG_S = STALE_AFTER_S + 5  # past the promise, and past a consumer group's session
REJOINING_S = 6
HANDOVER_S = 20  # a session, and time for the other member to commit
SERVERS = [*(f"kafka-{n + 1}" for n in range(BROKERS)), "postgres", "redis"]
SERVICES = [f"{name}-{n + 1}" for name in ServiceName for n in range(REPLICAS)]
GROUPS = ["availability", "dutycycle", "notification", "registry"]
CONSUMED = {"dutycycle": topics.AIRTIME, "notification": topics.NOTICES_DUE}


@dataclass(frozen=True)
class Fault:
    action: str
    target: str = ""
    seconds: float = 0

    def __str__(self):
        return f"{self.action} {self.target}".strip() + f" for {self.seconds} s" * bool(
            self.seconds
        )


def schedule(seed, count):
    """Actions and targets are dealt from shuffled decks, so that a short run meets many."""
    chance = random.Random(seed)

    def deck(cards):
        while True:
            yield from chance.sample(cards, len(cards))

    parts, names = SERVERS + SERVICES, list(topics.TOPICS)
    targets = {
        "kill": deck(parts),
        "pause": deck(parts),
        "reset": deck([*parts, *["kafka"] * 8]),
        "stall": deck(["registry", "ingestion"]),
        "rebalance": deck(GROUPS),
        "interrupt": deck(list(CONSUMED)),
        "empty": deck(names),
        "grow": deck(names),
    }
    actions = deck(
        ["kill", "pause", "reset", "empty", "grow"] * 3 + ["stall", "rebalance", "interrupt"]
    )
    for number in range(1, count + 1):
        if number % 100 == 50:
            yield Fault("wipe")
            continue
        seconds = {
            "pause": chance.choice([1, 3, LONG_S]),
            "reset": 3,
            "stall": LONG_S,
            "interrupt": HANDOVER_S,
        }
        yield Fault(action := next(actions), next(targets[action]), seconds.get(action, 0))


class Injector:
    def __init__(self, deployment):
        self._deployment = deployment

    def inject(self, fault):
        getattr(self, f"_{fault.action}")(fault)

    def _kill(self, fault):
        (part := self._deployment.parts[fault.target]).kill()
        part.child.start()

    def _pause(self, fault):
        (part := self._deployment.parts[fault.target]).signal(signal.SIGSTOP)
        time.sleep(fault.seconds)
        part.signal(signal.SIGCONT)

    def _stall(self, fault):
        """The service goes on accepting writes, which go nowhere."""
        with self._relay_turn(fault.target):
            time.sleep(fault.seconds)

    def _reset(self, fault):
        is_all = fault.target == "kafka"
        parts = self._deployment.brokers if is_all else [self._deployment.parts[fault.target]]
        deadline = time.monotonic() + fault.seconds
        while time.monotonic() < deadline:
            for part in parts:
                part.reset_connections()
            time.sleep(0.1)

    def _rebalance(self, fault):
        """A member leaves and joins, as in a rolling upgrade."""
        part = self._deployment.replicas(fault.target)[0]
        part.child.stop()
        part.child.start()

    def _interrupt(self, fault):
        """Hands over partitions whose first events are waiting, with no offset committed."""
        topic, (first, _) = CONSUMED[fault.target], self._deployment.replicas(fault.target)
        with self._relay_turn(topic.owner):
            self._administer(delete_topics, topic.name)
            time.sleep(REJOINING_S)
            first.signal(signal.SIGSTOP)
        time.sleep(fault.seconds)
        first.signal(signal.SIGCONT)

    def _empty(self, fault):
        self._administer(delete_topics, fault.target)

    def _grow(self, fault):
        self._administer(grow_topics, *_with_partner(fault.target))

    def _wipe(self, _fault):
        self._deployment.wipe_kafka()
        for part in self._deployment.brokers:
            part.child.start()

    @contextmanager
    def _relay_turn(self, service):
        """Takes the lock for which the service's relays take turns."""
        self._deployment.parts["postgres"].child.wait_until_ready()
        with psycopg.connect(url := self._deployment.database_url, autocommit=True) as connection:
            lock_id = Store.on_postgres(service, url)._lock_id("relay")
            connection.execute("SELECT pg_advisory_lock(%s)", [lock_id])
            yield

    def _administer(self, change, *names):
        deadline = time.monotonic() + 120
        while True:
            try:
                return asyncio.run(change(self._deployment.kafka_settings, *names))
            except (KafkaError, OSError):
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.5)


def _with_partner(name):
    """These two must have as many partitions as each other."""
    pair = topics.AIRTIME.name, topics.LEDGERS.name
    return pair if name in pair else (name,)
