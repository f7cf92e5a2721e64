"""The tables of the FCC's LMS dump. They are far too large to hold, so each is streamed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator

from wsdb_runtime.files.sheets import Columns, Row
from wsdb_runtime.files.text import BadFileError, UserFile

ROW_END = "|^|"
MOST_ROW_CHARACTERS = 1 << 20
MOST_JOINS_FOR_A_ROW = 100  # on average; many antennas can share one stock pattern
LEAST_TELLING_CELLS = 2  # a row cut shorter could have been anyone's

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
        self.misfits: list[Row] = []
        """Rows that may bear on a station, and have too many values or too few."""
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
            if not (key := row.text(column)):
                self.unjoined.append(f"{row.sheet.name} line {row.line}")
                return f"with no {column}"
            return None if key in wanted else "of no TV licence in force"

        groups = Groups(self.count_joins)
        for row in self.rows(table, why_not, wanted):
            groups.setdefault(row.text(column), []).append(row)
        return groups

    def rows(
        self, table: str, why_not: Callable[[Row], str | None], of_interest: Collection[str]
    ) -> Iterator[Row]:
        """The table's rows that are active, and that `why_not` has no reason to leave out.

        A row with a stray delimiter is a misfit, if any of its values is `of_interest`.
        """
        if (file := self._files.get(table)) is None:
            return
        tally = self.tallies[f"{table}.dat"] = Counter()
        for row, flag in _rows_in(file):
            reason: str | None
            if len(row.cells) != row.sheet.width:
                is_unknown = len(row.cells) < LEAST_TELLING_CELLS
                self.misfits += [row] * (is_unknown or any(c in of_interest for c in row.cells))
                reason = "damaged"
            else:
                # Only a plain "no" drops a row: a flag that is lost must not lose a station.
                reason = "inactive" if row.text(flag).upper() == "N" else why_not(row)
            tally[reason or "read"] += 1
            self._joins_left += MOST_JOINS_FOR_A_ROW
            if not reason:
                yield row


def _rows_in(file: UserFile) -> Iterator[tuple[Row, str]]:
    """Yields each row with the name of its "active" column. A value may hold line breaks."""
    lines = enumerate(file.lines(), 1)
    header = _header_line(line for _, line in lines).lower().removesuffix(ROW_END).split("|")
    columns, pending, size, tail = Columns(file.name, header), list[str](), 0, ""
    flag = next((name for name in header if name.endswith("active_ind")), "")
    for number, line in lines:
        if not size and "|" not in line and line.strip("\x1a \t"):  # no first value has a break
            yield Row(columns, number, [line]), flag
            continue
        # Only the tail is examined, so that a row of many lines is not copied for each of them.
        pending += [line] * bool(line)
        size, tail = size + len(line), tail[-len(ROW_END) :] + line
        if not tail.rstrip().endswith(ROW_END):
            if size > MOST_ROW_CHARACTERS:
                raise BadFileError(f"{file.name} line {number}: a row does not end in {ROW_END}")
            continue
        yield Row(columns, number, "".join(pending).strip().removesuffix(ROW_END).split("|")), flag
        pending, size, tail = [], 0, ""
    if "".join(pending).strip("\x1a \t"):
        raise BadFileError(f"{file.name} ends in the middle of a row. Was it cut short?")


def _header_line(lines: Iterable[str]) -> str:
    return next((line.strip() for line in lines if line.rstrip().endswith(ROW_END)), "")
