"""Putting a message in its envelope, and taking it out."""

import random
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Generic, NamedTuple

from google.protobuf.message import DecodeError, Message

from wsdb_events.v1.envelope_pb2 import Envelope
from wsdb_runtime.topics import M, Topic
from wsdb_runtime.tracing import current_trace_context

_EPOCH = datetime.fromtimestamp(0, UTC)


class Record(NamedTuple):
    topic: str
    key: str
    value: bytes
    position: str = ""
    """Where the bus found it. Empty for one that has not been sent."""


@dataclass(frozen=True, slots=True)
class Event(Generic[M]):
    key: str
    message: M
    envelope: Envelope

    @property
    def time(self) -> datetime:
        time = self.envelope.time
        return _EPOCH + timedelta(0, time.seconds, time.nanos // 1000)


class UnreadableEventError(Exception):
    pass


def seal(topic: Topic[M], key: str, message: M, time: datetime) -> Record:
    payload = message.SerializeToString(deterministic=True)
    return Record(topic.name, key, enveloped(type(message), payload, time, current_trace_context()))


def enveloped(
    message_type: type[Message], payload: bytes, time: datetime, trace_context: Mapping[str, str]
) -> bytes:
    envelope = Envelope()
    envelope.id, envelope.payload = _new_uuid(), payload
    for name, value in trace_context.items():
        envelope.trace_context[name] = value
    # Protobuf reads two messages, one after the other, as one.
    return envelope.SerializeToString() + _stamp(message_type.DESCRIPTOR.full_name, time)


@lru_cache(64)
def _stamp(type_name: str, time: datetime) -> bytes:
    return Envelope(type=type_name, time=time).SerializeToString()


def _new_uuid() -> str:
    """Version 4. It need not be secret, and `uuid4` makes a system call."""
    digits = f"{random.getrandbits(128):032x}"
    return f"{digits[:8]}-{digits[8:12]}-4{digits[13:16]}-a{digits[17:20]}-{digits[20:]}"


def unseal(topic: Topic[M], record: Record) -> Event[M]:
    expected = topic.message_type.DESCRIPTOR.full_name
    try:
        envelope = Envelope.FromString(record.value)
        if envelope.type != expected:
            raise UnreadableEventError(f"it holds {envelope.type[:80]!r}, not {expected}")
        return Event(record.key, topic.message_type.FromString(envelope.payload), envelope)
    except DecodeError as error:
        raise UnreadableEventError(f"it is not valid protobuf: {error}") from error
