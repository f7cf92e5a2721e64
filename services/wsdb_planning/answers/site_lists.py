"""Reads a list of sites: a file with a planning question in each row."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from wsdb_planning.answers.column_titles import Column
from wsdb_planning.answers.question import Question
from wsdb_planning.answers.site_columns import OwnRole, columns_of, is_header, parse_device_class
from wsdb_runtime.errors import listed, shown
from wsdb_runtime.files.positions import parse_position
from wsdb_runtime.files.sheets import Row, Sheet, find_sheet
from wsdb_runtime.files.text import BadFileError, UserFile, read_files
from wsdb_runtime.files.values import parse_degrees, parse_length_m, parse_time, unit_of_length_m

DIPOLE_GAIN_DBI = 2.15
_YES_OR_NO = dict.fromkeys(("yes", "y", "true", "1"), True)
_YES_OR_NO |= dict.fromkeys(("no", "n", "false", "0"), False)


class SiteList:
    def __init__(self, sheet: Sheet, own_role: OwnRole | None = None, unit_m: float = 1) -> None:
        """`unit_m` is the metres in the unit of any height that names none."""
        self._sheet, self._unit_m = sheet, unit_m
        self.name = sheet.name
        self.rows = list(sheet.rows())
        self._columns, self.unused, self.choices = columns_of(sheet, self.rows, own_role)
        # So that a message names a column as the options do.
        sheet.columns = {role: sheet.columns[each.key] for role, each in self._columns.items()}
        if self.rows and not re.search(r"\d", "".join(self.rows[0].cells)):
            self._take_units_from(self.rows[0])
        height = self._columns.get("height")
        notes = [unit_m for line in sheet.lines_above for unit_m in Column.titled(line).units_m]
        notes += height.units_m if height else ()
        cells = [unit_of_length_m(row.text("height")) for row in self.rows]
        is_unit_unnamed = bool(height and not height.unit_m)
        self._is_unit_in_doubt = is_unit_unnamed and bool({*notes, *cells} - {None, unit_m})
        self.has_bare_heights = (
            is_unit_unnamed
            and "unit" not in self._columns
            and any(row.text("height") and not m for row, m in zip(self.rows, cells, strict=True))
        )

    def _take_units_from(self, row: Row) -> None:
        """Takes the columns' units from a second header row, and drops that row if it has any."""
        for role in self._columns.keys() & {"height", "uncertainty"}:
            if units_m := Column.titled(row.text(role)).units_m:
                column = self._columns[role]
                self._columns[role] = column._replace(units_m=column.units_m | units_m)
                self.rows = [each for each in self.rows if each is not row]

    def keep_only(self, roles: Collection[str]) -> None:
        """Leaves unused the columns of every other role."""
        for role in [each for each in self._columns if each not in roles]:
            self.unused.append(self._columns.pop(role))

    def warn_of_columns(self, warn: Callable[[str], object]) -> None:
        for choice in self.choices:
            warn(f"{self.name}: {choice}")
        warn_of_unused(self.name, self.unused, warn)

    def column(self, role: str) -> Column | None:
        return self._columns.get(role)

    def name_in(self, row: Row) -> str | None:
        """Returns the name of a row's site, or None if the list has no column of names."""
        return " ".join(row.text("name").split()) if "name" in self._columns else None

    def question_in(self, row: Row, defaults: Question) -> Question:
        row.check_width(may_be_short=True)
        parsers: dict[str, Callable[[str], Any]] = {
            "height": partial(self._height_m, row),
            "uncertainty": partial(self._length_m, "uncertainty"),
            "gain": self._gain_dbi,
            "serves_mode1": self._sheet.number,
            "device": parse_device_class,
            "controller": parse_device_class,
            "talks_to_portables": parse_yes_or_no,
            "at": parse_time,
        }
        lat, lon = self._position_in(row)
        given = {
            role: row.optional(role, parse)
            for role, parse in parsers.items()
            if role in self._columns
        }
        stated = {name: value for name, value in given.items() if value is not None}
        return defaults._replace(lat=lat, lon=lon, **stated)

    def _position_in(self, row: Row) -> tuple[float, float]:
        if "position" in self._columns:
            return row.required("position", parse_position)
        lat = row.required("lat", partial(parse_degrees, hemispheres="NS"))
        lon = row.required("lon", partial(parse_degrees, hemispheres="EW"))
        is_west = self._columns["lon"].words & {"w", "west"} and "E" not in row.text("lon").upper()
        return lat, -abs(lon) if is_west else lon

    def _height_m(self, row: Row, text: str) -> float:
        if unit_of_length_m(text) is None:
            if unit := row.text("unit"):
                text, height = f"{text} {unit}", self._columns["height"]
                if height.unit_m and unit_of_length_m(text) not in (None, height.unit_m):
                    raise ValueError(
                        f"its unit is {shown(unit)}, but its column is {shown(height.title)}"
                    )
            elif self._is_unit_in_doubt or (
                "unit" in self._columns and not self._columns["height"].unit_m
            ):
                usual = "metres" if self._unit_m == 1 else "feet"
                raise ValueError(
                    f"{shown(text)} has no unit, and the list is not all in {usual}."
                    " Give it one, or put one in the header."
                )
        return self._length_m("height", text, self._unit_m)

    def _length_m(self, role: str, text: str, usual_unit_m: float = 1) -> float:
        return parse_length_m(text, self._columns[role].unit_m or usual_unit_m, self._sheet.number)

    def _gain_dbi(self, text: str) -> float:
        number, unit, *_ = *re.split(r"(db[id])$", text.lower()), ""
        is_over_dipole = unit == "dbd" or (not unit and "dbd" in self._columns["gain"].words)
        return self._sheet.number(number) + DIPOLE_GAIN_DBI * is_over_dipole


def site_lists(path: Path, warn: Callable[[str], object]) -> list[SiteList]:
    """Reads a file's lists of sites: one for each file in a zip, or sheet in a workbook."""
    return site_lists_in(path.name, read_files(path), warn)


def site_lists_in(
    name: str,
    files: list[UserFile],
    warn: Callable[[str], object],
    read: Callable[[Sheet], SiteList] = SiteList,
) -> list[SiteList]:
    lists, others = [], []
    for file in files:
        if sheet := find_sheet(file.name, file.text(), is_header):
            lists.append(read(sheet))
        else:
            others.append(file.name)
    fault = f"{listed(others) or name} has no header with the columns lat and lon"
    if not lists:
        raise BadFileError(fault)
    if others:
        warn(f"{fault}, and is not used")
    for each in lists:
        if not each.rows:
            warn(f"{each.name} lists no sites")
        each.warn_of_columns(warn)
    return lists


def warn_of_unused(name: str, columns: Sequence[Column], warn: Callable[[str], object]) -> None:
    if titles := [shown(column.title) for column in columns]:
        warn(f"{name}: these columns are not used: {listed(titles, 20)}")


def parse_yes_or_no(text: str) -> bool:
    if text.lower() not in _YES_OR_NO:
        raise ValueError(f"{shown(text)} is not yes or no")
    return _YES_OR_NO[text.lower()]
