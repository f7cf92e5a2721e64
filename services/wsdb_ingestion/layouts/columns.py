"""The layout of a file in WaveDB's export, and the groups of columns that several files share.

Every other format is read into these layouts, and our own export is written in them.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from wsdb_ingestion.layouts import cells
from wsdb_ingestion.layouts.cells import Cell
from wsdb_ingestion.records import Fields
from wsdb_runtime.files.sheets import Row


def position_columns(prefix: str = "") -> dict[str, Cell]:
    return {f"{prefix}latitude": cells.latitude, f"{prefix}longitude": cells.longitude}


def text_columns(names: str) -> dict[str, Cell]:
    return dict.fromkeys(names.split(), cells.text)


CALLSIGN, CHANNEL = {"callsign": cells.name}, {"channel_number": cells.channel}
REGISTRATION = text_columns("registration_date registration_id")
ADDRESS = text_columns("contact_name country street_address city state zip_code")
CONTACT = ADDRESS | text_columns("phone_number email_address")
_ESSENTIAL = (
    cells.name,
    cells.channel,
    cells.channels,
    cells.country,
    cells.schedule,
    cells.latitude,
    cells.longitude,
)


@dataclass(frozen=True)
class Layout:
    file_name: str
    marks: tuple[str, ...]
    """The columns by which a file is recognised as having this layout."""
    columns: Mapping[str, Cell]
    also_needs: tuple[str, ...] = ()
    added_texts: tuple[str, ...] = ()
    """Our own columns, which WaveDB lacks. A record has one only where it is not empty."""

    @property
    def needed(self) -> list[str]:
        return [
            *(name for name, cell in self.columns.items() if cell in _ESSENTIAL),
            *self.also_needs,
        ]

    def read(self, row: Row) -> Fields:
        added = {column: text for column in self.added_texts if (text := cells.text(row, column))}
        return {column: cell(row, column) for column, cell in self.columns.items()} | added
