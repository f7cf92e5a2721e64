"""What each column of a list of sites holds, by the names that installers give them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

from wsdb_runtime.errors import shown
from wsdb_runtime.files.sheets import Sheet
from wsdb_runtime.files.text import BadFileError
from wsdb_runtime.files.values import METRES_PER_UNIT

# The words of a title, in any order, once its unit and its filler are gone. The best come first.
_TITLES = {
    "lat": ("lat", "latitude", "y"),
    "lon": ("lon", "longitude", "long", "lng", "x"),
    "position": ("lat lon", "lat long", "lat lng", "latitude longitude", "coordinates", "coords"),
    "uncertainty": ("uncertainty", "location uncertainty", "accuracy"),
    "gain": ("gain", "antenna gain", "ant gain"),
    "device": ("device", "device type", "device class"),
    "controller": ("controller",),
    "serves_mode1": ("serves mode1", "serves mode 1"),
    "talks_to_portables": ("talks to portables",),
    "at": ("at",),
    "unit": ("height unit", "height units", "unit", "units", "uom"),
    "name": (
        *("name", "site", "location name", "label", "customer name", "customer", "school name"),
        *("school", "tower name", "location", "place", "title", "id", "tower", "description"),
    ),
}
_FILLER = {"site", "gps", "point", "decimal", "deg", "degrees", "dd", "dms", "wgs", "wgs84"}
_FILLER |= {"nad", "nad83", "83", "84", "n", "north", "w", "west", "dbi", "dbd", "dbm", "of", "the"}
_HEIGHT_WORDS = {"height", "heights", "hgt", "ht", "h", "agl", "hag", "radcenter", "centerline"}
_SUPPORTS = {"tower", "mast", "pole", "roof", "building", "structure"}
_ANTENNAS = {"antenna", "ant", "radio", "rad", "mount", "mounting"}
_ELEVATION_WORDS = {"elevation", "elev", "ele", "altitude", "alt", "z"}
_ELEVATION_WORDS |= {"amsl", "asl", "msl", "sea", "haat", "aat", "terrain"}
_OTHER_UNITS = {"cm", "mm", "yd", "yards", "inch", "inches", "floors", "stories", "storeys"}
_OFTEN_MISSPELT = ("device", "height", "uncertainty", "controller", "serves_mode1")
_INNOCENT = ("weight", "eight", "device", "controller")  # as in "Device notes"


class Column(NamedTuple):
    key: str
    """Its name in the sheet."""
    title: str
    words: frozenset[str]
    """The words of its title, without any unit but with filler such as "GPS"."""
    unit_m: float | None


def is_header(names: Iterable[str]) -> bool:
    roles = {role for role, _ in map(_role_of, map(_column, names, names))}
    return {"lat", "lon"} <= roles or ("position" in roles and len(roles) > 1)


def columns_of(sheet: Sheet) -> tuple[dict[str, Column], list[Column]]:
    """The column for each part of a question, and those that are not used."""
    ranked = defaultdict(list)
    columns = [_column(key, sheet.titles[index]) for key, index in sheet.columns.items()]
    for column in columns:
        role, rank = _role_of(column)
        # An option's own name settles a tie, unless that would pass over another height.
        ranked[role].append((-1 if column.key == role != "height" else rank, column))
    chosen = {}
    for role in ranked.keys() - {None, "elevation"}:
        (best, column), *others = sorted(ranked[role], key=lambda each: each[0])
        if role != "name" and others and others[0][0] == best:
            raise BadFileError(
                f"{sheet.name}: both {shown(column.title)} and {shown(others[0][1].title)} could"
                f" give the {role}. Remove or rename one."
            )
        chosen[str(role)] = column
    if "unit" in chosen and not _holds_units(sheet, chosen["unit"]):  # as of an apartment
        del chosen["unit"]
    if {"lat", "lon"} <= chosen.keys():
        chosen.pop("position", None)
    _check_nothing_is_lost(sheet.name, chosen, ranked)
    return chosen, [column for column in columns if column not in chosen.values()]


def _holds_units(sheet: Sheet, column: Column) -> bool:
    return any(row.text(column.key).lower().rstrip(".") in METRES_PER_UNIT for row in sheet.rows())


def _check_nothing_is_lost(
    name: str, chosen: dict[str, Column], ranked: dict[str | None, list[tuple[int, Column]]]
) -> None:
    for _, column in ranked[None]:
        # Other columns are the user's own, but a misspelt option must not be ignored.
        for word in (column.key, *column.words):
            meant = get_close_matches(word, _OFTEN_MISSPELT, n=1, cutoff=0.8)
            if meant and word not in _INNOCENT and meant[0] not in chosen:
                raise BadFileError(
                    f"{name}: column {shown(column.key)} is unknown. Is it {meant[0]}?"
                )
    if (height := chosen.get("height")) and height.words & _OTHER_UNITS:
        raise BadFileError(f"{name}: column {shown(height.title)} is not in metres or feet")
    for _, column in ranked["elevation"] if height is None else ():
        if "ground" not in column.words:  # the terrain gives that
            raise BadFileError(
                f"{name}: column {shown(column.title)} may not be a height above the ground."
                " If it is, rename it Height; if not, add that column or remove this one."
            )


def unit_named_in(text: str) -> float | None:
    """The metres in the one unit of length that a title names, if it does."""
    return _column("", text.replace("'s", "")).unit_m


def _column(key: str, title: str) -> Column:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title).lower()
    words = set(re.findall(r"[a-z]+\d*|\d+|'", re.sub(r"\bin\b", "", spaced)))
    units = {METRES_PER_UNIT[word] for word in words & METRES_PER_UNIT.keys()}
    unit_m = units.pop() if len(units) == 1 else None
    return Column(key, title.strip(), frozenset(words - METRES_PER_UNIT.keys()), unit_m)


def _role_of(column: Column) -> tuple[str | None, int]:
    """What a column holds, and its rank among those that could hold that. The lowest is used."""
    words = column.words - _FILLER
    for role, titles in _TITLES.items():
        for rank, title in enumerate(titles):
            if (words or column.words) == set(title.split()) and not (
                column.unit_m and role == "name"
            ):
                return role, rank
    if words & _ELEVATION_WORDS and not words & {"agl", "hag"} and not {"above", "ground"} <= words:
        return "elevation", 0
    is_height = words & (_HEIGHT_WORDS | _ELEVATION_WORDS) or {"above", "ground"} <= words
    is_height = is_height or {"rad", "center"} <= words or words in ({"mast"}, {"pole"})
    if is_height or (column.unit_m and words <= _SUPPORTS | _ANTENNAS):
        if "ground" in words and "above" not in words:
            return "elevation", 0
        if words & {"uncertainty", "accuracy", "error"}:
            return None, 0
        is_plain = words <= _HEIGHT_WORDS | _ELEVATION_WORDS | {"above", "ground", "level"}
        return "height", 0 if is_plain or words & _ANTENNAS else 1
    return None, 0
