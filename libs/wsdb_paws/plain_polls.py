"""Reads the usual poll in one step. Nearly all requests are one, and `requests` takes far longer.

It knows only the RFC's strict form, for a fixed or Mode II device at a point. Anything else, valid
or not, is left to the lenient reader, which alone words errors.
"""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from wsdb_paws.parameters import (
    FCC_CONFIDENCE_PERCENT,
    RULESET_ID,
    Antenna,
    Descriptor,
    DeviceType,
    Location,
)
from wsdb_paws.rpc import Json

_Metres = Annotated[float, Meta(ge=0, le=1e9)]


class _Strict(msgspec.Struct, forbid_unknown_fields=True, rename="camel", gc=False):
    pass


class _Point(_Strict):
    latitude: Annotated[float, Meta(ge=-90, le=90)]
    longitude: Annotated[float, Meta(ge=-180, le=180)]


class _Ellipse(_Strict):
    center: _Point
    semi_major_axis: _Metres = 0.0
    semi_minor_axis: _Metres = 0.0
    orientation: float = 0.0


class _GeoLocation(_Strict):
    point: _Ellipse
    confidence: Annotated[float, Meta(ge=FCC_CONFIDENCE_PERCENT, le=100)] = FCC_CONFIDENCE_PERCENT


class _AntennaCharacteristics(_Strict):
    height: _Metres
    height_type: Literal["AGL"] = "AGL"
    height_uncertainty: _Metres = 0.0


class _DeviceDescriptor(msgspec.Struct, rename="camel", gc=False):
    """Makers add members of their own, which are only echoed."""

    serial_number: Annotated[str, Meta(pattern=r"\A[!-~]{1,64}\Z")]
    fcc_id: Annotated[str, Meta(pattern=r"\A[!-~]{1,32}\Z")]
    fcc_tvbd_device_type: Literal["FIXED", "MODE_2"]
    ruleset_ids: tuple[Literal["FccTvBandWhiteSpace-2010"]] | None = None
    wsdb_narrowband: bool = False


class _PlainPoll(_Strict):
    type: Literal["AVAIL_SPECTRUM_REQ"]
    version: Literal["1.0"]
    device_desc: _DeviceDescriptor
    location: _GeoLocation
    antenna: _AntennaCharacteristics | None = None


_TYPES = {each.value: each for each in DeviceType}


def read_plain_poll(params: Json) -> tuple[Descriptor, Location, Antenna | None] | None:
    """None for any other request."""
    try:
        poll = msgspec.convert(params, _PlainPoll)
    except msgspec.ValidationError:
        return None
    device, ellipse, antenna = poll.device_desc, poll.location.point, poll.antenna
    return (
        Descriptor(
            params["deviceDesc"],
            device.serial_number,
            device.fcc_id.upper(),
            _TYPES[device.fcc_tvbd_device_type],
            False,
            RULESET_ID,
            device.wsdb_narrowband,
        ),
        Location(
            params["location"],
            ellipse.center.latitude,
            ellipse.center.longitude,
            max(ellipse.semi_major_axis, ellipse.semi_minor_axis),
        ),
        None if antenna is None else Antenna(antenna.height + antenna.height_uncertainty, False),
    )
