"""Which partition a key belongs to: by MurmurHash2, as Kafka's own producer has it."""

import struct

from wsdb_runtime.messaging.topics import GRANT_LOG, PROTECTION

_SEED, _MIXER, _WORD = 0x9747B28C, 0x5BD1E995, 0xFFFFFFFF


def home_of(topic: str, key: bytes, partitions: int) -> int:
    """Returns the partition of a topic in which a key's events belong."""
    if topic == PROTECTION.name:  # a version must follow the entities that it covers
        return 0
    if topic == GRANT_LOG.name:  # so that every replica sends a device's grants to one consumer
        return int(key.partition(b"/")[2] or 0) % partitions
    return partition_of(key, partitions)


def partition_of(key: bytes, partitions: int) -> int:
    """aiokafka's takes a byte at a time, and longer than all the rest of a send."""
    if partitions == 1:
        return 0
    words, rest = divmod(len(key), 4)
    hashed = _SEED ^ len(key)
    for word in struct.unpack_from(f"<{words}I", key):
        word = word * _MIXER & _WORD
        hashed = (hashed * _MIXER ^ (word ^ word >> 24) * _MIXER) & _WORD
    if rest:
        hashed = (hashed ^ int.from_bytes(key[-rest:], "little")) * _MIXER & _WORD
    hashed = (hashed ^ hashed >> 13) * _MIXER & _WORD
    return ((hashed ^ hashed >> 15) & 0x7FFFFFFF) % partitions
