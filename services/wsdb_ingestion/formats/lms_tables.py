"""The tables of the FCC's LMS dump. They are far too large to hold, so each is streamed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from wsdb_ingestion.formats.lms_columns import realigner_for
from wsdb_ingestion.formats.realignment import Realigner
from wsdb_runtime.files.sheets import Columns, Row
from wsdb_runtime.files.text import BadFileError, UserFile

ROW_END = "|^|"
MOST_ROW_CHARACTERS = 1 << 20
MOST_JOINS_FOR_A_ROW = 100  # on average; many antennas can share one stock pattern

# Each table that is used, known by columns that only it has.
_MARKS = {
    "facility": {"latest_filing_version_id", "facility_status"},
    "license_filing_version": {"filing_version_id", "auth_type_code", "current_status_code"},
    "application_facility": {"afac_application_id"},
    "app_location": {"aloc_aapp_application_id"},
    "app_antenna": {"aant_aloc_loc_record_id"},
    "app_antenna_frequency": {"aafq_aant_antenna_record_id"},
    "app_antenna_field_value": {"aafv_azimuth"},
    "lkp_antenna": {"rant_antenna_id"},
    "lkp_antenna_field_value": {"rafv_azimuth"},
}
_NEEDED = list(_MARKS)[:6]
# Without one of these, a table would be read with no fault and protect the wrong ground.
_ALSO_NEEDS = {"license_filing_version": "service_code", "app_antenna": "aant_rotation_deg"}


class DamagedRow(NamedTuple):
    """A row that may bear on a station, and whose values cannot be placed for certain."""

    row: Row
    keys: frozenset[str]
    """The values by which its readings join it to other rows."""


class Groups(dict[str, list[Row]]):
    """Rows by their key. Each use of a group is counted, and an absent key has no rows."""

    def __init__(self, count_joins: Callable[[int], None]) -> None:
        super().__init__()
        self._count_joins = count_joins

    def __getitem__(self, key: str) -> list[Row]:
        self._count_joins(len(rows := self.get(key, [])))
        return rows


def is_lms_table(head: str) -> bool:
    return bool(_header_line(head.splitlines()))


class Dump:
    def __init__(self) -> None:
        self._files: dict[str, UserFile] = {}
        self.is_empty = True
        self.unused_files: list[str] = []
        self.damaged: list[DamagedRow] = []
        self.realigned: list[str] = []
        """Where a value holds a delimiter, and its row was read all the same."""
        self.unjoined: list[str] = []
        """Where a row lacks the key that would join it to a station."""
        self.tallies: dict[str, Counter[str]] = defaultdict(Counter)
        """What became of each table's rows."""
        self._joins_left = 0

    def add(self, file: UserFile) -> None:
        """Notes which table a file is. Of the dump's hundred or so, only those needed are read."""
        self.is_empty = False
        columns = set(_header_line(file.head().splitlines()).lower().split("|"))
        if (table := next((t for t, marks in _MARKS.items() if marks <= columns), None)) is None:
            self.unused_files.append(file.name)
        elif (needed := _ALSO_NEEDS.get(table)) and needed not in columns:
            raise BadFileError(f"{file.name} has no column {needed}")
        elif (other := self._files.setdefault(table, file)) is not file:
            raise BadFileError(f"{other.name} and {file.name} are both {table}.dat; give one dump")

    def check_whole(self) -> None:
        if absent := [f"{table}.dat" for table in _NEEDED if table not in self._files]:
            raise BadFileError(f"the LMS dump has no {', '.join(absent)}; import its folder or zip")

    def count_joins(self, count: int) -> None:
        """Keys that repeat in several tables would multiply a few rows into billions."""
        self._joins_left -= count
        if self._joins_left < 0:
            raise BadFileError(
                f"the LMS dump joins each row to over {MOST_JOINS_FOR_A_ROW} others."
                " Are its record ids repeated, or rounded by a spreadsheet?"
            )

    def grouped(self, table: str, column: str, wanted: Collection[str]) -> Groups:
        def why_not(row: Row) -> str | None:
            if is_inactive(row):
                return "inactive"
            if not (key := row.text(column)):
                self.unjoined.append(f"{row.sheet.name} line {row.line}")
                return f"with no {column}"
            return None if key in wanted else "of no TV licence in force"

        groups = Groups(self.count_joins)
        for row in self.rows(table, column, why_not, wanted):
            groups.setdefault(row.text(column), []).append(row)
        return groups

    def rows(
        self,
        table: str,
        key: str,
        why_not: Callable[[Row], str | None],
        wanted_keys: Collection[str] | None = None,
    ) -> Iterator[Row]:
        """The table's rows that `why_not` has no reason to leave out. `key` is a joining column.

        A row of the wrong width gives each of its likeliest readings. A long row that has
        none of the `wanted_keys` anywhere is not worth that work.
        """
        if (file := self._files.get(table)) is None:
            return
        tally = self.tallies[f"{table}.dat"] = Counter()
        lines = enumerate(file.lines(), 1)
        header = _header_line(line for _, line in lines).lower().removesuffix(ROW_END).split("|")
        columns, realigner = Columns(file.name, header), realigner_for(header)
        for row, is_cut in _rows_in(columns, realigner, lines):
            self._joins_left += MOST_JOINS_FOR_A_ROW
            if len(row.cells) == columns.width and not is_cut:
                tally[(reason := why_not(row)) or "read"] += 1
                if not reason:
                    yield row
                continue
            is_wanted = wanted_keys is None or any(cell in wanted_keys for cell in row.cells)
            if not is_wanted and len(row.cells) > columns.width:
                tally["damaged"] += 1
                continue
            found = realigner.readings(row.cells, is_cut)
            readings = [Row(columns, row.line, list(cells)) for cells in found.rows]
            reasons = [*map(why_not, readings)]
            wanted = [each for each, reason in zip(readings, reasons, strict=True) if not reason]
            tally[(reasons[0] or "read") if found.is_sure else "damaged"] += 1
            if found.is_sure:
                self.realigned += [f"{file.name} line {row.line}"] * len(wanted)
            elif wanted or not any(each.text(key) for each in readings):
                keys = frozenset(each.text(key) for each in wanted) - {""}
                self.damaged.append(DamagedRow(row, keys))
            yield from wanted


def is_inactive(row: Row) -> bool:
    """Only a plain "no" drops a row: a flag that is lost must not lose a station."""
    return row.text(_flag_in(row.sheet)).upper() == "N"


@lru_cache(maxsize=1)
def _flag_in(table: Columns) -> str:
    return next((name for name in table.columns if name.endswith("active_ind")), "")


def _rows_in(
    columns: Columns, realigner: Realigner, lines: Iterable[tuple[int, str]]
) -> Iterator[tuple[Row, bool]]:
    """Yields each row, and whether it has lost its end. A value may hold line breaks."""
    pending, size, tail, last = list[str](), 0, "", 0
    for number, line in lines:
        if not size and "|" not in line and line.strip("\x1a \t"):  # no first value has a break
            yield Row(columns, number, [line]), True
            continue
        if size and _is_whole_row(line, columns.width, realigner):
            # What came before was then cut off, and not broken.
            if cut := "".join(pending).strip():
                yield Row(columns, last, cut.split("|")), True
            pending, size, tail = [], 0, ""
        # Only the tail is examined, so that a row of many lines is not copied for each of them.
        pending += [line] * bool(line)
        size, tail, last = size + len(line), tail[-len(ROW_END) :] + line, number
        if not tail.rstrip().endswith(ROW_END):
            if size > MOST_ROW_CHARACTERS:
                raise BadFileError(f"{columns.name} line {number}: a row does not end in {ROW_END}")
            continue
        yield Row(columns, number, "".join(pending).strip().removesuffix(ROW_END).split("|")), False
        pending, size, tail = [], 0, ""
    if "".join(pending).strip("\x1a \t"):
        raise BadFileError(f"{columns.name} ends in the middle of a row. Was it cut short?")


def _is_whole_row(line: str, width: int, realigner: Realigner) -> bool:
    is_long_enough = line.count("|") > width and line.rstrip().endswith(ROW_END)
    return is_long_enough and not realigner.misfits_in(line.split("|", 3)[:3])


def _header_line(lines: Iterable[str]) -> str:
    return next((line.strip() for line in lines if line.rstrip().endswith(ROW_END)), "")
