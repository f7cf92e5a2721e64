"""The six requests (RFC 7545 section 4)."""

from dataclasses import dataclass

from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.fields import Fields
from wsdb_paws.owners import Owner, read_owner
from wsdb_paws.parameters import (
    Antenna,
    Descriptor,
    DeviceType,
    Location,
    read_antenna,
    read_capabilities,
    read_descriptor,
    read_location,
)
from wsdb_paws.rpc import Call, Json, Method
from wsdb_paws.spectrum import PowerRange, read_spectra

MOST_LOCATIONS = 100
MOST_DEVICES_TO_VERIFY = 1000
SERVES_MODE_1 = "wsdbServesMode1Dbm"
TALKS_TO_PORTABLES = "wsdbTalksToPortables"


@dataclass(frozen=True, slots=True)
class Master:
    descriptor: Descriptor | None
    location: Location


@dataclass(frozen=True, slots=True)
class InitRequest:
    descriptor: Descriptor
    location: Location


@dataclass(frozen=True, slots=True)
class RegistrationRequest:
    descriptor: Descriptor
    location: Location
    antenna: Antenna | None
    owner: Owner | None


@dataclass(frozen=True, slots=True)
class SpectrumRequest:
    descriptor: Descriptor
    locations: tuple[Location, ...]
    """Empty only for a Mode I device, which may not know where it is."""
    is_batch: bool
    antenna: Antenna | None
    owner: Owner | None
    capabilities: tuple[tuple[float, float], ...]
    master: Master | None
    serves_mode_1_dbm: float | None
    fence_id: str
    talks_to_portables: bool = False


@dataclass(frozen=True, slots=True)
class UseNotification:
    descriptor: Descriptor
    master: Master | None
    ranges: tuple[PowerRange, ...]


@dataclass(frozen=True, slots=True)
class VerificationRequest:
    descriptors: tuple[Json, ...]
    """Unread, because a faulty one is an invalid device and not an error."""
    master_descriptor: Descriptor | None


Request = (
    InitRequest | RegistrationRequest | SpectrumRequest | UseNotification | VerificationRequest
)


def read_request(call: Call) -> Request:
    params = Fields(call.params)
    params.require("type", "version")
    version = str(params.json.get("version"))
    if params.has("version") and not version.startswith("1.0"):
        raise PawsError(ErrorCode.VERSION, f"version {version[:20]} is not supported; use 1.0")
    if params.has("type") and params.json["type"] != call.method.request_type:
        raise params.invalid("type", f"must be {call.method.request_type} for this method")

    request: Request
    match call.method:
        case Method.INIT:
            descriptor = read_descriptor(params.child("deviceDesc"), needs_type=False)
            request = InitRequest(descriptor, read_location(params.child("location"), descriptor))
        case Method.REGISTER:
            request = _registration(params)
        case Method.GET_SPECTRUM | Method.GET_SPECTRUM_BATCH:
            request = _spectrum(params, is_batch=call.method is Method.GET_SPECTRUM_BATCH)
        case Method.NOTIFY_SPECTRUM_USE:
            request = _notification(params)
        case Method.VERIFY_DEVICE:
            params.require("deviceDescs")
            listed = params.children("deviceDescs", MOST_DEVICES_TO_VERIFY)
            are_narrowband = all(each.json.get("wsdbNarrowband") is True for each in listed)
            master = _master_descriptor(params, are_narrowband)
            request = VerificationRequest(tuple(each.json for each in listed), master)
    params.finish()
    return request


def _registration(params: Fields) -> RegistrationRequest:
    descriptor = read_descriptor(params.child("deviceDesc"))
    location = read_location(params.child("location"), descriptor)
    is_fixed = descriptor.device_type is DeviceType.FIXED
    antenna = read_antenna(params, required=is_fixed)
    owner = _owner(params, required=True) if is_fixed else None
    return RegistrationRequest(descriptor, location, antenna, owner)


def _spectrum(params: Fields, is_batch: bool) -> SpectrumRequest:
    descriptor = read_descriptor(params.child("deviceDesc"))
    is_mode_1 = descriptor.device_type is DeviceType.MODE_1
    if is_batch:
        params.require("locations")
        places = params.children("locations", MOST_LOCATIONS)
    else:
        places = [params.child("location")] if params.has("location") or not is_mode_1 else []
    if is_mode_1:
        params.require("masterDeviceDesc", "masterDeviceLocation")
    owner = _owner(params) if descriptor.device_type is DeviceType.FIXED else None
    if not isinstance(talks_to_portables := params.json.get(TALKS_TO_PORTABLES, False), bool):
        raise params.invalid(TALKS_TO_PORTABLES, "must be true or false")
    return SpectrumRequest(
        descriptor,
        locations=tuple(read_location(place, descriptor) for place in places),
        is_batch=is_batch,
        antenna=read_antenna(params, required=owner is not None),
        owner=owner,
        capabilities=read_capabilities(params),
        master=_master(params, descriptor),
        fence_id=params.text("wsdbFenceId"),
        serves_mode_1_dbm=params.number(SERVES_MODE_1) if params.has(SERVES_MODE_1) else None,
        talks_to_portables=talks_to_portables,
    )


def _notification(params: Fields) -> UseNotification:
    descriptor = read_descriptor(params.child("deviceDesc"))
    if descriptor.device_type is DeviceType.MODE_1:
        params.require("masterDeviceLocation")
    master = _master(params, descriptor)
    if params.has("location") or (master is None and descriptor.device_type != DeviceType.MODE_1):
        read_location(params.child("location"), descriptor)
    if params.json.get("spectra") is None:
        params.note_missing("spectra")
    return UseNotification(descriptor, master, read_spectra(params, descriptor.resolution_hz))


def _owner(params: Fields, required: bool = False) -> Owner | None:
    """The RFC calls it `deviceOwner` in one method and `owner` in another; clients mix them up."""
    for name in ("deviceOwner", "owner"):
        value = params.json.get(name)
        if params.has(name) and not (isinstance(value, dict) and not any(value.values())):
            return read_owner(params, name)
    if required:
        params.note_missing("deviceOwner")
    return None


def _master(params: Fields, client: Descriptor) -> Master | None:
    if not params.has("masterDeviceDesc") and not params.has("masterDeviceLocation"):
        return None
    descriptor = _master_descriptor(params, client.is_narrowband)
    return Master(descriptor, read_location(params.child("masterDeviceLocation"), descriptor))


def _master_descriptor(params: Fields, serves_narrowband: bool) -> Descriptor | None:
    if not params.has("masterDeviceDesc"):
        return None
    fields = params.child("masterDeviceDesc")
    descriptor = read_descriptor(fields)
    is_mobile = descriptor.device_type is DeviceType.MOBILE
    if descriptor.device_type is DeviceType.MODE_1 or (is_mobile and not serves_narrowband):
        raise fields.invalid(
            "fccTvbdDeviceType", "must be FIXED or MODE_2, or MOBILE for a narrowband client"
        )
    return descriptor
