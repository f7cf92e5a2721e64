import datetime

from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class PopulationCentres(_message.Message):
    __slots__ = ("state", "level", "files", "imported_at", "counties")
    STATE_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    FILES_FIELD_NUMBER: _ClassVar[int]
    IMPORTED_AT_FIELD_NUMBER: _ClassVar[int]
    COUNTIES_FIELD_NUMBER: _ClassVar[int]
    state: str
    level: str
    files: _containers.RepeatedScalarFieldContainer[str]
    imported_at: _timestamp_pb2.Timestamp
    counties: _containers.RepeatedCompositeFieldContainer[CountyCentres]
    def __init__(self, state: _Optional[str] = ..., level: _Optional[str] = ..., files: _Optional[_Iterable[str]] = ..., imported_at: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., counties: _Optional[_Iterable[_Union[CountyCentres, _Mapping]]] = ...) -> None: ...

class CountyCentres(_message.Message):
    __slots__ = ("fips", "name", "lats", "lons", "people")
    FIPS_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    LATS_FIELD_NUMBER: _ClassVar[int]
    LONS_FIELD_NUMBER: _ClassVar[int]
    PEOPLE_FIELD_NUMBER: _ClassVar[int]
    fips: str
    name: str
    lats: _containers.RepeatedScalarFieldContainer[float]
    lons: _containers.RepeatedScalarFieldContainer[float]
    people: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, fips: _Optional[str] = ..., name: _Optional[str] = ..., lats: _Optional[_Iterable[float]] = ..., lons: _Optional[_Iterable[float]] = ..., people: _Optional[_Iterable[int]] = ...) -> None: ...
