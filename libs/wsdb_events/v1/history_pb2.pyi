from wsdb_events.v1 import plans_pb2 as _plans_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class GrantLog(_message.Message):
    __slots__ = ("replica", "started_at_s", "grants", "grants_made", "is_last")
    REPLICA_FIELD_NUMBER: _ClassVar[int]
    STARTED_AT_S_FIELD_NUMBER: _ClassVar[int]
    GRANTS_FIELD_NUMBER: _ClassVar[int]
    GRANTS_MADE_FIELD_NUMBER: _ClassVar[int]
    IS_LAST_FIELD_NUMBER: _ClassVar[int]
    replica: str
    started_at_s: int
    grants: _containers.RepeatedCompositeFieldContainer[LoggedGrant]
    grants_made: int
    is_last: bool
    def __init__(self, replica: _Optional[str] = ..., started_at_s: _Optional[int] = ..., grants: _Optional[_Iterable[_Union[LoggedGrant, _Mapping]]] = ..., grants_made: _Optional[int] = ..., is_last: _Optional[bool] = ...) -> None: ...

class LoggedGrant(_message.Message):
    __slots__ = ("number", "key", "time_s", "grant", "channel_powers", "later_periods", "microsecond")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    TIME_S_FIELD_NUMBER: _ClassVar[int]
    GRANT_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_POWERS_FIELD_NUMBER: _ClassVar[int]
    LATER_PERIODS_FIELD_NUMBER: _ClassVar[int]
    MICROSECOND_FIELD_NUMBER: _ClassVar[int]
    number: int
    key: str
    time_s: int
    grant: bytes
    channel_powers: bytes
    later_periods: _containers.RepeatedCompositeFieldContainer[LaterPeriod]
    microsecond: int
    def __init__(self, number: _Optional[int] = ..., key: _Optional[str] = ..., time_s: _Optional[int] = ..., grant: _Optional[bytes] = ..., channel_powers: _Optional[bytes] = ..., later_periods: _Optional[_Iterable[_Union[LaterPeriod, _Mapping]]] = ..., microsecond: _Optional[int] = ...) -> None: ...

class LaterPeriod(_message.Message):
    __slots__ = ("start_s", "channel_powers")
    START_S_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_POWERS_FIELD_NUMBER: _ClassVar[int]
    start_s: int
    channel_powers: bytes
    def __init__(self, start_s: _Optional[int] = ..., channel_powers: _Optional[bytes] = ...) -> None: ...

class Sightings(_message.Message):
    __slots__ = ("sightings",)
    SIGHTINGS_FIELD_NUMBER: _ClassVar[int]
    sightings: _containers.RepeatedCompositeFieldContainer[Sighting]
    def __init__(self, sightings: _Optional[_Iterable[_Union[Sighting, _Mapping]]] = ...) -> None: ...

class Sighting(_message.Message):
    __slots__ = ("account", "fcc_id", "serial", "time_s", "device_class", "is_fixed", "lat", "lon")
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    TIME_S_FIELD_NUMBER: _ClassVar[int]
    DEVICE_CLASS_FIELD_NUMBER: _ClassVar[int]
    IS_FIXED_FIELD_NUMBER: _ClassVar[int]
    LAT_FIELD_NUMBER: _ClassVar[int]
    LON_FIELD_NUMBER: _ClassVar[int]
    account: str
    fcc_id: str
    serial: str
    time_s: int
    device_class: str
    is_fixed: bool
    lat: float
    lon: float
    def __init__(self, account: _Optional[str] = ..., fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., time_s: _Optional[int] = ..., device_class: _Optional[str] = ..., is_fixed: _Optional[bool] = ..., lat: _Optional[float] = ..., lon: _Optional[float] = ...) -> None: ...

class OrderChange(_message.Message):
    __slots__ = ("fcc_id", "serial", "is_lifted", "reason", "actor")
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    IS_LIFTED_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    ACTOR_FIELD_NUMBER: _ClassVar[int]
    fcc_id: str
    serial: str
    is_lifted: bool
    reason: str
    actor: str
    def __init__(self, fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., is_lifted: _Optional[bool] = ..., reason: _Optional[str] = ..., actor: _Optional[str] = ...) -> None: ...

class AccountClaims(_message.Message):
    __slots__ = ("account", "stations")
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    account: str
    stations: _containers.RepeatedCompositeFieldContainer[_plans_pb2.Station]
    def __init__(self, account: _Optional[str] = ..., stations: _Optional[_Iterable[_Union[_plans_pb2.Station, _Mapping]]] = ...) -> None: ...

class BookingHolder(_message.Message):
    __slots__ = ("entity_id", "account", "is_cancelled")
    ENTITY_ID_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    IS_CANCELLED_FIELD_NUMBER: _ClassVar[int]
    entity_id: str
    account: str
    is_cancelled: bool
    def __init__(self, entity_id: _Optional[str] = ..., account: _Optional[str] = ..., is_cancelled: _Optional[bool] = ...) -> None: ...

class InterferenceUpdate(_message.Message):
    __slots__ = ("id", "report_id", "account", "step", "callsign", "channel", "text", "devices", "emails", "caused_by", "ordered_devices")
    ID_FIELD_NUMBER: _ClassVar[int]
    REPORT_ID_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    CALLSIGN_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    DEVICES_FIELD_NUMBER: _ClassVar[int]
    EMAILS_FIELD_NUMBER: _ClassVar[int]
    CAUSED_BY_FIELD_NUMBER: _ClassVar[int]
    ORDERED_DEVICES_FIELD_NUMBER: _ClassVar[int]
    id: str
    report_id: str
    account: str
    step: str
    callsign: str
    channel: int
    text: str
    devices: _containers.RepeatedScalarFieldContainer[str]
    emails: _containers.RepeatedScalarFieldContainer[str]
    caused_by: str
    ordered_devices: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, id: _Optional[str] = ..., report_id: _Optional[str] = ..., account: _Optional[str] = ..., step: _Optional[str] = ..., callsign: _Optional[str] = ..., channel: _Optional[int] = ..., text: _Optional[str] = ..., devices: _Optional[_Iterable[str]] = ..., emails: _Optional[_Iterable[str]] = ..., caused_by: _Optional[str] = ..., ordered_devices: _Optional[_Iterable[str]] = ...) -> None: ...

class StationDigest(_message.Message):
    __slots__ = ("account", "from_s", "to_s", "stations", "has_gaps")
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    FROM_S_FIELD_NUMBER: _ClassVar[int]
    TO_S_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    HAS_GAPS_FIELD_NUMBER: _ClassVar[int]
    account: str
    from_s: int
    to_s: int
    stations: _containers.RepeatedCompositeFieldContainer[StationWeek]
    has_gaps: bool
    def __init__(self, account: _Optional[str] = ..., from_s: _Optional[int] = ..., to_s: _Optional[int] = ..., stations: _Optional[_Iterable[_Union[StationWeek, _Mapping]]] = ..., has_gaps: _Optional[bool] = ...) -> None: ...

class StationWeek(_message.Message):
    __slots__ = ("station", "new_fixed_devices", "new_cells", "nearest", "refusal")
    STATION_FIELD_NUMBER: _ClassVar[int]
    NEW_FIXED_DEVICES_FIELD_NUMBER: _ClassVar[int]
    NEW_CELLS_FIELD_NUMBER: _ClassVar[int]
    NEAREST_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    station: _plans_pb2.Station
    new_fixed_devices: int
    new_cells: int
    nearest: _containers.RepeatedCompositeFieldContainer[NewDevice]
    refusal: str
    def __init__(self, station: _Optional[_Union[_plans_pb2.Station, _Mapping]] = ..., new_fixed_devices: _Optional[int] = ..., new_cells: _Optional[int] = ..., nearest: _Optional[_Iterable[_Union[NewDevice, _Mapping]]] = ..., refusal: _Optional[str] = ...) -> None: ...

class NewDevice(_message.Message):
    __slots__ = ("fcc_id", "serial", "count", "lat", "lon", "distance_km", "channel", "relation", "max_eirp_dbm")
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    LAT_FIELD_NUMBER: _ClassVar[int]
    LON_FIELD_NUMBER: _ClassVar[int]
    DISTANCE_KM_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    RELATION_FIELD_NUMBER: _ClassVar[int]
    MAX_EIRP_DBM_FIELD_NUMBER: _ClassVar[int]
    fcc_id: str
    serial: str
    count: int
    lat: float
    lon: float
    distance_km: float
    channel: int
    relation: str
    max_eirp_dbm: float
    def __init__(self, fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., count: _Optional[int] = ..., lat: _Optional[float] = ..., lon: _Optional[float] = ..., distance_km: _Optional[float] = ..., channel: _Optional[int] = ..., relation: _Optional[str] = ..., max_eirp_dbm: _Optional[float] = ...) -> None: ...
