"""The CSV export of WaveDB, an FCC-designated database."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime

from wsdb_ingestion.formats.station_rows import add_station
from wsdb_ingestion.formats.wavedb_rows import RowReader
from wsdb_ingestion.kinds import LAYOUTS
from wsdb_ingestion.records import EXPIRED, TV_STATION, KindName, Listing, Records, SourceRecord
from wsdb_ingestion.times.schedules import parse_icalendar
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import listed
from wsdb_runtime.files.sheets import BadRowError, Row, find_sheet
from wsdb_runtime.files.text import BadFileError, UserFile

NAME = "wavedb"
# Beside some files lies one in the same layout, of the registrations that have been withdrawn.
ARCHIVE_NAME = re.compile(r"_archive\.csv(\.gz)?$", re.IGNORECASE)


def is_header(columns: Collection[str]) -> bool:
    return "frequency_ranges" in columns or _kind_of(columns) is not None


def read_wavedb(records: Records, file: UserFile) -> None:
    sheet = find_sheet(file.name, file.text(), is_header)
    assert sheet is not None
    if (kind := _kind_of(sheet.columns)) is None:
        records.notes.append(
            f"{sheet.name} names 600 MHz licensees but has no geometry, so it cannot locate their"
            f" areas, and its {sum(1 for _ in sheet.rows(may_recover=True)):,} rows are not"
            " imported. Register the areas instead."
        )
        return
    layout, listing, now = LAYOUTS[kind], records.listing(NAME, kind), system_clock()
    if absent := [column for column in layout.needed if column not in sheet.columns]:
        raise BadFileError(f"{sheet.name} has no column {', '.join(absent)}")
    if "antenna_pattern" in sheet.columns and "antenna_rotation" not in sheet.columns:
        records.notes.append(f"{sheet.name} has no column antenna_rotation; no pattern is turned")
    reader = RowReader(sheet, layout)
    for row, readings, is_sure in reader.rows():
        if is_sure:
            _add(listing, kind, readings[0], now)
            continue
        error = row.width_fault()
        if (row.is_unclosed or len(row.cells) < sheet.width) and sheet.is_last_line(row.line):
            raise error
        if _set_aside_unless_expired(listing, row, error, now):
            for each in readings:
                _salvage(listing, kind, each)
    if reader.mended:
        records.notes.append(
            f"{listed(reader.mended, 5)}: a value is not properly quoted, and is read as one value"
        )


def _kind_of(columns: Collection[str]) -> KindName | None:
    matching = (kind for kind, each in LAYOUTS.items() if all(m in columns for m in each.marks))
    return next(matching, None)


def _add(listing: Listing, kind: KindName, row: Row, now: datetime) -> None:
    if kind == TV_STATION:
        add_station(listing, row)
        return
    try:
        listing.records.append(SourceRecord(LAYOUTS[kind].read(row)))
    except BadRowError as error:
        _set_aside_unless_expired(listing, row, error, now)


def _salvage(listing: Listing, kind: KindName, row: Row) -> None:
    """Adds what can be read of a row that has been reported as unusable."""
    if kind == TV_STATION:
        add_station(listing, row, is_set_aside=True)
        return
    with suppress(BadRowError):
        listing.records.append(SourceRecord(LAYOUTS[kind].read(row), is_salvaged=True))


def _set_aside_unless_expired(
    listing: Listing, row: Row, error: BadRowError, now: datetime
) -> bool:
    """Reports a faulty row and returns True, unless it has expired and so matters to nobody."""
    with suppress(BadRowError):
        if not row.spans_lines and row.required("icalendar", parse_icalendar)[-1][1] < now:
            listing.left_out[EXPIRED] += 1
            return False
    listing.set_aside(row, error)
    return True
