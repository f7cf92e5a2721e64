"""How far a relay has come in each topic, kept among its store's cursors."""

from collections import defaultdict
from dataclasses import dataclass, field

import sqlalchemy as sa

from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import upsert


@dataclass
class TopicProgress:
    layout: int = 0
    """A digest of the ids and sizes of the Kafka topics for which the rest holds."""
    sequence: int = 0
    """Of the last event in the outbox that Kafka has."""
    ends: dict[int, int] = field(default_factory=dict)
    """By partition, the offset after the last record that the relay has accounted for."""


class RelayProgress:
    def __init__(self, connection: sa.Connection, kafka_prefix: str) -> None:
        self._connection, self._prefix = connection, f"relay/topics/{kafka_prefix}/"
        name, number = outbox.cursors.c.name, outbox.cursors.c.sequence
        query = sa.select(name, number).where(name.startswith(self._prefix, autoescape=True))
        self._stored = {each.removeprefix(self._prefix): n for each, n in connection.execute(query)}
        self.heartbeat_at_ms: int = self._stored.get("heartbeat", 0)
        self.topics: dict[str, TopicProgress] = defaultdict(TopicProgress)
        for path, value in self._stored.items():
            match path.split("/"):
                case [topic, "layout"]:
                    self.topics[topic].layout = value
                case [topic, "sequence"]:
                    self.topics[topic].sequence = value
                case [topic, "end", partition]:
                    self.topics[topic].ends[int(partition)] = value

    def unsent(self) -> dict[str, int]:
        """The topics that have events waiting, each with the sequence number of its last."""
        newest = outbox.newest_by_topic(self._connection)
        return {name: last for name, last in newest.items() if last > self.topics[name].sequence}

    def save(self) -> None:
        values = {"heartbeat": self.heartbeat_at_ms}
        for name, topic in self.topics.items():
            values |= {f"{name}/layout": topic.layout, f"{name}/sequence": topic.sequence}
            values |= {f"{name}/end/{partition}": end for partition, end in topic.ends.items()}
        changed = sorted(values.items() - self._stored.items())
        rows = [{"name": self._prefix + path, "sequence": value} for path, value in changed]
        upsert(self._connection, outbox.cursors, rows)
