"""Putting a message in its envelope, and taking it out."""

import os
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Generic, NamedTuple

from google.protobuf.message import DecodeError

from wsdb_events.v1.envelope_pb2 import Envelope
from wsdb_runtime.topics import M, Topic
from wsdb_runtime.tracing import current_trace_context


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
        return self.envelope.time.ToDatetime(UTC)


class UnreadableEventError(Exception):
    pass


def seal(topic: Topic[M], key: str, message: M, time: datetime) -> Record:
    return _sealed(
        topic,
        key,
        message.DESCRIPTOR.full_name,
        message.SerializeToString(deterministic=True),
        time,
    )


def seal_serialized(topic: Topic[M], key: str, payload: bytes, time: datetime) -> Record:
    return _sealed(topic, key, topic.message_type.DESCRIPTOR.full_name, payload, time)


def _sealed(topic: Topic[M], key: str, type_name: str, payload: bytes, time: datetime) -> Record:
    envelope = Envelope(id=_new_uuid(), payload=payload)
    for name, value in current_trace_context().items():
        envelope.trace_context[name] = value
    # Protobuf reads two messages, one after the other, as one.
    return Record(topic.name, key, envelope.SerializeToString() + _stamp(type_name, time))


@lru_cache(64)
def _stamp(type_name: str, time: datetime) -> bytes:
    return Envelope(type=type_name, time=time).SerializeToString()


def _new_uuid() -> str:
    """Version 4, in a quarter of the time that the `uuid` module takes."""
    digits = os.urandom(16).hex()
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
