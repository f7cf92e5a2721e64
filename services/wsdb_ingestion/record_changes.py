"""Reads changes to a record as an engineer writes them: {"ERP": "250 W", "HAAT (ft)": 1200}."""

import re
from collections.abc import Mapping

from fastapi.exceptions import RequestValidationError

from wsdb_ingestion.layouts.columns import Layout
from wsdb_ingestion.records import Fields
from wsdb_runtime.errors import shown
from wsdb_runtime.files.sheets import BadRowError, Row
from wsdb_runtime.files.values import METRES_PER_UNIT, parse_length_m, parse_number

_PLAIN_NAMES = {
    "latitude": "lat",
    "longitude": "lon, long, lng",
    "channel": "rf channel, channel number",
    "channel_number": "channel, rf channel",
    "channel_numbers": "channels",
    "service_type": "service",
    "country_code": "country",
    "erp_kw": "erp, power, effective radiated power",
    "height_agl": "agl, rcagl, height above ground, height above ground level",
    "height_aat": "haat, height above average terrain",
    "height_amsl": "amsl, rcamsl, height above sea level, height above mean sea level",
    "antenna_pattern": "pattern",
    "antenna_rotation": "rotation, pattern rotation",
}
_HEIGHTS = ("height_agl", "height_aat", "height_amsl")
_ANGLES = ("latitude", "longitude", "antenna_rotation")
_DERIVED = ("eirp_dbm", "centre_frequency_hz", "bandwidth_hz")
_DEGREE_UNITS = ("deg", "degree", "degrees", "°")
_KW_PER_UNIT = {"kw": 1, "kilowatt": 1, "kilowatts": 1, "w": 1e-3, "watt": 1e-3, "watts": 1e-3}
_KW_PER_UNIT |= {"megawatt": 1e3, "megawatts": 1e3}
_KW_PER_CASED_UNIT = {"MW": 1e3, "mW": 1e-6}
_KW_AT_ZERO_DB = {"dbk": 1, "dbkw": 1, "dbw": 1e-3, "dbm": 1e-6}
_MOST_DB = 200  # far past any station, and short of an overflow

_NAME_AND_UNIT = re.compile(r"(.*?)[\s_(]+(?:in\s)?([A-Za-z°]+)\)?")
_NUMBER_AND_UNIT = re.compile(r"(.*?)\s*([A-Za-z°]*)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(?![\d,])")


def read_changes(layout: Layout, written: Mapping[str, object]) -> Fields:
    """Returns the values under the layout's column names and in its units. None clears a field.

    A refusal names each field that cannot be read, as the request's `changes` had it.
    """
    changes: Fields = {}
    faults = []
    for name, value in written.items():
        try:
            column, unit = _column_and_unit(layout, name)
            if column in changes:
                raise ValueError(f"it gives {column} a second time")
            changes[column] = _value(layout, column, "" if value is None else str(value), unit)
        except ValueError as error:
            at = ("body", "changes", name)
            faults.append({"loc": at, "type": "value_error", "ctx": {"error": error}})
    if faults:
        raise RequestValidationError(faults)
    return changes


def _column_and_unit(layout: Layout, name: str) -> tuple[str, str]:
    """Finds the column that a name means, and any unit that ends the name."""
    columns = {
        _squeezed(each): column
        for column in layout.columns
        for each in (column, *_PLAIN_NAMES.get(column, column).split(", "))
    }
    column, unit = columns.get(_squeezed(name)), ""
    if column is None and (parts := _NAME_AND_UNIT.fullmatch(name.strip())):
        column, unit = columns.get(_squeezed(parts[1])), parts[2]
    if column in _DERIVED:
        raise ValueError("it is worked out from the ERP and the channel, so correct those")
    if column is None or (unit and not _has_unit(column, unit)):
        known = ", ".join(each for each in layout.columns if each not in _DERIVED)
        raise ValueError(f"this record has no such field. It has {known}")
    return column, unit


def _has_unit(column: str, unit: str) -> bool:
    if column in _HEIGHTS:
        return unit.lower() in METRES_PER_UNIT
    return column == "erp_kw" or (column in _ANGLES and unit.lower() in _DEGREE_UNITS)


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _value(layout: Layout, column: str, text: str, unit: str) -> object:
    """`unit` applies to a number that has none of its own."""
    if text.lower() in ("", "none", "null"):
        text = ""
    elif column in _HEIGHTS:
        text = str(parse_length_m(_ungrouped(text), METRES_PER_UNIT[unit.lower() or "m"]))
    elif column == "erp_kw":
        text = f"{_power_kw(_ungrouped(text), unit or 'kW'):.9g}"
    elif column == "antenna_rotation":
        number, own_unit = _number_and_unit(text)
        text = number if own_unit.lower() in _DEGREE_UNITS else text
    try:
        return layout.columns[column](Row.of("", 1, {column: text}), column) or None
    except BadRowError as error:
        raise ValueError(str(error).partition(f"{column}: ")[2]) from error


def _power_kw(text: str, usual_unit: str) -> float:
    digits, own_unit = _number_and_unit(text)
    number, unit = parse_number(digits or text), own_unit or usual_unit
    if unit.lower() in _KW_AT_ZERO_DB:
        return _KW_AT_ZERO_DB[unit.lower()] * 10 ** (max(-_MOST_DB, min(number, _MOST_DB)) / 10)
    if not (kw_per_unit := _KW_PER_CASED_UNIT.get(unit) or _KW_PER_UNIT.get(unit.lower())):
        raise ValueError(f"{shown(unit)} is not W, kW, MW, mW, dBk, dBW or dBm")
    return number * kw_per_unit


def _number_and_unit(text: str) -> tuple[str, str]:
    parts = _NUMBER_AND_UNIT.fullmatch(text)
    return (parts[1], parts[2]) if parts else (text, "")


def _ungrouped(text: str) -> str:
    """Takes the commas from a number such as 1,250, which is how a US licence gives it."""
    return text.replace(",", "") if _THOUSANDS.match(text) else text
