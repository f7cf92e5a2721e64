"""Checks what a user has asked, and makes the engine's query of it."""

import math
from collections.abc import Sequence
from datetime import datetime

import msgspec
from shapely.geometry.base import BaseGeometry

from wsdb_engine import Query
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_geo.earth import Position, checked_position
from wsdb_geo.fences.fence import inner_point
from wsdb_geo.fences.fence_files import FenceChoice, FenceRead, read_fence_files
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.errors import InvalidInputError, refusing_bad_values
from wsdb_runtime.files.text import UserFile
from wsdb_runtime.files.values import parse_length_m, parse_time

MOST_HEIGHT_M = 1000
MOST_UNCERTAINTY_M = 100_000
HANDHELD_HEIGHT_M = 1.5
MODE_1_POWERS_DBM = (16, 20)
GAIN_RANGE_DBI = (-20, 40)


def checked_query(
    lat: float,
    lon: float,
    device_class: DeviceClass,
    height_m: float | None,
    uncertainty_m: float = 50.0,
    controller: DeviceClass | None = None,
    serves_mode_1_dbm: float | None = None,
    max_eirp_dbm: int | None = None,
    talks_to_portables: bool = False,
) -> Query:
    try:
        position = checked_position(lat, lon)
    except ValueError as error:
        raise InvalidInputError("bad-position", str(error)) from error
    if controller or serves_mode_1_dbm is not None or device_class is DeviceClass.MODE_1:
        _check_mode_1(device_class, controller, serves_mode_1_dbm)
    if height_m is None:
        if DeviceClass.MODE_2 not in (device_class, controller):
            raise _invalid("height is needed: the antenna's, in metres above the ground")
        height_m = HANDHELD_HEIGHT_M
    return Query(
        position,
        device_class,
        checked_range("height", height_m, 0, MOST_HEIGHT_M, "m above the ground"),
        checked_range("uncertainty", uncertainty_m, 0, MOST_UNCERTAINTY_M, "m"),
        controller,
        None if serves_mode_1_dbm is None else int(serves_mode_1_dbm),
        max_eirp_dbm,
        talks_to_portables=talks_to_portables,
    )


def _check_mode_1(
    device_class: DeviceClass, controller: DeviceClass | None, serves_mode_1_dbm: float | None
) -> None:
    masters = (DeviceClass.FIXED, DeviceClass.MODE_2)
    if device_class is DeviceClass.MODE_1 and controller not in masters:
        raise _invalid("a mode1 device needs a controller, fixed or mode2")
    if device_class is not DeviceClass.MODE_1 and controller:
        raise _invalid("only a mode1 device has a controller")
    if serves_mode_1_dbm is not None and device_class not in (*masters, DeviceClass.NARROWBAND):
        raise _invalid("only fixed, mode2 and narrowband devices may serve Mode I devices")
    if serves_mode_1_dbm not in (None, *MODE_1_POWERS_DBM):
        raise _invalid("the power of the Mode I devices served must be 16 or 20 dBm")


def checked_fence_query(fence: BaseGeometry, height_m: float | None, uncertainty_m: float) -> Query:
    query = checked_query(*inner_point(fence), DeviceClass.MOBILE, height_m, uncertainty_m)
    return msgspec.structs.replace(query, fence=fence.wkb)


def query_of(grant: Grant) -> Query:
    """Returns the query that a grant answered, so that it can be asked again."""
    return Query(
        Position(grant.site.lat, grant.site.lon),
        DeviceClass(grant.device_class),
        grant.agl_m,
        grant.uncertainty_m,
        DeviceClass(grant.controller) if grant.controller else None,
        grant.serves_mode1_dbm or None,
        grant.max_eirp_dbm or None,
        grant.fence or None,
        grant.talks_to_portables,
    )


def fence_in(files: Sequence[UserFile], choice: FenceChoice) -> FenceRead:
    with refusing_bad_values("bad-fence"):
        return read_fence_files(files, choice)


def checked_length_m(name: str, text: str) -> float:
    try:
        return parse_length_m(text)
    except ValueError as error:
        raise _invalid(f"{name}: {error}") from error


def checked_range(name: str, value: float, least: float, most: float, unit: str) -> float:
    if not math.isfinite(value):
        raise _invalid(f"{name} {value} is not a finite number")
    if not least <= value <= most:
        raise _invalid(f"{name} {value:g} is outside {least:g} to {most:g} {unit}")
    return float(value)


def checked_time(text: str, name: str = "at") -> datetime:
    try:
        return parse_time(text)
    except ValueError as error:
        raise _invalid(f"{name}: {error}") from error


def _invalid(message: str) -> InvalidInputError:
    return InvalidInputError("invalid-input", message)
