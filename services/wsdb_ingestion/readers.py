"""Tells each file's format by its content, and reads it into records."""

from wsdb_ingestion import wavedb
from wsdb_ingestion.boundary import read_boundary
from wsdb_ingestion.records import Kind, Records
from wsdb_runtime.files.sheets import Sheet, find_sheet, read_every_row
from wsdb_runtime.files.text import BadFileError


def read_into(records: Records, name: str, text: str) -> bool:
    """False if the file is in no format that ingestion knows."""
    if text.lstrip().startswith("{"):
        records.boundaries.append(read_boundary(name, text))
        records.kinds.add(Kind.BOUNDARY)
    elif sheet := find_sheet(name, text, wavedb.is_header):
        _read_wavedb(records, sheet)
    else:
        return False
    records.files.append(name)
    return True


def _read_wavedb(records: Records, sheet: Sheet) -> None:
    for mark, subject in wavedb.UNSUPPORTED.items():
        if mark in sheet.columns:
            raise BadFileError(f"{sheet.name} lists {subject}, which wsdb cannot import")
    layout = wavedb.layout_of(sheet.columns)
    assert layout is not None  # `is_header` found one
    if absent := [column for column in layout.also_needs if column not in sheet.columns]:
        raise BadFileError(f"{sheet.name} has no column {', '.join(absent)}")
    count = len(read_every_row(sheet, lambda row: layout.add_row(records, row)))
    if layout.kind is Kind.TV_STATION and not count:
        raise BadFileError(f"{sheet.name} lists no stations; importing it would drop them all")
    records.kinds.add(layout.kind)
