"""What files say, whatever their format: rows in the WaveDB layout, with each value in one form."""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from shapely.geometry.base import BaseGeometry

from wsdb_runtime.files.sheets import BadRowError, Row

Fields = dict[str, Any]

# Sources that no file may claim, and that no import or restore touches.
REGISTERED, PEER = "registered", "peer"


class Kind(StrEnum):
    TV_STATION = "tv-station"
    FCC_CONTOUR = "fcc-contour"
    RECEIVE_SITE = "receive-site"
    HEADEND = "headend"
    BAS_LINK = "bas-link"
    TEMPORARY_LINK = "temporary-link"
    LAND_MOBILE = "land-mobile"
    MICROPHONE = "microphone"
    TELEMETRY = "telemetry"
    LICENSEE_AREA = "600mhz-area"
    BOUNDARY = "boundary"
    OPENED_BAND = "opened-band"


RECEIVER_KINDS = (Kind.RECEIVE_SITE, Kind.HEADEND, Kind.BAS_LINK, Kind.TEMPORARY_LINK)


class Record(NamedTuple):
    fields: Fields
    outline: BaseGeometry | None = None
    """A contour or boundary that the file draws itself."""


class UnusableRow(NamedTuple):
    fault: str
    names: frozenset[str]
    """Whatever in it might be its call sign or facility ID."""
    may_hide_others: bool


@dataclass
class Listing:
    """The records of one kind from one source. It replaces the last such listing."""

    records: list[Record] = field(default_factory=list)
    unusable: list[UnusableRow] = field(default_factory=list)

    def set_aside(self, row: Row, error: BadRowError) -> None:
        # Every cell, because a broken row's values may have slipped into other columns.
        names = frozenset(cell.upper() for cell in row.cells)
        self.unusable.append(UnusableRow(str(error), names, row.spans_lines))


@dataclass
class Records:
    """All that one import brings."""

    source: str | None = None
    """Overrides each format's own name."""
    files: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    listings: dict[tuple[str, Kind], Listing] = field(default_factory=lambda: defaultdict(Listing))

    def listing(self, format_name: str, kind: Kind) -> Listing:
        return self.listings[self.source or format_name, kind]
