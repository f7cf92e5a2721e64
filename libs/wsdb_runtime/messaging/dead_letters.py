"""Events that could not be handled: kept with the reason, and replayable."""

import hashlib
import logging
from contextlib import suppress

from wsdb_events.v1.envelope_pb2 import DeadLetter
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.bus import Bus, read_to_end
from wsdb_runtime.messaging.events import (
    STAND_IN,
    Event,
    Record,
    UnreadableEventError,
    seal,
    unseal,
)
from wsdb_runtime.messaging.topics import DATA_VERSION_KEY, DEAD_LETTERS, PROTECTION, TOPICS
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store
from wsdb_runtime.telemetry.metrics import DEAD_LETTERS_SENT

log = logging.getLogger(__name__)

_REPLAYED = "/replayed"


def dead_letter(service: str, record: Record, error: Exception) -> Record:
    where = f"{service} {record.topic} {record.position}"
    reason = f"{type(error).__name__}: {error}"[:500]
    DEAD_LETTERS_SENT.labels(record.topic).inc()
    letter_id = hashlib.sha256(where.encode() + record.value).hexdigest()[:12]
    log.error("dead letter %s from %s: %s", letter_id, where, type(error).__name__)
    letter = DeadLetter(id=letter_id, service=service, reason=reason, **record._asdict())
    return seal(DEAD_LETTERS, letter_id, letter, system_clock())


async def waiting_letters(bus: Bus) -> list[Event[DeadLetter]]:
    letters, replayed = {}, set()
    async for record in read_to_end(bus, DEAD_LETTERS):
        if record.key.endswith(_REPLAYED):
            replayed.add(record.key.removesuffix(_REPLAYED))
            continue
        with suppress(UnreadableEventError):  # not a letter of ours, and nowhere else to put it
            letters[record.key] = unseal(DEAD_LETTERS, record)
    return [letter for letter_id, letter in letters.items() if letter_id not in replayed]


def needs_a_person(letter: DeadLetter) -> bool:
    """False for a damaged event that its owner's check replaces, whose letter is only a record."""
    topic = TOPICS.get(letter.topic)
    is_checked = topic is not None and topic.owner is not None and topic.retention is None
    is_damaged = letter.reason.startswith(UnreadableEventError.__name__)
    return not (is_checked and is_damaged and letter.value != STAND_IN)


async def replay(bus: Bus, letter: DeadLetter, owner: Store | None) -> None:
    """On a compacted topic an old event could overwrite a newer one, so the newest is sent."""
    if TOPICS[letter.topic].retention is not None:
        await bus.send([Record(letter.topic, letter.key, letter.value)])
    elif owner is not None:
        # The version comes last: its checksum is what lets a replica grant again.
        keys = [letter.key, DATA_VERSION_KEY] if letter.topic == PROTECTION.name else [letter.key]
        with owner.write() as connection:
            latest = outbox.latest(connection, letter.topic, list(filter(outbox.can_hold, keys)))
            outbox.append(connection, [latest[key] for key in dict.fromkeys(keys) if key in latest])
    done = DeadLetter(id=letter.id)
    await bus.send([seal(DEAD_LETTERS, letter.id + _REPLAYED, done, system_clock())])
