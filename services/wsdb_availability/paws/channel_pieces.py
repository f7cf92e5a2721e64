"""Joins a spectrum's encodings from ready pieces, one for each open channel.

It is compiled because, in Python, the time goes on fetching a hundred scattered objects.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from wsdb_geo.compiled import compiled
from wsdb_rules.levels import BONDABLE, CHANNEL_COUNT

MOST_PIECES_WRITTEN = 4  # in one poll, so that new capabilities each time cost little more
LONGEST_PART_BYTES = 1000

Piece = tuple[bytes, bytes, bytes, bytes]
"""One channel's part of each of the four encodings."""
PARTS = 4

_joined = np.empty((PARTS, CHANNEL_COUNT * LONGEST_PART_BYTES), np.uint8)
_FIRST, _SECOND, _THIRD, _FOURTH = (row.data for row in _joined)


class ChannelPieces:
    """`write` makes a piece from its channel, and the levels below, on and above that."""

    def __init__(self, power_steps: int, write: Callable[[int, bytes], Piece]) -> None:
        self._write = write
        # By channel and by those three levels: where a piece starts, or 0 if it is not written.
        self._starts = np.zeros((CHANNEL_COUNT, *[2 * power_steps + 2] * 3), np.uint32)
        # Each part of a piece follows its length, in two bytes.
        self._packed, self._known = b"\0", dict[Piece, int]()

    def joined(self, levels: bytes) -> Piece | None:
        """None while too many of its pieces are still to be written."""
        for written in range(MOST_PIECES_WRITTEN + 1):
            lacking, a, b, c, d = _join(levels, self._starts, self._packed, _joined)
            if not lacking:
                return bytes(_FIRST[:a]), bytes(_SECOND[:b]), bytes(_THIRD[:c]), bytes(_FOURTH[:d])
            if written < MOST_PIECES_WRITTEN:
                self._add(lacking, (levels + b"\0")[lacking - 1 : lacking + 2])
        return None

    def _add(self, channel: int, near: bytes) -> None:
        if (piece := self._write(channel, near)) not in self._known:
            if max(map(len, piece)) > LONGEST_PART_BYTES:
                raise ValueError(f"channel {channel} takes over {LONGEST_PART_BYTES} bytes")
            self._known[piece] = len(self._packed)
            self._packed += b"".join(len(part).to_bytes(2) + part for part in piece)
        self._starts[(channel, *map(_place_of, near))] = self._known[piece]


@compiled
def _place_of(level: int) -> int:
    return 2 * (level % BONDABLE) + level // BONDABLE


@compiled
def _join(
    levels: bytes, starts: NDArray[np.uint32], packed: bytes, joined: NDArray[np.uint8]
) -> tuple[int, int, int, int, int]:
    """The first channel that has no piece, or 0; and the length of each encoding."""
    found, sizes = np.zeros(CHANNEL_COUNT, np.uint32), np.zeros(PARTS, np.int64)
    for channel in range(1, CHANNEL_COUNT):
        if levels[channel]:
            above = levels[channel + 1] if channel + 1 < CHANNEL_COUNT else 0
            below, own = _place_of(levels[channel - 1]), _place_of(levels[channel])
            found[channel] = starts[channel, below, own, _place_of(above)]
    for channel in range(1, CHANNEL_COUNT):
        if levels[channel] and not found[channel]:
            return channel, 0, 0, 0, 0
        at = np.int64(found[channel])
        for part in range(PARTS if at else 0):
            size, row = 256 * packed[at] + packed[at + 1], joined[part, sizes[part] :]
            for number in range(size):
                row[number] = packed[at + 2 + number]
            at, sizes[part] = at + 2 + size, sizes[part] + size
    return 0, sizes[0], sizes[1], sizes[2], sizes[3]
