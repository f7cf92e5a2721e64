"""How far a piece of long work has come."""

from collections.abc import Callable

import msgspec


class Progress(msgspec.Struct, frozen=True):
    doing: str
    done: int
    total: int


Report = Callable[[Progress], object]
