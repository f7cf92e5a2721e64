"""Reads pasted rows that have no titles: perhaps a name, then a position, then perhaps a height."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from wsdb_runtime.errors import shown
from wsdb_runtime.files.sheets import BadRowError, Sheet, csv_line
from wsdb_runtime.files.values import METRES_PER_UNIT, parse_degrees

LONGEST_ROW = 250
MOST_WORDS_IN_AN_ANGLE = 4  # degrees, minutes, seconds and a hemisphere
_COLUMNS = ["name", "lat", "lon", "height"]
_UNITS = "|".join(map(re.escape, METRES_PER_UNIT))
# What may follow the position: a height, and a name that has not come before it.
_ENDING = re.compile(
    rf"(?P<height>\d+([.,]\d+)?( ?({_UNITS})\.?)?)?([\s,;|]+|$|^)(?P<name>[^\W\d].*)?",
    re.IGNORECASE,
)
_BETWEEN_CELLS = " ,;|\t"


class _Site(NamedTuple):
    name: str
    lat: float
    lon: float
    height: str


def untitled_sheet(name: str, text: str, most_rows: int) -> Sheet | None:
    """Returns the rows as a table, line for line, or None if the first holds no position."""
    lines = text.rstrip().split("\n", most_rows)
    if not _readings(next((line for line in lines if line.strip(_BETWEEN_CELLS)), "")):
        return None
    if "\n" in lines[-1]:
        raise BadRowError(f"{name} has over {most_rows:,} lines")
    rows = [_row(f"{name} line {number}", line) for number, line in enumerate(lines, 1)]
    (sheet := Sheet(name, "".join(rows), ",", 0, _COLUMNS)).titles = _COLUMNS
    return sheet


def _row(where: str, line: str) -> str:
    if not line.strip(_BETWEEN_CELLS):
        return "\n"
    if len(readings := _readings(line)) != 1:
        fault = "can be read in two ways" if readings else "is not a name, a position and a height"
        raise BadRowError(
            f"{where}: {shown(line.strip())} {fault}. Mend it, or put titles in the first line."
        )
    return csv_line(readings.pop())


def _readings(line: str) -> set[_Site]:
    """Returns the ways to read a row. One north and west, as the country is, outranks others."""
    found = set(_every_reading(line)) if len(line) <= LONGEST_ROW else set()
    return {each for each in found if 0 < each.lat <= 90 and each.lon < 0} or found


def _every_reading(line: str) -> Iterator[_Site]:
    # Where tabs or semicolons part the cells and no number has a point, a comma is a decimal mark.
    has_decimal_commas = re.search(r"[\t;]", line) and not re.search(r"\d\.\d", line)
    words = list(re.finditer(r"[^\s;|]+" if has_decimal_commas else r"[^\s,;|]+", line))
    for first in range(len(words)):
        for size in range(1, min(MOST_WORDS_IN_AN_ANGLE, (len(words) - first) // 2) + 1):
            halves = words[first : first + size], words[first + size : first + 2 * size]
            lat, lon = (_unquoted(" ".join(each[0] for each in half)) for half in halves)
            before, after = line[: words[first].start()], line[halves[1][-1].end() :]
            ending = _ENDING.fullmatch(after.replace('"', "").strip(_BETWEEN_CELLS))
            if not ending or not _are_alike(lat, lon):
                continue
            name = " ".join(re.sub(r'[\t;|"]', " ", before).split()).strip(_BETWEEN_CELLS)
            is_cut = re.search(r"\d\.\d+$", name) or re.match(r"[NSEW]\b", ending["name"] or "")
            if not is_cut and not (name and ending["name"]):  # a name is no part of an angle
                with suppress(ValueError):
                    angles = parse_degrees(lat, "NS"), parse_degrees(lon, "EW")
                    height = (ending["height"] or "").replace(",", ".")
                    yield _Site(name or ending["name"] or "", *angles, height)


def _unquoted(angle: str) -> str:
    return angle.replace('""', '"').strip('",')


def _are_alike(lat: str, lon: str) -> bool:
    """Says whether two angles are written in one way, and more finely than whole degrees."""
    lat_parts, lon_parts = (re.findall(r"\d+(?:[.,]\d+)?", each) for each in (lat, lon))
    is_fine = len(lat_parts) > 1 or not "".join(lat_parts + lon_parts).isdigit()
    return is_fine and len(lat_parts) == len(lon_parts) > 0
