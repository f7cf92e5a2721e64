"""Many planning questions in one file, with columns named like the command's options."""

import re
from collections.abc import Iterator
from datetime import datetime
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from shapely.geometry.base import BaseGeometry

from wsdb_availability.queries import Query, checked_fence_query, checked_query
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.errors import InvalidInputError, shown
from wsdb_runtime.files.sheets import Row, find_sheet
from wsdb_runtime.files.text import BadFileError, read_files
from wsdb_runtime.files.values import parse_degrees, parse_time

_ALIASES = {
    "latitude": "lat",
    "longitude": "lon",
    "lng": "lon",
    "long": "lon",
    "height_m": "height",
    "uncertainty_m": "uncertainty",
    "gain_dbi": "gain",
}
_OFTEN_MISSPELT = ("device", "height", "uncertainty", "controller", "serves_mode1")


class Question(NamedTuple):
    """The options of `wsdb channels`. In a batch they fill the cells that a row leaves out."""

    lat: float | None = None
    lon: float | None = None
    device: DeviceClass = DeviceClass.FIXED
    height: float | None = None
    uncertainty: float = 50.0
    gain: float | None = None
    controller: DeviceClass | None = None
    serves_mode1: float | None = None
    at: datetime | None = None
    fence: BaseGeometry | None = None
    talks_to_portables: bool = False

    def query(self) -> Query:
        if (self.device is DeviceClass.MOBILE) != (self.fence is not None):
            raise InvalidInputError("invalid-input", "a mobile device, and no other, needs a fence")
        if self.fence is not None:
            if self.controller or self.serves_mode1:
                raise InvalidInputError("invalid-input", "a mobile device cannot serve Mode I")
            return checked_fence_query(self.fence, self.height, self.uncertainty)
        if self.lat is None or self.lon is None:
            raise InvalidInputError("bad-position", "a position is needed: give lat and lon")
        return checked_query(
            self.lat,
            self.lon,
            self.device,
            self.height,
            self.uncertainty,
            self.controller,
            self.serves_mode1,
            talks_to_portables=self.talks_to_portables,
        )


def batch_rows(path: Path) -> Iterator[Row]:
    for file in read_files(path):
        sheet = find_sheet(
            file.name, file.text(), lambda names: {"lat", "lon"} <= {*names}, _ALIASES
        )
        if sheet is None:
            raise BadFileError(f"{file.name} has no header with the columns lat and lon")
        for column in sheet.columns.keys() - Question._fields:
            # Other columns are the user's own, but a misspelt option must not be ignored.
            if meant := get_close_matches(column, _OFTEN_MISSPELT, n=1, cutoff=0.8):
                raise BadFileError(
                    f"{file.name}: column {shown(column)} is unknown. Is it {meant[0]}?"
                )
        yield from sheet.rows()


def question_in(row: Row, defaults: Question) -> Question:
    row.check_width(may_be_short=True)
    numbers = ("height", "uncertainty", "gain", "serves_mode1")
    given: dict[str, Any] = {
        column: row.optional(column, row.sheet.number) for column in numbers
    } | {
        "lat": row.required("lat", partial(parse_degrees, hemispheres="NS")),
        "lon": row.required("lon", partial(parse_degrees, hemispheres="EW")),
        "device": row.optional("device", _parse_device_class),
        "controller": row.optional("controller", _parse_device_class),
        "at": row.optional("at", parse_time),
    }
    return defaults._replace(**{name: value for name, value in given.items() if value is not None})


def _parse_device_class(text: str) -> DeviceClass:
    name = re.sub(r"[\s_-]", "", text.lower()).replace("modeii", "mode2").replace("modei", "mode1")
    if name not in tuple(DeviceClass):
        raise ValueError(f"{shown(text)} is not one of {', '.join(DeviceClass)}")
    return DeviceClass(name)
