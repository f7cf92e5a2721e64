"""What the OpenAPI document says of `POST /paws`. RFC 7545 defines each method's parameters."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import Field, with_config
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from wsdb_paws.rpc import MOST_CALLS, Json, Method
from wsdb_runtime.access.roles import Role
from wsdb_runtime.http.declarations import sends, takes
from wsdb_runtime.http.geojson import Geometry
from wsdb_runtime.http.openapi import BOUND_KEYS, KEY_SCHEME, OWN_ERRORS, ROLES

_POLL: Json = {
    "jsonrpc": "2.0",
    "id": "1",
    "method": Method.GET_SPECTRUM.value,
    "params": {
        "type": Method.GET_SPECTRUM.request_type,
        "version": "1.0",
        "deviceDesc": {"serialNumber": "7", "fccId": "DEMO-WS1", "fccTvbdDeviceType": "MODE_2"},
        "location": {"point": {"center": {"latitude": 39.39, "longitude": -101.05}}},
    },
}


@with_config(json_schema_extra={"examples": [_POLL]})
class PawsCall(TypedDict):
    jsonrpc: NotRequired[Literal["2.0"]]
    id: NotRequired[str | float]
    method: Method
    params: Annotated[Json, Field(description="The method's request, from RFC 7545 section 4")]


class RulesetInfo(TypedDict):
    authority: str
    rulesetId: str
    maxLocationChange: Annotated[float, Field(description="In metres")]
    maxPollingSecs: int


class EventTime(TypedDict):
    startTime: Annotated[str, Field(json_schema_extra={"format": "date-time"})]
    stopTime: Annotated[str, Field(json_schema_extra={"format": "date-time"})]


class SpectrumProfilePoint(TypedDict):
    hz: float
    dbm: float


class Spectrum(TypedDict):
    """Each profile gives the EIRP in `resolutionBwHz`, as the corners of a line."""

    resolutionBwHz: float
    profiles: list[list[SpectrumProfilePoint]]


class SpectrumSchedule(TypedDict):
    eventTime: EventTime
    spectra: list[Spectrum]


class FrequencyRange(TypedDict):
    startHz: float
    stopHz: float


class SpectrumSpec(TypedDict):
    rulesetInfo: RulesetInfo
    spectrumSchedules: list[SpectrumSchedule]
    timeRange: EventTime
    frequencyRanges: list[FrequencyRange]
    needsSpectrumReport: bool
    wsdbReason: NotRequired[str]
    wsdbWarnings: NotRequired[list[str]]
    wsdbFenceMarginM: NotRequired[float]
    wsdbInnerArea: NotRequired[Geometry]


class GeoSpectrumSpec(TypedDict):
    location: Json
    spectrumSpecs: list[SpectrumSpec]


class DeviceValidity(TypedDict):
    deviceDesc: Json
    isValid: bool
    reason: NotRequired[str]


class PawsResult(TypedDict):
    """The response to any of the six methods. `type` says which, and so which members it has."""

    type: str
    version: str
    timestamp: NotRequired[str]
    deviceDesc: NotRequired[Json]
    rulesetInfos: NotRequired[list[RulesetInfo]]
    spectrumSpecs: NotRequired[list[SpectrumSpec]]
    geoSpectrumSpecs: NotRequired[list[GeoSpectrumSpec]]
    deviceValidities: NotRequired[list[DeviceValidity]]
    databaseChange: NotRequired[Json]
    wsdbDataVersion: NotRequired[int]
    wsdbTerrain: NotRequired[str]
    wsdbStale: NotRequired[bool]
    wsdbDemo: NotRequired[bool]


class PawsFailure(TypedDict):
    code: Annotated[int, Field(description="From RFC 7545 5.17, or JSON-RPC 2.0")]
    message: str
    data: NotRequired[Json]


class PawsReply(TypedDict):
    """It has either `result` or `error`."""

    jsonrpc: Literal["2.0"]
    id: str | float | None
    result: NotRequired[PawsResult]
    error: NotRequired[PawsFailure]


def paws_declaration() -> dict[str, Any]:
    """The route's arguments."""
    calls = Annotated[list[PawsCall], Field(min_length=1, max_length=MOST_CALLS)]
    keys = {"security": [{KEY_SCHEME: []}], ROLES: [Role.ADMIN.value, Role.DEVICE.value]}
    return sends(PawsReply | list[PawsReply]) | {
        "response_description": "A reply to each call. A refusal, too, comes with this status.",
        "responses": {413: {"model": PawsReply, "description": "The body is too large."}},
        "openapi_extra": takes(PawsCall | calls) | keys | {OWN_ERRORS: True, BOUND_KEYS: True},
    }
