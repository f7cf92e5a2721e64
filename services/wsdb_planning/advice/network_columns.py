"""Recognises and reads the columns that only a network's list of sites has."""

import math
import re
from collections.abc import Iterable

from wsdb_planning.advice.reception import CHANNELS
from wsdb_planning.answers.column_titles import BASE, CUSTOMER, Column
from wsdb_planning.answers.site_lists import parse_yes_or_no
from wsdb_runtime.errors import shown
from wsdb_runtime.files.sheets import Columns

# The words of a title, in any order, once these are gone.
_FILLER = {"db", "dbm", "w", "mw", "watt", "watts", "measured", "level", "site", "is", "has", "in"}
_TITLES = {
    "max_eirp_dbm": ("max eirp", "maximum eirp", "eirp", "radio eirp", "radio max eirp"),
    "noise_dbm": ("noise", "noise floor"),
    "surroundings": ("surroundings", "clutter", "clutter type", "environment"),
    "measured_snr_db": ("snr", "sinr", "cinr", "signal over noise", "signal to noise"),
    "measured_dbm": ("signal", "rssi", "received signal"),
    "has_no_link": ("no link",),
    "channel": ("channel", "pinned channel", "ch"),
    "excluded_channels": ("excluded channels", "exclude", "excluded", "exclude channels"),
    "survey_channel": ("survey channel",),
}
_TOWER_TITLES = ("tower", "role", "type", "kind")
_NO_LINK = {"no link", "nolink", "no signal", "failed", "fail", "no connection"}
_RANGE = re.compile(r"(\d{1,3})(?:[-\u2013](\d{1,3}))?")


def network_role(column: Column, cells: Iterable[str]) -> str | None:
    """Returns the field of a site that a column holds, if it is one that only a network has."""
    title = re.sub(r"(?<=[a-z])(?=[A-Z][A-Za-z])", " ", column.title).lower()
    # With nothing more, "S/N" is a serial number.
    title = re.sub(r"s/n(?=.*db)|(?<=measured )s/n", "snr", re.sub(r"\bd b", "db", title))
    words = set(re.findall(r"[a-z]+", title))
    terms = words - _FILLER
    if " ".join(terms) in _TOWER_TITLES:
        # "Tower" may hold names, and "Type" anything, so the cells decide.
        marks = [_is_mark(cell, terms == {"tower"}) for cell in cells if cell]
        return "is_tower" if "is" in words or (marks and 2 * sum(marks) > len(marks)) else None
    if not terms and {"measured", "dbm"} <= words:
        return "measured_dbm"
    if terms == {"channel"} and "measured" in words:
        return "survey_channel"
    roles = (r for r, titles in _TITLES.items() for each in titles if terms == {*each.split()})
    return next(roles, None)


def parse_is_tower(text: str) -> bool:
    words = set(re.findall(r"[a-z]+", text.lower()))
    if words & (BASE | CUSTOMER) or words == {"x"}:
        return not words & CUSTOMER
    try:
        return parse_yes_or_no(text)
    except ValueError:
        raise ValueError(f"{shown(text)} is not tower or customer, nor yes or no") from None


def is_no_link(text: str) -> bool:
    return " ".join(text.lower().replace("-", " ").split()) in _NO_LINK


def parse_level(sheet: Columns, text: str) -> float:
    """Reads a number of decibels, which may be followed by dB or dBm."""
    return sheet.number(re.sub(r"(?i)\s*dbm?$", "", text))


def parse_power_dbm(sheet: Columns, column: Column, text: str) -> float:
    """Reads a power in dBm, or in W or mW where its cell or its column's title says so."""
    number, unit, *_ = *re.split(r"\s*(dbm|m?w|watts?)$", text.lower()), ""
    named = re.search(r"\b(m?w|watts?)\b", column.title.lower().replace("_", " "))
    value, unit = sheet.number(number), unit or (named[1] if named else "dbm")
    if unit == "dbm":
        return value
    if value <= 0:
        raise ValueError(f"{shown(text)} is no power")
    return round(10 * math.log10(value if unit == "mw" else 1000 * value), 2)


def parse_channels(text: str) -> list[int]:
    """Reads channels such as "14, 20-22"."""
    channels: set[int] = set()
    for part in re.findall(r"[^\s,;]+", re.sub(r" ?([-\u2013]) ?", r"\1", text)):
        span = _RANGE.fullmatch(part.removesuffix(".0"))
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
        if first not in CHANNELS or last not in CHANNELS or last < first:
            raise ValueError(f"{shown(part)} is not a TV channel, or a range such as 20-22")
        channels.update(range(first, last + 1))
    return sorted(channels)


def parse_channel(text: str) -> int:
    if len(channels := parse_channels(text)) != 1:
        raise ValueError(f"{shown(text)} is not one channel")
    return channels[0]


def _is_mark(text: str, may_be_yes_or_no: bool) -> bool:
    """Says whether a cell marks a site as a tower or a customer, and is not a tower's name."""
    if text.lower() in {*BASE, *CUSTOMER, "base station", "access point"}:
        return True
    return may_be_yes_or_no and text.lower() in {
        "yes",
        "y",
        "no",
        "n",
        "true",
        "false",
        "x",
        "0",
        "1",
    }
