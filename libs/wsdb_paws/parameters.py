"""The parameter types of RFC 7545 section 5, as the FCC ruleset uses them."""

import math
from dataclasses import dataclass
from enum import StrEnum

from wsdb_paws.errors import ErrorCode
from wsdb_paws.fields import Fields, plain_number
from wsdb_paws.rpc import Json

RULESET_ID = "FccTvBandWhiteSpace-2010"
RULESET_IDS = (RULESET_ID, "FCC_PART_15_H_2019")
FCC_CONFIDENCE_PERCENT = 95
LEAST_CONFIDENCE_PERCENT = 1
MOST_FREQUENCY_RANGES = 200
MOST_REGION_POINTS = 5000
CHANNEL_RESOLUTION_HZ, NARROWBAND_RESOLUTION_HZ = 6e6, 1e5


class DeviceType(StrEnum):
    FIXED = "FIXED"
    MODE_1 = "MODE_1"
    MODE_2 = "MODE_2"
    MOBILE = "MOBILE"  # ours: the RFC is older than this class


_DEVICE_TYPES = {each.value: each for each in DeviceType} | {
    "MODE1": DeviceType.MODE_1,
    "MODE2": DeviceType.MODE_2,
    "MODE2_HP": DeviceType.MODE_2,
    "MODE2_LP": DeviceType.MODE_2,
}


@dataclass(frozen=True, slots=True)
class Descriptor:
    json: Json
    """As it was sent, to be echoed."""
    serial: str
    fcc_id: str
    device_type: DeviceType | None
    is_low_power: bool
    ruleset_id: str
    """The name by which the device knows the FCC's ruleset."""
    is_narrowband: bool

    @property
    def resolution_hz(self) -> float:
        return NARROWBAND_RESOLUTION_HZ if self.is_narrowband else CHANNEL_RESOLUTION_HZ


@dataclass(frozen=True, slots=True)
class Location:
    json: Json
    lat: float
    lon: float
    uncertainty_m: float
    """At 95% confidence."""
    region: tuple[tuple[float, float], ...] = ()
    """Longitude and latitude of a mobile device's fence; `lat` and `lon` are then a corner."""


@dataclass(frozen=True, slots=True)
class Antenna:
    height_m: float
    """The highest that it may be, given its stated uncertainty."""
    is_above_sea_level: bool


def read_descriptor(fields: Fields, *, needs_type: bool = True) -> Descriptor:
    ruleset_id = _ruleset_id(fields)
    serial = fields.text("serialNumber", required=True)
    fcc_id = fields.text("fccId", 32, required=True).upper()
    type_name = fields.text("fccTvbdDeviceType", required=needs_type)
    if type_name and type_name not in _DEVICE_TYPES:
        reason = f"{type_name} is not one of {', '.join(DeviceType)}"
        raise fields.error(ErrorCode.UNSUPPORTED, "fccTvbdDeviceType", reason)
    device_type = _DEVICE_TYPES.get(type_name)
    if not isinstance(is_narrowband := fields.json.get("wsdbNarrowband", False), bool):
        raise fields.invalid("wsdbNarrowband", "must be true or false")
    if is_narrowband and device_type is DeviceType.MOBILE:
        raise fields.invalid("wsdbNarrowband", "is for fixed and portable devices only")
    is_low_power = type_name == "MODE2_LP"
    return Descriptor(
        fields.json, serial, fcc_id, device_type, is_low_power, ruleset_id, is_narrowband
    )


def read_location(fields: Fields, descriptor: Descriptor | None = None) -> Location:
    if not fields.has("region"):
        ellipse = fields.child("point")
        lon, lat = _read_point(ellipse.child("center"))
        radius_m = max(
            ellipse.number(axis, 0, least=0) for axis in ("semiMajorAxis", "semiMinorAxis")
        )
        return Location(fields.json, lat, lon, radius_m * _widening(fields))
    if fields.has("point"):
        raise fields.invalid("region", "cannot be given together with point")
    if descriptor is None or descriptor.device_type is not DeviceType.MOBILE:
        reason = "may be given only by a MOBILE device; send a point"
        raise fields.error(ErrorCode.UNIMPLEMENTED, "region", reason)
    polygon = fields.child("region")
    polygon.require("exterior")
    corners = _read_corners(polygon)
    lon, lat = corners[0] if corners else (0, 0)
    return Location(fields.json, lat, lon, fields.number("wsdbUncertaintyM", 0, least=0), corners)


def _read_corners(polygon: Fields) -> tuple[tuple[float, float], ...]:
    """A plain corner is read here, since making `Fields` of thousands would hold up polls."""
    corners = []
    for index, item in enumerate(polygon.items("exterior", MOST_REGION_POINTS)):
        try:
            lat, lon = plain_number(item["latitude"]), plain_number(item["longitude"])
        except (LookupError, TypeError):
            lat = lon = math.nan
        is_plain = -90 <= lat <= 90 and -180 <= lon <= 180
        corners.append(
            (lon, lat) if is_plain else _read_point(polygon.nested(f"exterior[{index}]", item))
        )
    return tuple(corners)


def _read_point(point: Fields) -> tuple[float, float]:
    lat, lon = point.number("latitude"), point.number("longitude")
    if abs(lat) > 90:
        raise point.invalid("latitude", f"{lat:g} is out of range. Is it swapped with longitude?")
    if abs(lon) > 180:
        raise point.invalid("longitude", f"{lon:g} is out of range")
    return lon, lat


def read_antenna(params: Fields, *, required: bool = False) -> Antenna | None:
    fields = params.child("antenna") if params.has("antenna") else None
    if fields is None or not fields.has("height"):
        if required:
            params.note_missing("antenna.height")
        return None
    if (height_type := fields.text("heightType") or "AGL") not in ("AGL", "AMSL"):
        raise fields.invalid("heightType", "must be AGL or AMSL")
    height_m = fields.number("height")
    if height_type == "AGL":
        # RFC 7545 5.3 allows a negative height. A greater one never raises a grant.
        height_m = max(0.0, height_m)
    return Antenna(height_m + fields.number("heightUncertainty", 0, least=0), height_type == "AMSL")


def read_capabilities(params: Fields) -> tuple[tuple[float, float], ...]:
    """The ranges in Hz that a device can use, in order and apart. None means it has not said."""
    if not params.has("capabilities"):
        return ()
    ranges = []
    for each in params.child("capabilities").children("frequencyRanges", MOST_FREQUENCY_RANGES):
        start_hz, stop_hz = each.number("startHz", least=0), each.number("stopHz", least=0)
        if each.has("stopHz") and stop_hz <= start_hz:
            raise each.invalid("stopHz", "must be above startHz")
        ranges.append((start_hz, stop_hz))
    return _merged(ranges)


def _merged(ranges: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """Ranges that overlap would take quadratic time to intersect with a grant."""
    merged: list[tuple[float, float]] = []
    for start_hz, stop_hz in sorted(ranges):
        if merged and start_hz <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(stop_hz, merged[-1][1])
        else:
            merged.append((start_hz, stop_hz))
    return tuple(merged)


def _ruleset_id(fields: Fields) -> str:
    listed = fields.json["rulesetIds"] if fields.has("rulesetIds") else [RULESET_ID]
    if not isinstance(listed, list | str):
        raise fields.invalid("rulesetIds", "must be a list of strings")
    for ruleset_id in RULESET_IDS:
        if ruleset_id in (listed if isinstance(listed, list) else [listed]):
            return ruleset_id
    reason = f"must list {RULESET_ID}, the only ruleset here"
    raise fields.error(ErrorCode.UNSUPPORTED, "rulesetIds", reason)


def _widening(location: Fields) -> float:
    """What takes a radius at a lower confidence to 95%, for a circular normal error."""
    percent = location.number("confidence", FCC_CONFIDENCE_PERCENT)
    if not 0 <= percent <= 100:
        raise location.invalid("confidence", "must be from 0 to 100")
    # RFC 7545 5.1 allows 0, from which no radius can be scaled, so it gets the widest scaling.
    percent = max(percent, LEAST_CONFIDENCE_PERCENT)
    if percent >= FCC_CONFIDENCE_PERCENT:
        return 1.0
    return math.sqrt(math.log1p(-FCC_CONFIDENCE_PERCENT / 100) / math.log1p(-percent / 100))
