"""The kinds of value that station files hold, checked for sense as well as for form."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import shapely

from wsdb_geo.contours import AntennaPattern
from wsdb_geo.earth import checked_position
from wsdb_geo.fences.fence import fence_of, read_fence
from wsdb_ingestion.times.schedules import as_icalendar, parse_icalendar
from wsdb_rules.channels import EVER_ASSIGNED_CHANNELS
from wsdb_runtime.errors import shown
from wsdb_runtime.files.sheets import Row
from wsdb_runtime.files.values import parse_degrees, parse_number

Cell = Callable[[Row, str], Any]

MOST_NAME_CHARACTERS, MOST_TEXT_CHARACTERS = 64, 500
MOST_PATTERN_POINTS = 1000
COUNTRIES = {"USA": "USA", "US": "USA", "CAN": "CAN", "CA": "CAN", "MEX": "MEX", "MX": "MEX"}
# From American Samoa to the Arctic, and from Newfoundland west to Guam.
SOUTHERNMOST_LAT, EASTERNMOST_LON, WESTERNMOST_LON = -15, -50, 144
# Nearly every pattern is written so plainly that its numbers need not be examined one by one.
_PLAIN_NUMBER = r"\d{1,3}(?:\.\d{1,20})?"
_PLAIN_PATTERN = re.compile(rf"(?:{_PLAIN_NUMBER}:{_PLAIN_NUMBER}(?:,|$))+", re.ASCII)


def text(row: Row, column: str) -> str:
    return " ".join(row.text(column).split())[:MOST_TEXT_CHARACTERS]


def name(row: Row, column: str) -> str:
    """A call sign, or a code."""
    given = row.required(column, str).upper()
    if len(given) > MOST_NAME_CHARACTERS or not given.isprintable():
        raise row.fault(column, f"{shown(given)} is too long, or is not plain text")
    return given


def optional_name(row: Row, column: str) -> str:
    return name(row, column) if row.text(column) else ""


def identifier(row: Row, column: str) -> str:
    """Reads an id, undoing what spreadsheets do: 804 becomes 804.0, and 1000 becomes 1,000."""
    return re.sub(r"[.,]0+$", "", row.sheet.ungrouped(text(row, column)))


def country(row: Row, column: str) -> str:
    if (code := name(row, column)) not in COUNTRIES:
        raise row.fault(column, f"{shown(code)} is not USA, CAN or MEX")
    return COUNTRIES[code]


def channel(row: Row, column: str) -> int:
    return row.required(column, _parse_channel)


def channels(row: Row, column: str) -> str:
    listed = row.required(
        column, lambda each: {*map(_parse_channel, re.split(r"[,; ]+", each.strip(",; ")))}
    )
    return ",".join(map(str, sorted(listed)))


def latitude(row: Row, column: str) -> float:
    lat = row.required(column, partial(parse_degrees, hemispheres="NS"))
    if not SOUTHERNMOST_LAT <= lat <= 90:
        reason = "is not a latitude" if abs(lat) > 90 else "is far from the US"
        raise row.fault(column, f"{lat:g} {reason}. Are latitude and longitude swapped?")
    return round(lat, 7)


def longitude(row: Row, column: str) -> float:
    def parse(given: str) -> float:
        return checked_position(0, parse_degrees(given, "EW")).lon

    if EASTERNMOST_LON < (lon := row.required(column, parse)) < WESTERNMOST_LON:
        raise row.fault(column, f"{lon:g} is far from the US. West longitude is negative.")
    return round(lon, 7)


def quantity(least: float, most: float) -> Cell:
    """A reader of a number in this range. Zero reads as None: files write it for "unknown"."""

    def read(row: Row, column: str) -> float | None:
        value = row.optional(column, row.sheet.number)
        if value and not least <= value <= most:
            raise row.fault(column, f"{value:g} is outside {least:g} to {most:g}")
        return value or None

    return read


def pattern(row: Row, column: str) -> str:
    pairs = row.optional(column, parse_pattern) or ()
    return ",".join(f"{azimuth:.9g}:{field:.9g}" for azimuth, field in pairs)


def schedule(row: Row, column: str) -> str:
    return as_icalendar(row.required(column, parse_icalendar))


def perimeter(row: Row, column: str) -> str:
    def parse(given: str) -> str:
        if given.startswith("{"):
            return read_fence(given).wkt
        if (drawn := shapely.from_wkt(given, on_invalid="ignore")) is None:
            raise ValueError("its encoding is unknown; wsdb reads WKT and GeoJSON")
        polygons = [each for each in shapely.get_parts(drawn) if isinstance(each, shapely.Polygon)]
        return fence_of(
            [[list(ring.coords) for ring in shapely.get_rings(each)] for each in polygons]
        ).wkt

    return row.required(column, parse)


def parse_pattern(given: str) -> AntennaPattern:
    pairs = [pair.partition(":") for pair in given.split(",") if pair.strip()]
    if len(pairs) > MOST_PATTERN_POINTS:
        raise ValueError(f"it has {len(pairs)} points; the limit is {MOST_PATTERN_POINTS}")
    if not all(colon for _, colon, _ in pairs):
        raise ValueError(f"{shown(given)} is not a list of azimuth:field pairs")
    number: Callable[[str], float] = float if _PLAIN_PATTERN.fullmatch(given) else parse_number
    points = sorted((number(azimuth) % 360, number(field)) for azimuth, _, field in pairs)
    if wrong := [field for _, field in points if not 0 <= field <= 1.01]:
        raise ValueError(f"{wrong[0]:g} is not a relative field from 0 to 1")
    return points


def _parse_channel(given: str) -> int:
    if (number := parse_number(given)) not in EVER_ASSIGNED_CHANNELS:
        raise ValueError(f"{number:g} is not a TV channel")
    return int(number)
