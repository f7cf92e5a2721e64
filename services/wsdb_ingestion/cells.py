"""The kinds of value that station files hold, checked for sense as well as for form."""

from functools import partial

from wsdb_geo.contours import AntennaPattern
from wsdb_geo.earth import Position, checked_position
from wsdb_rules.channels import EVER_ASSIGNED_CHANNELS
from wsdb_runtime.errors import shown
from wsdb_runtime.files.sheets import Row
from wsdb_runtime.files.values import parse_degrees, parse_number

MOST_CALLSIGN_CHARACTERS = 64
MOST_PATTERN_POINTS = 1000
# From American Samoa to the Arctic, and from Newfoundland west to Guam.
SOUTHERNMOST_LAT, EASTERNMOST_LON, WESTERNMOST_LON = -15, -50, 144


def callsign(row: Row, column: str) -> str:
    text = row.required(column, str).upper()
    if len(text) > MOST_CALLSIGN_CHARACTERS or not text.isprintable():
        raise row.fault(column, f"{shown(text)} is not a call sign")
    return text


def channel(row: Row, column: str) -> int:
    number = row.required(column, row.sheet.number)
    if number not in EVER_ASSIGNED_CHANNELS:
        raise row.fault(column, f"{number:g} is not a TV channel")
    return int(number)


def position(row: Row, prefix: str = "") -> Position:
    lat_column, lon_column = f"{prefix}latitude", f"{prefix}longitude"
    lat = row.required(lat_column, partial(parse_degrees, hemispheres="NS"))
    lon = row.required(lon_column, partial(parse_degrees, hemispheres="EW"))
    try:
        site = checked_position(lat, lon)
    except ValueError as error:
        raise row.fault(lat_column if abs(lat) > 90 else lon_column, str(error)) from error
    if lat < SOUTHERNMOST_LAT:
        reason = f"{site} is far from the US. Are latitude and longitude swapped?"
        raise row.fault(lat_column, reason)
    if EASTERNMOST_LON < lon < WESTERNMOST_LON:
        raise row.fault(lon_column, f"{site} is far from the US. West longitude is negative.")
    return site


def quantity(row: Row, column: str, least: float, most: float) -> float | None:
    """Station files write an unknown height or power as zero."""
    value = row.optional(column, row.sheet.number)
    if value and not least <= value <= most:
        raise row.fault(column, f"{value:g} is outside {least:g} to {most:g}")
    return value or None


def parse_pattern(text: str) -> AntennaPattern:
    pairs = [pair.partition(":") for pair in text.split(",") if pair.strip()]
    if len(pairs) > MOST_PATTERN_POINTS:
        raise ValueError(f"it has {len(pairs)} points; the limit is {MOST_PATTERN_POINTS}")
    if not all(colon for _, colon, _ in pairs):
        raise ValueError(f"{shown(text)} is not a list of azimuth:field pairs")
    pattern = tuple((parse_number(azimuth), parse_number(field)) for azimuth, _, field in pairs)
    if wrong := [field for _, field in pattern if not 0 <= field <= 1.01]:
        raise ValueError(f"{wrong[0]:g} is not a relative field from 0 to 1")
    return pattern
