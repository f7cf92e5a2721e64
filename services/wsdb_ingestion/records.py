"""What files say, whatever their format: rows in the WaveDB layout, with each value in one form."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from shapely.geometry.base import BaseGeometry

from wsdb_runtime.errors import InvalidInputError, shown
from wsdb_runtime.files.sheets import BadRowError, Row

Fields = dict[str, Any]

# Sources that no file may claim, and that no import or restore touches.
REGISTERED, PEER = "registered", "peer"

# 15.713(j)(1)(v). A station has these fields only where its source gives them.
TILT_COLUMNS = ("electrical_tilt_deg", "mechanical_tilt_deg", "mechanical_tilt_azimuth_deg")
EXPIRED = "expired"
DOUBTS = "doubts"  # a station's field for what its reader had to assume


KindName = str
"""The name under which a kind of entity is stored. `wsdb_ingestion.kinds` declares each kind."""

# The kinds that imports and the catalogue treat specially.
TV_STATION, FCC_CONTOUR = "tv-station", "fcc-contour"
BOUNDARY, OPENED_BAND = "boundary", "opened-band"


def check_source(source: str | None) -> None:
    """Refuses a name that an import may not file its records under."""
    if source is not None and (
        source in (REGISTERED, PEER) or not re.fullmatch(r"[\w.-]{1,40}", source)
    ):
        raise InvalidInputError(
            "bad-source", f"{shown(source)} cannot name a source; try a plain word"
        )


class SourceRecord(NamedTuple):
    fields: Fields
    outline: BaseGeometry | None = None
    """A contour or boundary that the file draws itself."""
    is_salvaged: bool = False
    """It was read from a faulty row, and is used only if there is no earlier record to keep."""


class UnusableRow(NamedTuple):
    fault: str
    names: frozenset[str]
    """Every value in the row, since any of them might be its call sign or facility ID."""
    may_hide_others: bool


@dataclass
class Listing:
    """The records of one kind from one source. It replaces the last such listing."""

    records: list[SourceRecord] = field(default_factory=list)
    unusable: list[UnusableRow] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter, compare=False)
    """How many rows were sound but protect nothing, counted by reason."""
    is_partial: bool = False
    """Its file was cut short, so it adds to the last listing and takes nothing from it."""
    has_line_end: bool = True
    """Whether its file ended with a line end. Only a refresh finds out."""

    def set_aside(self, row: Row, error: BadRowError) -> None:
        # Every cell, because a broken row's values may have slipped into other columns.
        names = frozenset(cell.upper() for cell in row.cells)
        callsign = row.text("callsign")
        fault = f"{error} (call sign {shown(callsign)})" if callsign else str(error)
        self.unusable.append(UnusableRow(fault, names, row.spans_lines))


@dataclass
class Records:
    """Everything that was read from the files of one import."""

    source: str | None = None
    """The source to file the records under. Without one, each format's own name is used."""
    files: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    listings: dict[tuple[str, KindName], Listing] = field(
        default_factory=lambda: defaultdict(Listing)
    )
    tables: dict[str, Counter[str]] = field(default_factory=dict)
    """What became of the rows of each table that is joined to others, by reason."""

    def listing(self, format_name: str, kind: KindName) -> Listing:
        return self.listings[self.source or format_name, kind]
