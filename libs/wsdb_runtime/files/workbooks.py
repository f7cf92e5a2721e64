"""The sheets of an `.xlsx` workbook, as the CSV that a spreadsheet would save."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import IO, Any

import openpyxl

from wsdb_runtime.files.values import METRES_PER_UNIT

MOST_CELLS = 2_000_000
MOST_CHARACTERS = 64_000_000  # a long text is stored once, however many cells show it
LONGEST_FORMAT = 255  # Excel's own limit


def sheets_as_csv(workbook: IO[bytes]) -> Iterator[tuple[str, str]]:
    """The title and text of each sheet that has any. A fault is a ValueError with the reason."""
    cells = characters = 0
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it skips
            values, formulas = (
                openpyxl.load_workbook(workbook, read_only=True, data_only=each)
                for each in (True, False)
            )
            for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
                writer = csv.writer(text := io.StringIO(), lineterminator="\n")
                rows: list[list[str]] = []
                width = 0
                for each in (sheet, twin):
                    each.reset_dimensions()  # some writers misstate them
                for row, written in zip(sheet.iter_rows(), twin.iter_rows(), strict=True):
                    # Every row is written as wide as the widest.
                    width = max(width, len(row))
                    if cells + (1 + width) * (len(rows) + 1) > MOST_CELLS:
                        raise ValueError(f"it has over {MOST_CELLS:,} cells")
                    rows.append([])
                    for cell_text in map(_text_of, row, written):
                        if (characters := characters + len(cell_text)) > MOST_CHARACTERS:
                            raise ValueError(f"it has over {MOST_CHARACTERS:,} characters")
                        rows[-1].append(cell_text)
                cells += (1 + width) * len(rows)
                writer.writerows(row + [""] * (width - len(row)) for row in rows)
                if any(map(any, rows)):
                    yield sheet.title, text.getvalue()
    except (LookupError, SyntaxError, TypeError, AttributeError, OSError) as error:
        raise ValueError("it is damaged, or is not an .xlsx workbook") from error


def _text_of(cell: Any, written: Any) -> str:
    if (value := cell.value) is None:
        # A formula that was never worked out is not an empty cell. An empty result has a type.
        return str(written.value) if written.value and cell.data_type != "str" else ""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= 1e15:  # a spreadsheet keeps 15 digits, and the rest would pass for true
            return f"{Decimal(value):.14e}"
        # A format such as 0 "ft" shows a unit that the value itself lacks.
        number_format = (cell.number_format or "")[:LONGEST_FORMAT].partition(";")[0]
        if isinstance(value, int) and set(number_format) == {"0"}:  # a serial's leading zeros
            return str(value).zfill(len(number_format))
        unit = re.sub(r'^[#0,. ]+|["\\ ]', "", number_format)
        return f"{value!r} {unit}" if unit.lower().rstrip(".") in METRES_PER_UNIT else repr(value)
    return " ".join(str(value).split())
