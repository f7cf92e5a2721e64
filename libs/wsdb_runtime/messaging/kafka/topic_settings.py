"""The settings that wsdb's topics need. An operator may have made them, or changed them since."""

from collections.abc import Mapping
from typing import Any

from wsdb_runtime.messaging.topics import Topic

LEAST_MESSAGE_BYTES = 1_000_000  # Kafka's default, which holds any batch of small events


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
