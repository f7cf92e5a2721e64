"""A bounded dictionary for what is asked for in a cycle, as a fleet polls."""

import random
from collections.abc import Hashable
from typing import Generic, TypeVar

import msgspec

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


class Memo(Generic[K, V]):
    """It forgets at random. Forgetting the oldest would, in a cycle too long for it, never hit."""

    def __init__(self, most: int) -> None:
        self._most, self._values, self._keys = most, dict[K, V](), list[K]()
        self.get = self._values.get

    def __len__(self) -> int:
        return len(self._values)

    def put(self, key: K, value: V) -> None:
        if key not in self._values:
            if len(self._keys) < self._most:
                self._keys.append(key)
            else:
                place = int(random.random() * self._most)
                del self._values[self._keys[place]]
                self._keys[place] = key
        self._values[key] = value


def packed(value: object) -> bytes:
    """For what is kept by the million. msgspec leaves spare room in its bytes; a copy has none."""
    return bytes(memoryview(msgspec.msgpack.encode(value)))
