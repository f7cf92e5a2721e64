import datetime

from google.protobuf import timestamp_pb2 as _timestamp_pb2
from wsdb_events.v1 import protection_pb2 as _protection_pb2
from wsdb_events.v1 import registry_pb2 as _registry_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class NoticeState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    NOTICE_STATE_UNSPECIFIED: _ClassVar[NoticeState]
    NOTICE_STATE_NO_ADDRESS: _ClassVar[NoticeState]
    NOTICE_STATE_SENDING: _ClassVar[NoticeState]
    NOTICE_STATE_FAILED: _ClassVar[NoticeState]
    NOTICE_STATE_GIVEN: _ClassVar[NoticeState]
NOTICE_STATE_UNSPECIFIED: NoticeState
NOTICE_STATE_NO_ADDRESS: NoticeState
NOTICE_STATE_SENDING: NoticeState
NOTICE_STATE_FAILED: NoticeState
NOTICE_STATE_GIVEN: NoticeState

class Terms(_message.Message):
    __slots__ = ("site", "fence", "fence_id", "agl_m", "uncertainty_m", "powers_dbm", "is_narrowband")
    class PowersDbmEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: float
        def __init__(self, key: _Optional[int] = ..., value: _Optional[float] = ...) -> None: ...
    SITE_FIELD_NUMBER: _ClassVar[int]
    FENCE_FIELD_NUMBER: _ClassVar[int]
    FENCE_ID_FIELD_NUMBER: _ClassVar[int]
    AGL_M_FIELD_NUMBER: _ClassVar[int]
    UNCERTAINTY_M_FIELD_NUMBER: _ClassVar[int]
    POWERS_DBM_FIELD_NUMBER: _ClassVar[int]
    IS_NARROWBAND_FIELD_NUMBER: _ClassVar[int]
    site: _protection_pb2.Position
    fence: bytes
    fence_id: str
    agl_m: float
    uncertainty_m: float
    powers_dbm: _containers.ScalarMap[int, float]
    is_narrowband: bool
    def __init__(self, site: _Optional[_Union[_protection_pb2.Position, _Mapping]] = ..., fence: _Optional[bytes] = ..., fence_id: _Optional[str] = ..., agl_m: _Optional[float] = ..., uncertainty_m: _Optional[float] = ..., powers_dbm: _Optional[_Mapping[int, float]] = ..., is_narrowband: _Optional[bool] = ...) -> None: ...

class Clearance(_message.Message):
    __slots__ = ("terms", "haat_m", "operate_from")
    TERMS_FIELD_NUMBER: _ClassVar[int]
    HAAT_M_FIELD_NUMBER: _ClassVar[int]
    OPERATE_FROM_FIELD_NUMBER: _ClassVar[int]
    terms: Terms
    haat_m: float
    operate_from: _timestamp_pb2.Timestamp
    def __init__(self, terms: _Optional[_Union[Terms, _Mapping]] = ..., haat_m: _Optional[float] = ..., operate_from: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class Plan(_message.Message):
    __slots__ = ("id", "fcc_id", "serial", "account", "revision", "terms", "clearances", "needs_assessment", "is_withdrawn")
    ID_FIELD_NUMBER: _ClassVar[int]
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    TERMS_FIELD_NUMBER: _ClassVar[int]
    CLEARANCES_FIELD_NUMBER: _ClassVar[int]
    NEEDS_ASSESSMENT_FIELD_NUMBER: _ClassVar[int]
    IS_WITHDRAWN_FIELD_NUMBER: _ClassVar[int]
    id: str
    fcc_id: str
    serial: str
    account: str
    revision: int
    terms: Terms
    clearances: _containers.RepeatedCompositeFieldContainer[Clearance]
    needs_assessment: bool
    is_withdrawn: bool
    def __init__(self, id: _Optional[str] = ..., fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., account: _Optional[str] = ..., revision: _Optional[int] = ..., terms: _Optional[_Union[Terms, _Mapping]] = ..., clearances: _Optional[_Iterable[_Union[Clearance, _Mapping]]] = ..., needs_assessment: _Optional[bool] = ..., is_withdrawn: _Optional[bool] = ...) -> None: ...

class Station(_message.Message):
    __slots__ = ("callsign", "channel", "facility_id")
    CALLSIGN_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    FACILITY_ID_FIELD_NUMBER: _ClassVar[int]
    callsign: str
    channel: int
    facility_id: str
    def __init__(self, callsign: _Optional[str] = ..., channel: _Optional[int] = ..., facility_id: _Optional[str] = ...) -> None: ...

class PlanAssessment(_message.Message):
    __slots__ = ("plan_id", "revision", "haat_m", "stations", "allowed_dbm", "refusal", "is_for_allowed_powers")
    class AllowedDbmEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: float
        def __init__(self, key: _Optional[int] = ..., value: _Optional[float] = ...) -> None: ...
    PLAN_ID_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    HAAT_M_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    ALLOWED_DBM_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    IS_FOR_ALLOWED_POWERS_FIELD_NUMBER: _ClassVar[int]
    plan_id: str
    revision: int
    haat_m: float
    stations: _containers.RepeatedCompositeFieldContainer[Station]
    allowed_dbm: _containers.ScalarMap[int, float]
    refusal: str
    is_for_allowed_powers: bool
    def __init__(self, plan_id: _Optional[str] = ..., revision: _Optional[int] = ..., haat_m: _Optional[float] = ..., stations: _Optional[_Iterable[_Union[Station, _Mapping]]] = ..., allowed_dbm: _Optional[_Mapping[int, float]] = ..., refusal: _Optional[str] = ..., is_for_allowed_powers: _Optional[bool] = ...) -> None: ...

class NoticeDue(_message.Message):
    __slots__ = ("id", "plan_id", "account", "fcc_id", "serial", "station", "terms", "haat_m", "contact", "is_cancelled", "earliest_start", "standing")
    ID_FIELD_NUMBER: _ClassVar[int]
    PLAN_ID_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    TERMS_FIELD_NUMBER: _ClassVar[int]
    HAAT_M_FIELD_NUMBER: _ClassVar[int]
    CONTACT_FIELD_NUMBER: _ClassVar[int]
    IS_CANCELLED_FIELD_NUMBER: _ClassVar[int]
    EARLIEST_START_FIELD_NUMBER: _ClassVar[int]
    STANDING_FIELD_NUMBER: _ClassVar[int]
    id: str
    plan_id: str
    account: str
    fcc_id: str
    serial: str
    station: Station
    terms: Terms
    haat_m: float
    contact: _registry_pb2.Contact
    is_cancelled: bool
    earliest_start: _timestamp_pb2.Timestamp
    standing: NoticeStanding
    def __init__(self, id: _Optional[str] = ..., plan_id: _Optional[str] = ..., account: _Optional[str] = ..., fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., station: _Optional[_Union[Station, _Mapping]] = ..., terms: _Optional[_Union[Terms, _Mapping]] = ..., haat_m: _Optional[float] = ..., contact: _Optional[_Union[_registry_pb2.Contact, _Mapping]] = ..., is_cancelled: _Optional[bool] = ..., earliest_start: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., standing: _Optional[_Union[NoticeStanding, _Mapping]] = ...) -> None: ...

class NoticeStanding(_message.Message):
    __slots__ = ("name", "since", "operate_from")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SINCE_FIELD_NUMBER: _ClassVar[int]
    OPERATE_FROM_FIELD_NUMBER: _ClassVar[int]
    name: str
    since: _timestamp_pb2.Timestamp
    operate_from: _timestamp_pb2.Timestamp
    def __init__(self, name: _Optional[str] = ..., since: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., operate_from: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class NoticeProgress(_message.Message):
    __slots__ = ("notice_id", "state", "given_at", "given_to", "method")
    NOTICE_ID_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    GIVEN_AT_FIELD_NUMBER: _ClassVar[int]
    GIVEN_TO_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    notice_id: str
    state: NoticeState
    given_at: _timestamp_pb2.Timestamp
    given_to: str
    method: str
    def __init__(self, notice_id: _Optional[str] = ..., state: _Optional[_Union[NoticeState, str]] = ..., given_at: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., given_to: _Optional[str] = ..., method: _Optional[str] = ...) -> None: ...

class Inquiry(_message.Message):
    __slots__ = ("id", "plan_id", "callsign", "question", "asked_at", "answer", "answered_at")
    ID_FIELD_NUMBER: _ClassVar[int]
    PLAN_ID_FIELD_NUMBER: _ClassVar[int]
    CALLSIGN_FIELD_NUMBER: _ClassVar[int]
    QUESTION_FIELD_NUMBER: _ClassVar[int]
    ASKED_AT_FIELD_NUMBER: _ClassVar[int]
    ANSWER_FIELD_NUMBER: _ClassVar[int]
    ANSWERED_AT_FIELD_NUMBER: _ClassVar[int]
    id: str
    plan_id: str
    callsign: str
    question: str
    asked_at: _timestamp_pb2.Timestamp
    answer: str
    answered_at: _timestamp_pb2.Timestamp
    def __init__(self, id: _Optional[str] = ..., plan_id: _Optional[str] = ..., callsign: _Optional[str] = ..., question: _Optional[str] = ..., asked_at: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., answer: _Optional[str] = ..., answered_at: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...
