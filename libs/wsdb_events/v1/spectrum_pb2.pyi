from wsdb_events.v1 import protection_pb2 as _protection_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Grant(_message.Message):
    __slots__ = ("fcc_id", "serial", "account", "device_class", "site", "data_version", "ranges")
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    DEVICE_CLASS_FIELD_NUMBER: _ClassVar[int]
    SITE_FIELD_NUMBER: _ClassVar[int]
    DATA_VERSION_FIELD_NUMBER: _ClassVar[int]
    RANGES_FIELD_NUMBER: _ClassVar[int]
    fcc_id: str
    serial: str
    account: str
    device_class: str
    site: _protection_pb2.Position
    data_version: int
    ranges: _containers.RepeatedCompositeFieldContainer[SpectrumRange]
    def __init__(self, fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., account: _Optional[str] = ..., device_class: _Optional[str] = ..., site: _Optional[_Union[_protection_pb2.Position, _Mapping]] = ..., data_version: _Optional[int] = ..., ranges: _Optional[_Iterable[_Union[SpectrumRange, _Mapping]]] = ...) -> None: ...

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
