"""The rows of a WaveDB file, mended where a value's comma, quote or line break was not quoted."""

import re
from collections.abc import Iterator
from functools import partial, reduce
from typing import NamedTuple

from wsdb_ingestion.formats.realignment import MOST_ROWS_REALIGNED, Readings, Realigner
from wsdb_ingestion.layouts import cells
from wsdb_ingestion.layouts.columns import Layout
from wsdb_runtime.files.sheets import MOST_LINES_IN_ROW, BadRowError, Row, Sheet

_PROSE = re.compile(r"name$|street_address|city|file_number")
_LISTS = (cells.channels, cells.pattern, cells.schedule, cells.perimeter)


class ReadRow(NamedTuple):
    row: Row
    readings: list[Row]
    """The ways in which its values could belong to the columns."""
    is_sure: bool


class RowReader:
    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self._sheet, self._layout = sheet, layout
        self._names = {at: name for name, at in sheet.columns.items()}
        used = [
            at
            for at, name in self._names.items()
            if layout.columns.get(name, cells.text) is not cells.text
        ]
        self._realigner = Realigner(sheet.width, sheet.delimiter, self._fits, used)
        self._last_used, self._joins_left = max(used), MOST_ROWS_REALIGNED
        self.mended: list[str] = []
        """Where a row was mended, with no doubt of how."""

    def rows(self) -> Iterator[ReadRow]:
        for row in self._unbroken():
            unquoted = (
                []
                if row.spans_lines and not row.is_unclosed
                else self._sheet.without_a_quote(row.line)
            )
            if self._is_in_place(row, is_suspect=bool(unquoted)):
                yield ReadRow(row, [row], True)
                continue
            # Of readings that fit equally, the one that moves the fewest values is taken.
            unquoted.sort(key=lambda each: abs(len(each.cells) - self._sheet.width))
            found = min(map(self._readings, unquoted or [row]), key=Readings.doubt)
            readings = [Row(self._sheet, row.line, list(each)) for each in found.rows] or [row]
            if not found.is_sure and self._spills_only_from_details(row):
                readings, found = [row], found._replace(is_sure=True)
            self.mended += [f"{self._sheet.name} line {row.line}"] * found.is_sure
            yield ReadRow(row, readings, found.is_sure)

    def _is_in_place(self, row: Row, is_suspect: bool) -> bool:
        width = self._sheet.width
        if row.is_unclosed or len(row.cells) < width or any(row.cells[width:]):
            return False
        # A spare cell that is empty may be a trailing comma, or an empty last value pushed along.
        is_suspect = is_suspect or len(row.cells) not in (width, len(self._sheet.titles))
        return not (is_suspect and self._realigner.misfits_in(row.cells))

    def _spills_only_from_details(self, row: Row) -> bool:
        """Whether a long row is sound up to its contact details, which real rows misquote."""
        has_details = len(row.cells) > self._sheet.width > self._last_used + 1
        return has_details and not self._realigner.misfits_in(row.cells[: self._last_used + 1])

    def _readings(self, row: Row) -> Readings:
        padding = len(self._sheet.titles) - self._sheet.width
        is_padded = padding and not any(row.cells[-padding:])
        return self._realigner.readings(row.cells[:-padding] if is_padded else row.cells)

    def _unbroken(self) -> Iterator[Row]:
        """Yields the rows, joining short ones that follow each other and make a sound one."""
        width, held = self._sheet.width, list[Row]()
        for row in self._sheet.rows(may_recover=True):
            if row.is_unclosed or len(row.cells) >= width:
                yield from (*held, row)
                held.clear()
                continue
            held.append(row)
            while _width_of(held) > width or len(held) > MOST_LINES_IN_ROW:
                yield held.pop(0)
            if _width_of(held) == width and (whole := self._joined(held)):
                self.mended.append(f"{self._sheet.name} line {whole.line}")
                held.clear()
                yield whole
        yield from held

    def _joined(self, parts: list[Row]) -> Row | None:
        self._joins_left -= 1
        for gap in ("\n", "") if self._joins_left >= 0 else ():
            whole = reduce(partial(Row.continued_by, gap=gap), parts)
            if not self._realigner.misfits_in(whole.cells):
                return whole
        return None

    def _fits(self, at: int, text: str) -> bool:
        name = self._names.get(at, "")
        cell = self._layout.columns.get(name, cells.text)
        is_prose = cell is cells.text and _PROSE.search(name)
        if self._sheet.delimiter in text and not is_prose and cell not in _LISTS:
            return False
        try:
            cell(Row(self._sheet, 0, [""] * at + [text]), name)
        except BadRowError:
            return False
        # A number would pass for a call sign, and so hide a shift.
        return cell not in (cells.name, cells.optional_name) or any(map(str.isalpha, text))


def _width_of(parts: list[Row]) -> int:
    return sum(len(each.cells) - 1 for each in parts) + 1
