"""The faults, and their seeded schedule. What a fault kills or pauses, it starts again."""

import asyncio
import random
import signal
import time
from contextlib import closing, suppress
from dataclasses import dataclass

from aiokafka.errors import KafkaError

from tests.soak.deployment import BROKERS, REPLICAS, STALE_AFTER_S
from tests.support.topics import delete_topics, grow_topics
from wsdb_cli.service_names import ServiceName
from wsdb_runtime import topics
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.store import Store

LONG_S = STALE_AFTER_S + 5  # past the promise, and past a consumer group's session
SERVERS = [*(f"kafka-{n + 1}" for n in range(BROKERS)), "postgres", "redis"]
SERVICES = [f"{name}-{n + 1}" for name in ServiceName for n in range(REPLICAS)]
CONSUMED = {
    "availability": topics.PLANS.name,
    "registry": topics.ASSESSMENTS.name,
    "notification": topics.NOTICES_DUE.name,
    "dutycycle": topics.AIRTIME.name,
}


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
        "rebalance": deck(list(CONSUMED)),
        "empty": deck(names),
        "grow": deck(names),
    }
    actions = deck(
        ["kill", "pause", "reset", "empty", "grow", "rebalance"] * 2 + ["reset", "stall"]
    )
    for number in range(1, count + 1):
        if number % 100 == 50:
            yield Fault("wipe")
            continue
        seconds = {"pause": chance.choice([1, 3, LONG_S]), "reset": 3, "stall": LONG_S}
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
        """Takes the relay's turn, so that its service goes on accepting what goes nowhere."""
        self._deployment.parts["postgres"].child.wait_until_ready()
        with closing(Store.on_postgres(fault.target, self._deployment.database_url)) as store:
            deadline = time.monotonic() + fault.seconds
            while time.monotonic() < deadline:
                with suppress(UnavailableError), store.turn("relay") as connection:
                    while connection and time.monotonic() < deadline:
                        connection.exec_driver_sql("SELECT pg_sleep(1)")
                time.sleep(0.01)

    def _reset(self, fault):
        is_all = fault.target == "kafka"
        parts = self._deployment.brokers if is_all else [self._deployment.parts[fault.target]]
        deadline = time.monotonic() + fault.seconds
        while time.monotonic() < deadline:
            for part in parts:
                part.reset_connections()
            time.sleep(0.1)

    def _rebalance(self, fault):
        """A member leaves and joins, just as the group has lost its offsets with its topic."""
        part = self._deployment.replicas(fault.target)[0]
        self._administer(delete_topics, CONSUMED[fault.target])
        part.child.stop()
        part.child.start()

    def _empty(self, fault):
        self._administer(delete_topics, fault.target)

    def _grow(self, fault):
        self._administer(grow_topics, *_with_partner(fault.target))

    def _wipe(self, _fault):
        self._deployment.wipe_kafka()
        for part in self._deployment.brokers:
            part.child.start()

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
