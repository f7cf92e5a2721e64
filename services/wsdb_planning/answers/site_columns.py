"""Chooses the column of a list of sites for each part of a question, and reports its choices."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from wsdb_planning.answers.column_titles import (
    CUSTOMER,
    OTHER_UNITS,
    PARTS_OF_DEGREES,
    Column,
    Fit,
    is_unit_of,
    name_rank,
    role_of,
)
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.errors import listed, shown
from wsdb_runtime.files.sheets import Row, Sheet
from wsdb_runtime.files.text import BadFileError
from wsdb_runtime.files.values import METRES_PER_UNIT, parse_degrees

MOST_RIVALS = 20  # each is compared with the chosen column, row by row
SAME_PLACE_DEG = 2e-4  # half a second of arc, to which degrees, minutes and seconds are rounded

_HEMISPHERES = {"lat": "NS", "lon": "EW"}
_OTHER_LENGTHS = {"distance", "range", "radius", "length", "cable", "depth", "width"}
_OFTEN_MISSPELT = ("device", "height", "uncertainty", "controller", "serves_mode1")
_INNOCENT = ("weight", "eight", "device", "controller")  # as in "Device notes"

Candidates = dict[Column, Fit]
OwnRole = Callable[[Column, Iterable[str]], str | None]
"""Names, from a column and its cells, a role that only one kind of list has."""


class ChosenColumns(NamedTuple):
    by_role: dict[str, Column]
    unused: list[Column]
    choices: list[str]
    """These say, for each part that several columns could have given, which one did."""


def is_header(names: Iterable[str]) -> bool:
    found = (role_of(Column.titled(name)) for name in names)
    roles = {role if fit != Fit.DOUBTFUL else None for role, fit in found}
    return {"lat", "lon"} <= roles or ("position" in roles and len(roles) > 1)


def columns_of(sheet: Sheet, rows: Sequence[Row], own_role: OwnRole | None = None) -> ChosenColumns:
    """Chooses a column for each part of a question, and refuses a list that leaves it in doubt."""
    columns = [Column.titled(sheet.titles[index], key) for key, index in sheet.columns.items()]
    found: dict[str | None, Candidates] = defaultdict(dict)
    own_roles: dict[str, None] = {}
    role: str | None
    for column in columns:
        if own_role and (own := own_role(column, (row.text(column.key) for row in rows))):
            role, fit = own, Fit.OWN
            own_roles[own] = None
        else:
            role, fit = role_of(column)
        found[role][column] = fit
        if role not in (None, "name", "elevation") and len(found[role]) > MOST_RIVALS:
            raise BadFileError(f"{sheet.name}: over {MOST_RIVALS} columns could give the {role}")
    chosen, choices = dict[str, Column](), list[str]()

    def choose(role: str, candidates: Candidates, also_passed: Iterable[Column] = ()) -> None:
        if candidates:
            chosen[role] = best = _best(sheet.name, rows, role, candidates)
            if passed := [each for each in (*candidates, *also_passed) if each != best]:
                choices.append(f"the {role} is from {shown(best.title)}, not {_titles(passed)}")

    if all(min(found[axis].values(), default=Fit.DOUBTFUL) < Fit.DOUBTFUL for axis in _HEMISPHERES):
        for axis in _HEMISPHERES:
            choose(axis, found[axis], found["position"])
        _check_one_place(sheet.name, chosen["lat"], chosen["lon"], [*found["lat"], *found["lon"]])
    else:
        choose("position", found["position"])
    place = chosen.get("position") or chosen["lat"]
    if found["name"]:
        chosen["name"] = min(found["name"], key=lambda each: name_rank(each) or 0)
    choose("height", _heights(place, found))
    if height := chosen.get("height"):
        choose("unit", _units(sheet.name, rows, columns, found["unit"], height))
    choose("device", _classes(rows, found["device"]) or found["device"])
    for role in ("uncertainty", "gain", "controller", "serves_mode1", "talks_to_portables", "at"):
        choose(role, found[role])
    for role in own_roles:
        choose(role, found[role])
    _check_nothing_is_lost(sheet.name, chosen, found)
    return ChosenColumns(chosen, [c for c in columns if c not in chosen.values()], choices)


def parse_device_class(text: str) -> DeviceClass:
    if (name := _class_name(text)) not in tuple(DeviceClass):
        raise ValueError(f"{shown(text)} is not one of {', '.join(DeviceClass)}")
    return DeviceClass(name)


def _class_name(text: str) -> str:
    return re.sub(r"[\s_-]", "", text.lower()).replace("modeii", "mode2").replace("modei", "mode1")


def _best(name: str, rows: Sequence[Row], role: str, candidates: Candidates) -> Column:
    """Picks a role's best column. Raises BadFileError if it is doubtful or a rival disagrees."""
    best, *others = sorted(candidates, key=lambda each: (candidates[each], each.key != role))
    if candidates[best] == Fit.DOUBTFUL:
        raise BadFileError(
            f"{name}: {_titles(list(candidates))} may not be the {role} of the site's own"
            f" antenna. If one is, rename it {role.title()}; if not, add that column."
        )
    for other in others:
        if candidates[best] == Fit.OWN and candidates[other] != Fit.OWN:
            break
        # The option's very name outranks a title that sets itself apart, as "GPS lat" does.
        is_outranked = best.key == role in _HEMISPHERES and other.words != other.terms
        if not is_outranked and not _agree(rows, role, best, other):
            raise BadFileError(
                f"{name}: both {shown(best.title)} and {shown(other.title)} could"
                f" give the {role}. Remove or rename one."
            )
    return best


def _agree(rows: Sequence[Row], role: str, one: Column, other: Column) -> bool:
    pairs = ((row.text(one.key).lower(), row.text(other.key).lower()) for row in rows)
    differing = (pair for pair in pairs if pair[1] and pair[0] != pair[1])
    if role not in _HEMISPHERES:
        is_same_unit = one.units_m == other.units_m and "dbd" not in one.words ^ other.words
        return is_same_unit and not any(differing)
    try:
        angles = ([abs(parse_degrees(c, _HEMISPHERES[role])) for c in pair] for pair in differing)
        return all(math.isclose(a, b, abs_tol=SAME_PLACE_DEG) for a, b in angles)
    except ValueError:
        return False


def _check_one_place(name: str, lat: Column, lon: Column, angles: Sequence[Column]) -> None:
    if lat.end != lon.end:
        raise BadFileError(f"{name}: {_titles([lat, lon])} are not of one place. Rename them.")
    parts = [each for each in angles if each.words & PARTS_OF_DEGREES]
    if parts and lat.words & {"deg", "degrees", "dd"} and "decimal" not in lat.words:
        raise BadFileError(
            f"{name}: {_titles([lat, *parts])} may be parts of angles. Give each angle one column."
        )


def _heights(place: Column, found: dict[str | None, Candidates]) -> Candidates:
    """Returns the columns of heights, with those of the link's other end marked as doubtful.

    The titles of a row's place and name say which end it is. A customer's height is the lower,
    and would open more channels, so it is used only where the rows are known to be customers.
    """
    own_end = next(filter(None, (each.end for each in (place, *found["name"]))), None)
    elsewhere = {each.end for each in (*found["lat"], *found["position"])} - {own_end, None}

    def fit_of(column: Column, fit: Fit) -> Fit:
        if column.end is None or column.end == own_end:
            return fit
        is_foreign = column.end in (CUSTOMER, *elsewhere) or (own_end and fit == Fit.OWN)
        return Fit.DOUBTFUL if is_foreign else fit

    return {column: fit_of(column, fit) for column, fit in found["height"].items()}


def _units(
    name: str, rows: Sequence[Row], columns: list[Column], found: Candidates, height: Column
) -> Candidates:
    """Returns the columns that give the height's unit. Another "Unit" may be an apartment's."""
    units = {
        column: fit
        for column, fit in found.items()
        if is_unit_of(column, height)
        and any(row.text(column.key).lower().rstrip(".") in METRES_PER_UNIT for row in rows)
    }
    if [*units.values()] == [Fit.STAND_IN]:
        before = columns[max(0, columns.index(unit := next(iter(units))) - 1)]
        if before.words & _OTHER_LENGTHS:
            raise BadFileError(
                f"{name}: {shown(unit.title)} could be for {shown(before.title)} or for"
                f" {shown(height.title)}. Rename it Height unit, or {before.title[:40]} unit."
            )
    return units


def _classes(rows: Sequence[Row], found: Candidates) -> Candidates:
    """Returns the columns that hold classes of device. Another "Device" may hold a model's name."""
    return {
        column: fit
        for column, fit in found.items()
        if any(_class_name(row.text(column.key)) in tuple(DeviceClass) for row in rows)
    }


def _check_nothing_is_lost(
    name: str, chosen: dict[str, Column], found: dict[str | None, Candidates]
) -> None:
    for column in found[None]:
        # Other columns are the user's own, but a misspelt option must not be ignored.
        for word in (column.key, *column.words):
            meant = get_close_matches(word, _OFTEN_MISSPELT, n=1, cutoff=0.8)
            is_known = word in _INNOCENT or (len(column.words) > 1 and "height" in column.words)
            if meant and not is_known and meant[0] not in chosen:
                raise BadFileError(
                    f"{name}: column {shown(column.key)} is unknown. Is it {meant[0]}?"
                )
    if (height := chosen.get("height")) and height.words & OTHER_UNITS:
        raise BadFileError(f"{name}: column {shown(height.title)} is not in metres or feet")
    for column in found["elevation"] if height is None else ():
        if "ground" not in column.words:  # the terrain gives that
            raise BadFileError(
                f"{name}: column {shown(column.title)} may not be a height above the ground."
                " If it is, rename it Height; if not, add that column or remove this one."
            )


def _titles(columns: Sequence[Column]) -> str:
    return listed([shown(each.title) for each in columns], 6)
