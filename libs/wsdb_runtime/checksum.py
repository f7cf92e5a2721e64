"""A checksum of a set, which does not depend on the order of its members."""

import hashlib
from collections.abc import Iterable
from functools import reduce
from operator import xor


def digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def combined(digests: Iterable[bytes]) -> bytes:
    return reduce(xor, map(int.from_bytes, digests), 0).to_bytes(32)
