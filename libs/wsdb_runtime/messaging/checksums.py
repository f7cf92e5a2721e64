"""Checksums of a compacted topic's content, by which a replica compares itself with the owner."""

import math
import time
from collections.abc import Mapping
from hashlib import blake2b

BUCKETS, SHELVES, DIGEST_BYTES = 256, 4096, 8


class Checksums:
    """Holds a checksum for each bucket of keys, so that a change to one hides no other's fault."""

    def __init__(self) -> None:
        self._sums = [0] * BUCKETS

    def add(self, key: str, payload: bytes) -> None:
        name = _name_of(key)
        self._sums[_bucket_of(name)] ^= int.from_bytes(_digest_of(name, payload))

    def as_mapping(self) -> dict[int, int]:
        return {bucket: each for bucket, each in enumerate(self._sums) if each}


class Holdings(Checksums):
    """Keeps the checksums of a replica, where a key's new payload replaces its last."""

    def __init__(self) -> None:
        super().__init__()
        # Pairs of a name and a digest. A dictionary would take ten times these 16 bytes a key.
        self._shelves: dict[int, bytearray] = {}
        self._changed_at = [-math.inf] * BUCKETS

    def add(self, key: str, payload: bytes) -> None:
        name = _name_of(key)
        shelf, new = self._shelf_of(name), _digest_of(name, payload)
        change = int.from_bytes(new)
        if (at := shelf.find(name)) < 0:
            shelf += name + new
        else:
            place = slice(at + DIGEST_BYTES, at + 2 * DIGEST_BYTES)
            change ^= int.from_bytes(shelf[place])
            shelf[place] = new
        self._sums[bucket := _bucket_of(name)] ^= change
        self._changed_at[bucket] = time.monotonic()

    def has(self, key: str) -> bool:
        name = _name_of(key)
        return name in self._shelf_of(name)

    def differing(self, theirs: Mapping[int, int]) -> set[int]:
        return {bucket for bucket, own in enumerate(self._sums) if own != theirs.get(bucket, 0)}

    def is_unchanged(self, bucket: int, since: float) -> bool:
        """`since` is by `time.monotonic`."""
        return self._changed_at[bucket] < since

    def _shelf_of(self, name: bytes) -> bytearray:
        return self._shelves.setdefault(int.from_bytes(name[:2]) % SHELVES, bytearray())


def bucket_of(key: str) -> int:
    return _bucket_of(_name_of(key))


def _name_of(key: str) -> bytes:
    return blake2b(key.encode(), digest_size=DIGEST_BYTES).digest()


def _bucket_of(name: bytes) -> int:
    return name[-1] % BUCKETS


def _digest_of(name: bytes, payload: bytes) -> bytes:
    return blake2b(payload, digest_size=DIGEST_BYTES, salt=name).digest()
