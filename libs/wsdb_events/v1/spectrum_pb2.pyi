from wsdb_events.v1 import protection_pb2 as _protection_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Withholding(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    WITHHOLDING_UNSPECIFIED: _ClassVar[Withholding]
    WITHHOLDING_ORDER: _ClassVar[Withholding]
    WITHHOLDING_ORDER_ON_MASTER: _ClassVar[Withholding]
    WITHHOLDING_AIRTIME: _ClassVar[Withholding]
    WITHHOLDING_NOTICE: _ClassVar[Withholding]
WITHHOLDING_UNSPECIFIED: Withholding
WITHHOLDING_ORDER: Withholding
WITHHOLDING_ORDER_ON_MASTER: Withholding
WITHHOLDING_AIRTIME: Withholding
WITHHOLDING_NOTICE: Withholding

class Grant(_message.Message):
    __slots__ = ("fcc_id", "serial", "account", "device_class", "site", "data_version", "ranges", "agl_m", "uncertainty_m", "controller", "serves_mode1_dbm", "max_eirp_dbm", "fence", "powers_dbm", "neighbourhood", "is_fixed", "reason", "withheld_by", "talks_to_portables", "has_capabilities")
    class PowersDbmEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: float
        def __init__(self, key: _Optional[int] = ..., value: _Optional[float] = ...) -> None: ...
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    DEVICE_CLASS_FIELD_NUMBER: _ClassVar[int]
    SITE_FIELD_NUMBER: _ClassVar[int]
    DATA_VERSION_FIELD_NUMBER: _ClassVar[int]
    RANGES_FIELD_NUMBER: _ClassVar[int]
    AGL_M_FIELD_NUMBER: _ClassVar[int]
    UNCERTAINTY_M_FIELD_NUMBER: _ClassVar[int]
    CONTROLLER_FIELD_NUMBER: _ClassVar[int]
    SERVES_MODE1_DBM_FIELD_NUMBER: _ClassVar[int]
    MAX_EIRP_DBM_FIELD_NUMBER: _ClassVar[int]
    FENCE_FIELD_NUMBER: _ClassVar[int]
    POWERS_DBM_FIELD_NUMBER: _ClassVar[int]
    NEIGHBOURHOOD_FIELD_NUMBER: _ClassVar[int]
    IS_FIXED_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    WITHHELD_BY_FIELD_NUMBER: _ClassVar[int]
    TALKS_TO_PORTABLES_FIELD_NUMBER: _ClassVar[int]
    HAS_CAPABILITIES_FIELD_NUMBER: _ClassVar[int]
    fcc_id: str
    serial: str
    account: str
    device_class: str
    site: _protection_pb2.Position
    data_version: int
    ranges: _containers.RepeatedCompositeFieldContainer[SpectrumRange]
    agl_m: float
    uncertainty_m: float
    controller: str
    serves_mode1_dbm: int
    max_eirp_dbm: int
    fence: bytes
    powers_dbm: _containers.ScalarMap[int, float]
    neighbourhood: bytes
    is_fixed: bool
    reason: str
    withheld_by: Withholding
    talks_to_portables: bool
    has_capabilities: bool
    def __init__(self, fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., account: _Optional[str] = ..., device_class: _Optional[str] = ..., site: _Optional[_Union[_protection_pb2.Position, _Mapping]] = ..., data_version: _Optional[int] = ..., ranges: _Optional[_Iterable[_Union[SpectrumRange, _Mapping]]] = ..., agl_m: _Optional[float] = ..., uncertainty_m: _Optional[float] = ..., controller: _Optional[str] = ..., serves_mode1_dbm: _Optional[int] = ..., max_eirp_dbm: _Optional[int] = ..., fence: _Optional[bytes] = ..., powers_dbm: _Optional[_Mapping[int, float]] = ..., neighbourhood: _Optional[bytes] = ..., is_fixed: _Optional[bool] = ..., reason: _Optional[str] = ..., withheld_by: _Optional[_Union[Withholding, str]] = ..., talks_to_portables: _Optional[bool] = ..., has_capabilities: _Optional[bool] = ...) -> None: ...

class GrantToReview(_message.Message):
    __slots__ = ("grant", "grant_event_id", "data_version")
    GRANT_FIELD_NUMBER: _ClassVar[int]
    GRANT_EVENT_ID_FIELD_NUMBER: _ClassVar[int]
    DATA_VERSION_FIELD_NUMBER: _ClassVar[int]
    grant: Grant
    grant_event_id: str
    data_version: int
    def __init__(self, grant: _Optional[_Union[Grant, _Mapping]] = ..., grant_event_id: _Optional[str] = ..., data_version: _Optional[int] = ...) -> None: ...

class ChangedGrant(_message.Message):
    __slots__ = ("id", "fcc_id", "serial", "account", "data_version", "losses", "has_no_tv_channel_left")
    ID_FIELD_NUMBER: _ClassVar[int]
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    DATA_VERSION_FIELD_NUMBER: _ClassVar[int]
    LOSSES_FIELD_NUMBER: _ClassVar[int]
    HAS_NO_TV_CHANNEL_LEFT_FIELD_NUMBER: _ClassVar[int]
    id: str
    fcc_id: str
    serial: str
    account: str
    data_version: int
    losses: _containers.RepeatedCompositeFieldContainer[ChannelLoss]
    has_no_tv_channel_left: bool
    def __init__(self, id: _Optional[str] = ..., fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., account: _Optional[str] = ..., data_version: _Optional[int] = ..., losses: _Optional[_Iterable[_Union[ChannelLoss, _Mapping]]] = ..., has_no_tv_channel_left: _Optional[bool] = ...) -> None: ...

class ChannelLoss(_message.Message):
    __slots__ = ("channel", "granted_dbm", "remaining_dbm", "reason", "entity_ids", "periods")
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    GRANTED_DBM_FIELD_NUMBER: _ClassVar[int]
    REMAINING_DBM_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    ENTITY_IDS_FIELD_NUMBER: _ClassVar[int]
    PERIODS_FIELD_NUMBER: _ClassVar[int]
    channel: int
    granted_dbm: float
    remaining_dbm: float
    reason: str
    entity_ids: _containers.RepeatedScalarFieldContainer[str]
    periods: _containers.RepeatedCompositeFieldContainer[LossPeriod]
    def __init__(self, channel: _Optional[int] = ..., granted_dbm: _Optional[float] = ..., remaining_dbm: _Optional[float] = ..., reason: _Optional[str] = ..., entity_ids: _Optional[_Iterable[str]] = ..., periods: _Optional[_Iterable[_Union[LossPeriod, _Mapping]]] = ...) -> None: ...

class LossPeriod(_message.Message):
    __slots__ = ("from_s", "until_s")
    FROM_S_FIELD_NUMBER: _ClassVar[int]
    UNTIL_S_FIELD_NUMBER: _ClassVar[int]
    from_s: int
    until_s: int
    def __init__(self, from_s: _Optional[int] = ..., until_s: _Optional[int] = ...) -> None: ...

class RefusedPolls(_message.Message):
    __slots__ = ("account", "polls")
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    POLLS_FIELD_NUMBER: _ClassVar[int]
    account: str
    polls: _containers.RepeatedCompositeFieldContainer[RefusedPoll]
    def __init__(self, account: _Optional[str] = ..., polls: _Optional[_Iterable[_Union[RefusedPoll, _Mapping]]] = ...) -> None: ...

class RefusedPoll(_message.Message):
    __slots__ = ("fcc_id", "serial", "time_us", "code", "cause", "message", "site", "device_class")
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    TIME_US_FIELD_NUMBER: _ClassVar[int]
    CODE_FIELD_NUMBER: _ClassVar[int]
    CAUSE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    SITE_FIELD_NUMBER: _ClassVar[int]
    DEVICE_CLASS_FIELD_NUMBER: _ClassVar[int]
    fcc_id: str
    serial: str
    time_us: int
    code: int
    cause: str
    message: str
    site: _protection_pb2.Position
    device_class: str
    def __init__(self, fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., time_us: _Optional[int] = ..., code: _Optional[int] = ..., cause: _Optional[str] = ..., message: _Optional[str] = ..., site: _Optional[_Union[_protection_pb2.Position, _Mapping]] = ..., device_class: _Optional[str] = ...) -> None: ...

class SpectrumUse(_message.Message):
    __slots__ = ("fcc_id", "serial", "account", "ranges")
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    RANGES_FIELD_NUMBER: _ClassVar[int]
    fcc_id: str
    serial: str
    account: str
    ranges: _containers.RepeatedCompositeFieldContainer[SpectrumRange]
    def __init__(self, fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., account: _Optional[str] = ..., ranges: _Optional[_Iterable[_Union[SpectrumRange, _Mapping]]] = ...) -> None: ...

class SpectrumRange(_message.Message):
    __slots__ = ("start_hz", "stop_hz", "eirp_dbm")
    START_HZ_FIELD_NUMBER: _ClassVar[int]
    STOP_HZ_FIELD_NUMBER: _ClassVar[int]
    EIRP_DBM_FIELD_NUMBER: _ClassVar[int]
    start_hz: float
    stop_hz: float
    eirp_dbm: float
    def __init__(self, start_hz: _Optional[float] = ..., stop_hz: _Optional[float] = ..., eirp_dbm: _Optional[float] = ...) -> None: ...
