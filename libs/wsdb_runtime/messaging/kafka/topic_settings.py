"""The settings that wsdb's topics need. An operator may have made them, or changed them since."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from wsdb_runtime.messaging.topics import Topic

MOST_EVENT_BYTES = 20 << 20  # the largest boundary that can be imported, and a dead letter of it
LEAST_MESSAGE_BYTES = 1_000_000  # Kafka's default, which holds any batch of small events
# Compaction skips the open segment, so segments must close for a new replica to start quickly.
COMPACTED_SEGMENT_MS = 6 * 3600 * 1000


def configs_for(topic: Topic[Any], replicas: int) -> Iterator[dict[str, str]]:
    """Yields the settings to make a topic with, best first. A managed Kafka refuses some.

    None leaves a setting to the broker. Durability is given up last.
    """
    choices: dict[str, list[object]] = {
        "min.insync.replicas": [min(2, replicas), None],
        "max.message.bytes": [MOST_EVENT_BYTES, 8 << 20, 4 << 20, 2 << 20, None],
    }
    if topic.retention is None:
        choices |= {"cleanup.policy": ["compact"], "segment.ms": [COMPACTED_SEGMENT_MS, None]}
    else:
        kept_ms = int(topic.retention.total_seconds() * 1000)
        choices |= {"cleanup.policy": ["delete"], "retention.ms": [kept_ms]}
    for values in product(*choices.values()):
        yield {name: str(each) for name, each in zip(choices, values, strict=True) if each}


def fault_in(topic: Topic[Any], config: Mapping[str, str]) -> str | None:
    """What is wrong, if these settings would lose the topic's events or refuse its batches."""
    policies = {each.strip() for each in config["cleanup.policy"].split(",")}
    is_unlimited = int(config["retention.ms"]) < 0 and int(config["retention.bytes"]) < 0
    if topic.retention is None and "delete" in policies and not is_unlimited:
        return "Kafka would delete what is still in force; set cleanup.policy=compact"
    if topic.retention is not None and "compact" in policies:
        return "Kafka would drop events that share a key; set cleanup.policy=delete"
    if int(config["max.message.bytes"]) < LEAST_MESSAGE_BYTES:
        return f"max.message.bytes must be at least {LEAST_MESSAGE_BYTES}"
    return None
