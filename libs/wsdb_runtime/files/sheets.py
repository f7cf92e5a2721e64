"""Delimited tables: finds the header and delimiter, and says where a bad value is."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import TypeVar

from wsdb_runtime.files.text import BadFileError
from wsdb_runtime.files.values import parse_number

T = TypeVar("T")

DELIMITERS = ",;\t|"
MOST_LINES_ABOVE_HEADER = 20
MOST_LINES_IN_ROW = 100
MOST_FAULTS_LISTED = 10
MOST_QUOTES_TRIED = 11
FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r", "\n")
MISSING_VALUES = frozenset(("", "null", "n/a", "#n/a"))

_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d*)?(e-?\d+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+")
# In a comma-separated file. No list of ours has a negative number in the thousands.
_DECIMAL_COMMA = re.compile(r'"(-?\d+,(\d{1,2}|\d{4,})|-\d+,\d{3})"')
_NEVER_CLOSED = "a quotation mark is never closed. Is the file cut short?"
_UNIT_IN_BRACKETS = re.compile(r"\((m|deg|degrees|°)\)$")


class BadRowError(BadFileError):
    pass


class Columns:
    """Names the cells of a file's rows, and knows how it writes numbers."""

    def __init__(self, name: str, header: Sequence[str], decimal_mark: str | None = ".") -> None:
        self.name, self._decimal_mark = name, decimal_mark
        self._has_thousands = False
        self.width = max((index for index, column in enumerate(header, 1) if column), default=0)
        self.columns = {column: index for index, column in enumerate(header) if column}

    def number(self, text: str) -> float:
        return parse_number(self.ungrouped(text), self._decimal_mark)

    def ungrouped(self, text: str) -> str:
        """Takes the commas from a number such as 1,000, where they can only mark thousands."""
        return text.replace(",", "") if self._has_thousands and _THOUSANDS.fullmatch(text) else text


@dataclass(frozen=True)
class Row:
    sheet: Columns
    line: int
    cells: list[str]
    unit: str = "line"
    is_unclosed: bool = False
    """A quotation mark in it is never closed."""

    @classmethod
    def of(cls, name: str, line: int, fields: Mapping[str, str], unit: str = "line") -> "Row":
        return cls(Columns(name, list(fields)), line, list(fields.values()), unit)

    @property
    def spans_lines(self) -> bool:
        """Whether the row holds a line end, as when a stray quotation mark is in it."""
        return any("\n" in cell for cell in self.cells)

    def continued_by(self, rest: "Row", gap: str) -> "Row":
        """Joins two rows that a line break in an unquoted value has parted. `gap` replaces it."""
        parted = self.cells[-1] + gap + rest.cells[0]
        return Row(self.sheet, self.line, [*self.cells[:-1], parted.strip(), *rest.cells[1:]])

    def text(self, column: str) -> str:
        """The text of one cell, which is empty if the value or the column is missing."""
        index = self.sheet.columns.get(column)
        text = "" if index is None or index >= len(self.cells) else self.cells[index]
        if text[:1] == "'" and text[1:].startswith(FORMULA_MARKS):
            return text[1:]  # as `csv_text` and spreadsheets guard it
        return "" if text.lower() in MISSING_VALUES else text

    def required(self, column: str, parse: Callable[[str], T]) -> T:
        if not (text := self.text(column)):
            raise self.fault(column, "a value is needed")
        try:
            return parse(text)
        except ValueError as error:
            raise self.fault(column, str(error)) from error

    def optional(self, column: str, parse: Callable[[str], T]) -> T | None:
        return self.required(column, parse) if self.text(column) else None

    def check_width(self, may_be_short: bool = False) -> None:
        """Refuses a row of the wrong width: a stray delimiter shifts values into other columns."""
        width = self.sheet.width
        is_short = len(self.cells) < width and not may_be_short
        if self.is_unclosed or is_short or any(self.cells[width:]):
            raise self.width_fault()

    def width_fault(self) -> BadRowError:
        reason = (
            f"{len(self.cells)} values for {self.sheet.width} columns."
            " Is the file cut short, or a comma unquoted?"
        )
        where = f"{self.sheet.name} line {self.line}"
        return BadRowError(f"{where}: {_NEVER_CLOSED if self.is_unclosed else reason}")

    def fault(self, column: str, reason: str) -> BadRowError:
        return BadRowError(f"{self.sheet.name} {self.unit} {self.line}, {column}: {reason}")


class Sheet(Columns):
    def __init__(
        self, name: str, text: str, delimiter: str, header_line: int, header: list[str]
    ) -> None:
        super().__init__(name, header, "." if delimiter == "," else _decimal_mark(text, delimiter))
        self._text, self.delimiter, self._header_line = text, delimiter, header_line
        self._has_thousands = delimiter == "," and not _DECIMAL_COMMA.search(text[:100_000])
        self.titles: list[str] = []
        """The header's cells as they were written."""
        if repeated := [c for i, c in enumerate(header) if c and self.columns[c] != i]:
            raise BadFileError(f"{name} line {header_line}: two columns are named {repeated[0]}")

    @property
    def lines_above(self) -> list[str]:
        return self._text.split("\n", self._header_line)[: self._header_line - 1]

    def is_last_line(self, line: int) -> bool:
        """Whether this is the last line and has no line end, as when a download is cut short."""
        return line == len(self._lines)

    @cached_property
    def _lines(self) -> list[str]:
        return self._text.split("\n")

    def without_a_quote(self, line: int) -> list[Row]:
        """The rows that a line could be, if it has a stray quotation mark and that is taken out."""
        text = self._lines[line - 1]
        if (count := text.count('"')) % 2 == 0 or count > MOST_QUOTES_TRIED:
            return []
        marks = [found.start() for found in re.finditer('"', text)]
        readings = (_cells_of(text[:at] + text[at + 1 :], self.delimiter) for at in marks)
        return [Row(self, line, [cell.strip() for cell in cells]) for cells in readings]

    def rows(self, may_recover: bool = False) -> Iterator[Row]:
        """A stray quotation mark would swallow the rows after it, so it is refused.

        With `may_recover` it instead spoils its own row, which `check_width` then refuses.
        """
        lines, at = self._lines, self._header_line
        header = _cells_of(lines[at - 1], self.delimiter)
        while at < len(lines):
            try:
                cells, count, is_unclosed = self._row_at(lines, at)
            except csv.Error as error:
                raise BadFileError(f"{self.name} line {at + 1}: {error}") from error
            row = Row(self, at + 1, [cell.strip() for cell in cells], is_unclosed=is_unclosed)
            if is_unclosed and not may_recover:
                row.check_width()
            # Files joined end to end repeat their header.
            if any(row.cells) and cells != header:
                yield row
            at += count

    def _row_at(self, lines: list[str], at: int) -> tuple[list[str], int, bool]:
        """Reads one row: its cells, its number of lines, and whether a quotation is left open."""
        last = min(len(lines), at + MOST_LINES_IN_ROW)
        # The empty line at the end is taken only by a cell that is still open.
        ahead = chain((lines[number] + "\n" for number in range(at, last)), [""])
        reader = csv.reader(ahead, delimiter=self.delimiter, skipinitialspace=True)
        cells, count = next(reader), reader.line_num
        if count == 1:
            return cells, 1, False
        has_swallowed = any(
            cell.partition("\n")[2].count(self.delimiter) >= max(1, self.width - 1)
            for cell in cells
        )
        if (
            has_swallowed
            or at + count > last
            or any(cells[self.width :])
            or len(cells) < self.width
        ):
            return _cells_of(lines[at], self.delimiter), 1, True
        return cells, count, False


def find_sheet(
    name: str,
    text: str,
    is_header: Callable[[Collection[str]], bool],
    aliases: Mapping[str, str] | None = None,
) -> Sheet | None:
    """The table under the first line whose column names satisfy `is_header`."""
    for number, line in enumerate(islice(io.StringIO(text), MOST_LINES_ABOVE_HEADER + 1), 1):
        if len(line) > csv.field_size_limit():
            return None
        for delimiter in sorted(DELIMITERS, key=line.count, reverse=True):
            cells = _cells_of(line, delimiter)
            header = [(aliases or {}).get(column, column) for column in map(_column_name, cells)]
            if is_header(header):
                (sheet := Sheet(name, text, delimiter, number, header)).titles = cells
                _check_only_titles_above(sheet, delimiter)
                return sheet
    return None


def read_every_row(sheet: Sheet, read: Callable[[Row], T]) -> list[T]:
    """Reads all of a sheet's rows. If any fails, the error lists the first few that do."""
    results, faults = [], []
    for row in sheet.rows():
        try:
            row.check_width()
            results.append(read(row))
        except BadRowError as error:
            faults.append(str(error))
    if len(faults) > MOST_FAULTS_LISTED:
        faults[MOST_FAULTS_LISTED:] = [f"... and {len(faults) - MOST_FAULTS_LISTED} more rows"]
    if faults:
        raise BadFileError("\n".join(faults))
    return results


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    """Writes rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    writer = csv.writer(buffer := io.StringIO(), lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_safe_cell(row.get(column)) for column in columns] for row in rows)
    return buffer.getvalue()


def csv_line(values: Iterable[object]) -> str:
    """One row of `csv_text`, with no header."""
    csv.writer(buffer := io.StringIO(), lineterminator="\n").writerow(map(_safe_cell, values))
    return buffer.getvalue()


def _safe_cell(value: object) -> object:
    if value is None or type(value) is int:
        return value
    text = str(value)
    is_risky = text.lstrip(" ").startswith(FORMULA_MARKS) and not _NEGATIVE_NUMBER.fullmatch(text)
    return f"'{text.lstrip(' ')}" if is_risky else text


def _cells_of(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _check_only_titles_above(sheet: Sheet, delimiter: str) -> None:
    """Refuses a sheet with data above its header, as sorting a whole sheet can leave it."""
    for number, line in enumerate(sheet.lines_above, 1):
        cells = _cells_of(line, delimiter)
        decimals = sum(bool(re.fullmatch(r"-?\d+[.,]\d+", cell.strip())) for cell in cells)
        if len(cells) >= sheet.width and decimals >= 2:
            raise BadFileError(
                f"{sheet.name} line {number} looks like a row, but is above the header."
                " Move the header to the top."
            )


def _column_name(cell: str) -> str:
    return "_".join(re.split(r"[\s_-]+", _UNIT_IN_BRACKETS.sub("", cell.lower().strip()))).strip(
        "_"
    )


def _decimal_mark(text: str, delimiter: str) -> str | None:
    """The mark that whole cells use, judged by those that cannot be thousands."""
    edge = re.escape(delimiter) + '\n"'
    cell = re.compile(rf"(?<![^{edge}]) *-?\d+([.,])(?:\d{{1,2}}|\d{{4,}}) *(?![^{edge}])")
    marks = set(cell.findall(text[:100_000]))
    return marks.pop() if len(marks) == 1 else None
