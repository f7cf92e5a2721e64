"""Reads one downloaded file of the daily export, which may be cut short or be an error page."""

from wsdb_ingestion.formats.readers import FormatReader
from wsdb_ingestion.importing.sources import SourceKey
from wsdb_ingestion.records import Records
from wsdb_runtime.files.text import BadFileError, UserFile


def read_source_file(key: SourceKey, name: str, text: str) -> Records:
    """Reads the listing that a file should hold. Of a file cut short, it reads the whole rows."""
    if text.endswith("\n"):
        return _read(key, name, text)
    whole_rows = _read(key, name, text[: text.rfind("\n") + 1] or text)
    try:
        records = _read(key, name, text)
    except BadFileError:
        records = None
    if records and len(records.listings[key].unusable) == len(whole_rows.listings[key].unusable):
        records.listings[key].has_line_end = False
        return records
    whole_rows.listings[key].is_partial = True
    return whole_rows


def not_the_file(name: str, text: str) -> BadFileError:
    """Says what came in the place of a source's file."""
    if not (start := text.lstrip()[:1000].lower()):
        return BadFileError(f"{name} came empty")
    if start.startswith("<") and "html" in start:
        return BadFileError(f"{name} came as a web page, which is probably an error page")
    return BadFileError(f"{name} does not hold the records that it should")


def _read(key: SourceKey, name: str, text: str) -> Records:
    reader = FormatReader()
    is_known = reader.read(UserFile(name, text.encode()))
    if not is_known or list((records := reader.finish()).listings) != [key]:
        raise not_the_file(name, text)
    return records
