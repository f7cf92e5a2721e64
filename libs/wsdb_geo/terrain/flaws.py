"""Describes where a tile's ground had to be guessed, so that an answer that rests on it says so."""

from enum import StrEnum
from typing import NamedTuple

from wsdb_geo.earth import Position


class FlawKind(StrEnum):
    SPIKE = "spike"
    COASTAL_VOID = "coastal-void"
    NO_GROUND = "no-ground"


_WORDS = {
    FlawKind.SPIKE: "a spike, pit or fill value near {}; the ground around it is used instead",
    FlawKind.COASTAL_VOID: "a void on the shore near {}; it is taken as sea level",
    FlawKind.NO_GROUND: "nothing above sea level on the land around {}, so the HAAT may be too low",
}


class Flaw(NamedTuple):
    kind: FlawKind
    south: float
    north: float
    west: float
    east: float

    def overlaps(self, south: float, north: float, west: float, east: float) -> bool:
        return (
            self.south <= north and self.north >= south and self.west <= east and self.east >= west
        )

    def warning(self, tile_name: str) -> str:
        middle = Position(
            round((self.south + self.north) / 2, 4), round((self.west + self.east) / 2, 4)
        )
        return f"terrain tile {tile_name} has {_WORDS[self.kind].format(middle)}"
