"""Telling which records of a topic count, when an old one could be taken for the newest.

A relay that was paused, or a request that timed out, can deliver old events after newer ones. So a
relay writes on each record the offset at which it should land, and one that lands elsewhere is
void. And when a topic grows, keys move: what is left in a key's old partition is void too. Either
way the relay sends the events again.
"""

from typing import Any

from wsdb_runtime.messaging.kafka.partitions import home_of
from wsdb_runtime.messaging.topics import REBUILT_FROM, Topic

OFFSET_HEADER = "wsdb-offset"


def offset_header(offset: int) -> tuple[str, bytes]:
    return OFFSET_HEADER, b"%d" % offset


def intended_offset(message: Any) -> bytes | None:
    """None for a record that no relay sent. `message` is aiokafka's or Faust's."""
    return dict(message.headers or ()).get(OFFSET_HEADER)


def is_void(topic: Topic[Any], message: Any, partitions: int) -> bool:
    intended = intended_offset(message)
    if intended is not None and intended != b"%d" % message.offset:
        return True
    is_refilled = topic.owner is not None or topic.name in REBUILT_FROM
    if intended is None and not (is_refilled and topic.retention is None):
        return False  # nothing would send it again
    return bool(message.partition != home_of(topic.name, message.key or b"", partitions))
