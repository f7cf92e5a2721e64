"""The faults, and their seeded schedule. What a fault kills or pauses, it starts again."""

import asyncio
import random
import signal
import time
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count, islice, product

import psycopg
from aiokafka.errors import KafkaError

from tests.soak.allowances import DAMAGE, DAMAGED_TOPICS, may_be_lost
from tests.soak.deployment import BROKERS, REPLICAS, STALE_AFTER_S
from tests.soak.store_faults import BACKUPS, OutboxRow
from tests.support.topics import delete_topics, grow_topics
from wsdb.routing import ServiceName
from wsdb_runtime.messaging import topics
from wsdb_runtime.storage.store import Store

LONG_S = STALE_AFTER_S + 5  # past the promise, and past a consumer group's session
REJOINING_S, DAMAGE_TRIES = 6, 7
HANDOVER_S = 20  # a session, and time for the other member to commit
SERVERS = [*(f"kafka-{n + 1}" for n in range(BROKERS)), "postgres", "redis"]
SERVICES = [f"{name}-{n + 1}" for name in ServiceName for n in range(REPLICAS)]
GROUPS = ["planning-1", "dutycycle-1", "notification-1", "registry-1", "history-1"]
CONSUMED = {"dutycycle": topics.AIRTIME, "notification": topics.NOTICES_DUE}
HOURS_S, DAYS_S = 7 * 3600, 100 * 86400  # past a booking's end; past the history and the devices
RUNNING_FAST_S, STARTED_FAST_S = 2, 5
WRITES_IN = {"orders": "order", "keys": "revocation", "devices": "registration"}


@dataclass(frozen=True)
class Fault:
    action: str
    target: str = ""
    seconds: float = 0

    def __str__(self):
        if self.action == "leap":
            return f"leap {self.target} by {self.seconds / 3600:g} hours"
        lasting = f" for {self.seconds} s" if self.seconds else ""
        return f"{self.action} {self.target}".strip() + lasting


# Every soak begins with these, so that the shortest meets them whatever its seed.
OPENING = (
    Fault("reset", "kafka", 3),
    Fault("erase", "orders"),
    Fault("flip", "stations"),
    Fault("leap", "ingestion-1", HOURS_S),
    Fault("leap", "registry-1", DAYS_S),
    Fault("restore", "dump"),
)


def schedule(seed, length):
    """The opening, and then faults dealt from shuffled decks, so that a short run meets many."""
    return [*OPENING, *islice(_dealt(seed), length)][:length]


def _dealt(seed):
    """Those that need an audit of their own have fixed places, where one is due anyway."""
    outages, chance = _outages(random.Random(seed)), random.Random(f"{seed} contents")
    damage = _deck(chance, [Fault(*each) for each in product(DAMAGE, DAMAGED_TOPICS)])
    restores = _deck(chance, [Fault("restore", each) for each in BACKUPS])
    leaps = (
        Fault("leap", f"{service}-{chance.randint(1, REPLICAS)}", ahead_s)
        for service, ahead_s in _deck(chance, list(product(ServiceName, (HOURS_S, DAYS_S))))
    )
    places = {9: leaps, 12: damage, 15: leaps, 19: restores, 0: damage}
    for number in count(1):
        yield Fault("wipe") if number % 100 == 55 else next(places.get(number % 25, outages))


def _outages(chance):
    parts, names = SERVERS + SERVICES, list(topics.TOPICS)
    cards = {
        "kill": parts,
        "pause": parts,
        "reset": [*parts, *["kafka"] * 8],
        "stall": ["registry", "ingestion"],
        "rebalance": GROUPS,
        "interrupt": list(CONSUMED),
        "empty": names,
        "grow": names,
    }
    targets = {action: _deck(chance, own) for action, own in cards.items()}
    actions = _deck(
        chance,
        ["kill", "pause", "reset", "empty", "grow"] * 3 + ["stall", "rebalance", "interrupt"],
    )
    while True:
        seconds = {
            "pause": chance.choice([1, 3, LONG_S]),
            "reset": 3,
            "stall": LONG_S,
            "interrupt": HANDOVER_S,
        }
        yield Fault(action := next(actions), next(targets[action]), seconds.get(action, 0))


def _deck(chance, cards):
    while True:
        yield from chance.sample(cards, len(cards))


class Injector:
    def __init__(self, deployment, workload, history, seed):
        self._deployment, self._workload, self._history = deployment, workload, history
        self._chance = random.Random(seed)
        self.damaged_rows = []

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
        part = self._deployment.parts[fault.target]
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

    def _leap(self, fault):
        """The clock leaps under a running process, and then at a start, when its chores are due."""
        part = self._deployment.parts[fault.target]
        part.set_clock(fault.seconds)
        time.sleep(RUNNING_FAST_S)
        self._deployment.parts["postgres"].child.wait_until_ready()
        self._kill(fault)
        part.child.wait_until_ready()
        time.sleep(STARTED_FAST_S)
        part.set_clock(0)

    def _damage(self, fault):
        """Damages rows while the relay is held, and empties their topic so that they are sent."""
        topic, damaged = DAMAGED_TOPICS[fault.target], self._history.faults[-1].damaged
        for _ in range(DAMAGE_TRIES):
            with self._relay_turn(topic.owner) as connection:
                if kind := WRITES_IN.get(fault.target):
                    keys = self._sent_and_unsent(kind)
                else:
                    query = "SELECT name, id FROM wsdb_ingestion.entities WHERE name LIKE 'DEMO-__'"
                    keys = [self._chance.choice(sorted(connection.execute(query)))]
                if keys:
                    self._administer(delete_topics, topic.name)
                    for subject, key in keys:
                        self.damaged_rows.append(row := OutboxRow(self._deployment, topic, key))
                        damaged[subject] = getattr(row, fault.action)(self._chance)
                    return
            time.sleep(LONG_S)  # a registration needs a current replica, and so the relay
        raise AssertionError(f"no {kind} was acknowledged while the relay was held")

    _flip = _erase = _damage

    def _sent_and_unsent(self, kind):
        """The subject and event key of an earlier write, and of one that is not yet relayed."""
        now, writes = time.monotonic(), self._history.writes

        def acknowledged():
            return [each for each in writes if each.kind == kind and each.acknowledged_at]

        while not (unsent := next((w for w in acknowledged() if w.sent_at > now), None)):
            if time.monotonic() > now + LONG_S:
                return []
            time.sleep(0.05)
        earlier = [
            w for w in acknowledged() if w.sent_at < now and not may_be_lost(self._history, w)
        ]
        chosen = [*self._chance.sample(earlier, min(1, len(earlier))), unsent]
        return [(each.subject, self._workload.event_key(each)) for each in chosen]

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
            yield connection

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
