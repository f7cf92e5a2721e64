"""A dictionary of short texts, for what a replica holds by the million."""

from collections.abc import Iterator

SHELVES = 1 << 16
_KEY, _VALUE = b"\xff", b"\xfe"  # UTF-8 has neither, so no text can pass for an entry


class PackedMap:
    """An entry costs two bytes more than its text. In a `dict` it would cost about 130 more."""

    def __init__(self) -> None:
        self._shelves = [b""] * SHELVES

    def get(self, key: str) -> str | None:
        shelf, head = self._shelves[hash(key) % SHELVES], _KEY + key.encode() + _VALUE
        if (start := shelf.find(head)) < 0:
            return None
        start += len(head)
        return shelf[start : shelf.index(_KEY, start)].decode()

    def put(self, key: str, value: str | None) -> None:
        """None removes the key."""
        number, head = hash(key) % SHELVES, _KEY + key.encode() + _VALUE
        shelf = self._shelves[number] or _KEY  # which ends the last entry
        if (start := shelf.find(head)) >= 0:
            shelf = shelf[:start] + shelf[shelf.index(_KEY, start + 1) :]
        self._shelves[number] = shelf if value is None else head + value.encode() + shelf

    def __iter__(self) -> Iterator[str]:
        """Keys may be removed meanwhile."""
        for shelf in self._shelves:
            for entry in shelf.split(_KEY)[1:-1]:
                yield entry.partition(_VALUE)[0].decode()
