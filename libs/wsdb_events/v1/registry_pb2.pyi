import datetime

from google.protobuf import timestamp_pb2 as _timestamp_pb2
from wsdb_events.v1 import protection_pb2 as _protection_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ApiKey(_message.Message):
    __slots__ = ("id", "key_hash", "role", "account", "is_revoked", "suspension_reason", "fcc_id", "serial", "expires_at", "is_expired", "label", "member")
    ID_FIELD_NUMBER: _ClassVar[int]
    KEY_HASH_FIELD_NUMBER: _ClassVar[int]
    ROLE_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    IS_REVOKED_FIELD_NUMBER: _ClassVar[int]
    SUSPENSION_REASON_FIELD_NUMBER: _ClassVar[int]
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    EXPIRES_AT_FIELD_NUMBER: _ClassVar[int]
    IS_EXPIRED_FIELD_NUMBER: _ClassVar[int]
    LABEL_FIELD_NUMBER: _ClassVar[int]
    MEMBER_FIELD_NUMBER: _ClassVar[int]
    id: str
    key_hash: str
    role: str
    account: str
    is_revoked: bool
    suspension_reason: str
    fcc_id: str
    serial: str
    expires_at: _timestamp_pb2.Timestamp
    is_expired: bool
    label: str
    member: Member
    def __init__(self, id: _Optional[str] = ..., key_hash: _Optional[str] = ..., role: _Optional[str] = ..., account: _Optional[str] = ..., is_revoked: _Optional[bool] = ..., suspension_reason: _Optional[str] = ..., fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., expires_at: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., is_expired: _Optional[bool] = ..., label: _Optional[str] = ..., member: _Optional[_Union[Member, _Mapping]] = ...) -> None: ...

class Member(_message.Message):
    __slots__ = ("role", "account", "email", "sessions")
    ROLE_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    EMAIL_FIELD_NUMBER: _ClassVar[int]
    SESSIONS_FIELD_NUMBER: _ClassVar[int]
    role: str
    account: str
    email: str
    sessions: _containers.RepeatedCompositeFieldContainer[MemberSession]
    def __init__(self, role: _Optional[str] = ..., account: _Optional[str] = ..., email: _Optional[str] = ..., sessions: _Optional[_Iterable[_Union[MemberSession, _Mapping]]] = ...) -> None: ...

class MemberSession(_message.Message):
    __slots__ = ("token_hash", "expires_at")
    TOKEN_HASH_FIELD_NUMBER: _ClassVar[int]
    EXPIRES_AT_FIELD_NUMBER: _ClassVar[int]
    token_hash: str
    expires_at: _timestamp_pb2.Timestamp
    def __init__(self, token_hash: _Optional[str] = ..., expires_at: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class KeyUses(_message.Message):
    __slots__ = ("key_ids",)
    KEY_IDS_FIELD_NUMBER: _ClassVar[int]
    key_ids: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, key_ids: _Optional[_Iterable[str]] = ...) -> None: ...

class AccountState(_message.Message):
    __slots__ = ("account", "revision", "is_suspended")
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    IS_SUSPENDED_FIELD_NUMBER: _ClassVar[int]
    account: str
    revision: int
    is_suspended: bool
    def __init__(self, account: _Optional[str] = ..., revision: _Optional[int] = ..., is_suspended: _Optional[bool] = ...) -> None: ...

class CertifiedDevices(_message.Message):
    __slots__ = ("fcc_ids", "checked_at")
    FCC_IDS_FIELD_NUMBER: _ClassVar[int]
    CHECKED_AT_FIELD_NUMBER: _ClassVar[int]
    fcc_ids: _containers.RepeatedScalarFieldContainer[str]
    checked_at: _timestamp_pb2.Timestamp
    def __init__(self, fcc_ids: _Optional[_Iterable[str]] = ..., checked_at: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class FixedDevice(_message.Message):
    __slots__ = ("fcc_id", "serial", "account", "site", "agl_m", "revision", "is_removed", "owner_digest")
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    SITE_FIELD_NUMBER: _ClassVar[int]
    AGL_M_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    IS_REMOVED_FIELD_NUMBER: _ClassVar[int]
    OWNER_DIGEST_FIELD_NUMBER: _ClassVar[int]
    fcc_id: str
    serial: str
    account: str
    site: _protection_pb2.Position
    agl_m: float
    revision: int
    is_removed: bool
    owner_digest: bytes
    def __init__(self, fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., account: _Optional[str] = ..., site: _Optional[_Union[_protection_pb2.Position, _Mapping]] = ..., agl_m: _Optional[float] = ..., revision: _Optional[int] = ..., is_removed: _Optional[bool] = ..., owner_digest: _Optional[bytes] = ...) -> None: ...

class Contact(_message.Message):
    __slots__ = ("name", "address", "phone", "email")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    PHONE_FIELD_NUMBER: _ClassVar[int]
    EMAIL_FIELD_NUMBER: _ClassVar[int]
    name: str
    address: str
    phone: str
    email: str
    def __init__(self, name: _Optional[str] = ..., address: _Optional[str] = ..., phone: _Optional[str] = ..., email: _Optional[str] = ...) -> None: ...

class RegistrationRequest(_message.Message):
    __slots__ = ("device", "owner_name", "contact", "is_admin", "high_site_powers_dbm", "uncertainty_m", "is_on_open_water", "caller", "haat_m")
    class HighSitePowersDbmEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: float
        def __init__(self, key: _Optional[int] = ..., value: _Optional[float] = ...) -> None: ...
    DEVICE_FIELD_NUMBER: _ClassVar[int]
    OWNER_NAME_FIELD_NUMBER: _ClassVar[int]
    CONTACT_FIELD_NUMBER: _ClassVar[int]
    IS_ADMIN_FIELD_NUMBER: _ClassVar[int]
    HIGH_SITE_POWERS_DBM_FIELD_NUMBER: _ClassVar[int]
    UNCERTAINTY_M_FIELD_NUMBER: _ClassVar[int]
    IS_ON_OPEN_WATER_FIELD_NUMBER: _ClassVar[int]
    CALLER_FIELD_NUMBER: _ClassVar[int]
    HAAT_M_FIELD_NUMBER: _ClassVar[int]
    device: FixedDevice
    owner_name: str
    contact: Contact
    is_admin: bool
    high_site_powers_dbm: _containers.ScalarMap[int, float]
    uncertainty_m: float
    is_on_open_water: bool
    caller: str
    haat_m: float
    def __init__(self, device: _Optional[_Union[FixedDevice, _Mapping]] = ..., owner_name: _Optional[str] = ..., contact: _Optional[_Union[Contact, _Mapping]] = ..., is_admin: _Optional[bool] = ..., high_site_powers_dbm: _Optional[_Mapping[int, float]] = ..., uncertainty_m: _Optional[float] = ..., is_on_open_water: _Optional[bool] = ..., caller: _Optional[str] = ..., haat_m: _Optional[float] = ...) -> None: ...

class RegistrationBatch(_message.Message):
    __slots__ = ("registrations",)
    REGISTRATIONS_FIELD_NUMBER: _ClassVar[int]
    registrations: _containers.RepeatedCompositeFieldContainer[TracedRegistration]
    def __init__(self, registrations: _Optional[_Iterable[_Union[TracedRegistration, _Mapping]]] = ...) -> None: ...

class TracedRegistration(_message.Message):
    __slots__ = ("request", "trace_context")
    class TraceContextEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    TRACE_CONTEXT_FIELD_NUMBER: _ClassVar[int]
    request: RegistrationRequest
    trace_context: _containers.ScalarMap[str, str]
    def __init__(self, request: _Optional[_Union[RegistrationRequest, _Mapping]] = ..., trace_context: _Optional[_Mapping[str, str]] = ...) -> None: ...

class RegistrationOutcomes(_message.Message):
    __slots__ = ("outcomes",)
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    outcomes: _containers.RepeatedCompositeFieldContainer[RegistrationOutcome]
    def __init__(self, outcomes: _Optional[_Iterable[_Union[RegistrationOutcome, _Mapping]]] = ...) -> None: ...

class RegistrationOutcome(_message.Message):
    __slots__ = ("device", "status", "cause", "detail")
    DEVICE_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    CAUSE_FIELD_NUMBER: _ClassVar[int]
    DETAIL_FIELD_NUMBER: _ClassVar[int]
    device: FixedDevice
    status: int
    cause: str
    detail: str
    def __init__(self, device: _Optional[_Union[FixedDevice, _Mapping]] = ..., status: _Optional[int] = ..., cause: _Optional[str] = ..., detail: _Optional[str] = ...) -> None: ...

class Fence(_message.Message):
    __slots__ = ("id", "account", "geometry")
    ID_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    GEOMETRY_FIELD_NUMBER: _ClassVar[int]
    id: str
    account: str
    geometry: bytes
    def __init__(self, id: _Optional[str] = ..., account: _Optional[str] = ..., geometry: _Optional[bytes] = ...) -> None: ...

class Order(_message.Message):
    __slots__ = ("fcc_id", "serial", "is_lifted")
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    IS_LIFTED_FIELD_NUMBER: _ClassVar[int]
    fcc_id: str
    serial: str
    is_lifted: bool
    def __init__(self, fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., is_lifted: _Optional[bool] = ...) -> None: ...
