"""Putting a message in its envelope, and taking it out."""

import uuid
from dataclasses import dataclass
from datetime import UTC, datetime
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


@dataclass(frozen=True)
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
    envelope = Envelope(
        id=str(uuid.uuid4()),
        time=time,
        trace_context=current_trace_context(),
        type=message.DESCRIPTOR.full_name,
        payload=message.SerializeToString(deterministic=True),
    )
    return Record(topic.name, key, envelope.SerializeToString())


def unseal(topic: Topic[M], record: Record) -> Event[M]:
    expected = topic.message_type.DESCRIPTOR.full_name
    try:
        envelope = Envelope.FromString(record.value)
        if envelope.type != expected:
            raise UnreadableEventError(f"it holds {envelope.type[:80]!r}, not {expected}")
        return Event(record.key, topic.message_type.FromString(envelope.payload), envelope)
    except DecodeError as error:
        raise UnreadableEventError(f"it is not valid protobuf: {error}") from error
