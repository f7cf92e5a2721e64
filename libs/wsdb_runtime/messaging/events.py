"""Putting a message in its envelope, and taking it out."""

import os
import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, Generic, NamedTuple

from google.protobuf.message import DecodeError, Message

from wsdb_events.v1.envelope_pb2 import Envelope
from wsdb_runtime.messaging.topics import (
    ACCOUNTS,
    BOUND_KEYS,
    CLAIMS,
    DATA_VERSION_KEY,
    DEVICES,
    KEYS,
    PROTECTION,
    M,
    Topic,
)
from wsdb_runtime.telemetry.tracing import (
    continuing,
    current_trace_context,
    is_exporting,
    is_sampled,
    span,
)

MOST_SPANS = 100  # for one batch
_random = random.Random()  # our own, which no program can seed
os.register_at_fork(after_in_child=_random.seed)
_EPOCH = datetime.fromtimestamp(0, UTC)

# It is sent for an event that Kafka refuses as too large. No replica can read it, so each stops
# trusting the key, and makes a dead letter that says why.
STAND_IN = Envelope(type="an event over max.message.bytes").SerializeToString()

# Readers file these messages by their own fields. One whose fields were damaged would be filed
# under another name, where no later event for its key could replace it.
_BELONGS_TO: dict[str, Callable[[Any, str], bool]] = {
    KEYS.name: lambda message, key: message.key_hash == key,
    BOUND_KEYS.name: lambda message, key: message.key_hash == key,
    ACCOUNTS.name: lambda message, key: message.account == key,
    CLAIMS.name: lambda message, key: message.account == key,
    DEVICES.name: lambda message, key: (message.fcc_id, message.serial) == key.partition("/")[::2],
    PROTECTION.name: lambda message, key: (
        key == DATA_VERSION_KEY
        if message.HasField("version")
        else key == (message.entity.id or message.removed_entity_id)
    ),
}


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
        time = self.envelope.time
        return _EPOCH + timedelta(0, time.seconds, time.nanos // 1000)

    def in_trace(self) -> AbstractContextManager[object]:
        """A batch mixes many actions. What is done inside this belongs to this event's."""
        return continuing(self.envelope.trace_context)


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
    return envelope.SerializeToString() + _stamp(message_type.DESCRIPTOR.full_name, time, time.fold)


@lru_cache(64)
def _stamp(type_name: str, time: datetime, _fold: int) -> bytes:
    """The two times in an hour that the clocks repeat compare as equal."""
    return Envelope(type=type_name, time=time).SerializeToString()


def _new_uuid() -> str:
    """Version 4. It need not be secret, and `uuid4` makes a system call."""
    digits = f"{_random.getrandbits(128):032x}"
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


def unseal_keyed(topic: Topic[M], record: Record) -> Event[M]:
    """Unseals a record, and also refuses one whose message is not about what its key names."""
    event = unseal(topic, record)
    if (belongs_to := _BELONGS_TO.get(topic.name)) and not belongs_to(event.message, record.key):
        raise UnreadableEventError("it is not about what its key names")
    return event


@contextmanager
def spans_of(verb: str, records: Iterable[Record]) -> Iterator[dict[str, dict[str, str]]]:
    """A span in each recorded trace that a batch touches. Gives their contexts, by parent."""
    opened: dict[str, dict[str, str]] = {}
    with ExitStack() as spans:
        for record in records if is_exporting() else ():
            with suppress(DecodeError):
                parent = dict(Envelope.FromString(record.value).trace_context)
                if (
                    is_sampled(parent)
                    and parent["traceparent"] not in opened
                    and len(opened) < MOST_SPANS
                ):
                    spans.enter_context(span(f"{verb} {record.topic}", parent))
                    opened[parent["traceparent"]] = current_trace_context()
        yield opened
