from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Transmitter(_message.Message):
    __slots__ = ("fcc_id", "serial", "account")
    FCC_ID_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    fcc_id: str
    serial: str
    account: str
    def __init__(self, fcc_id: _Optional[str] = ..., serial: _Optional[str] = ..., account: _Optional[str] = ...) -> None: ...

class Spans(_message.Message):
    __slots__ = ("steps_ms",)
    STEPS_MS_FIELD_NUMBER: _ClassVar[int]
    steps_ms: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, steps_ms: _Optional[_Iterable[int]] = ...) -> None: ...

class BandAirtime(_message.Message):
    __slots__ = ("start_hz", "stop_hz", "on_air")
    START_HZ_FIELD_NUMBER: _ClassVar[int]
    STOP_HZ_FIELD_NUMBER: _ClassVar[int]
    ON_AIR_FIELD_NUMBER: _ClassVar[int]
    start_hz: int
    stop_hz: int
    on_air: Spans
    def __init__(self, start_hz: _Optional[int] = ..., stop_hz: _Optional[int] = ..., on_air: _Optional[_Union[Spans, _Mapping]] = ...) -> None: ...

class AirtimeReport(_message.Message):
    __slots__ = ("transmitter", "on_air", "bands")
    TRANSMITTER_FIELD_NUMBER: _ClassVar[int]
    ON_AIR_FIELD_NUMBER: _ClassVar[int]
    BANDS_FIELD_NUMBER: _ClassVar[int]
    transmitter: Transmitter
    on_air: Spans
    bands: _containers.RepeatedCompositeFieldContainer[BandAirtime]
    def __init__(self, transmitter: _Optional[_Union[Transmitter, _Mapping]] = ..., on_air: _Optional[_Union[Spans, _Mapping]] = ..., bands: _Optional[_Iterable[_Union[BandAirtime, _Mapping]]] = ...) -> None: ...

class Violation(_message.Message):
    __slots__ = ("id", "transmitter", "start_ms", "end_ms", "peak_ms", "start_hz", "stop_hz")
    ID_FIELD_NUMBER: _ClassVar[int]
    TRANSMITTER_FIELD_NUMBER: _ClassVar[int]
    START_MS_FIELD_NUMBER: _ClassVar[int]
    END_MS_FIELD_NUMBER: _ClassVar[int]
    PEAK_MS_FIELD_NUMBER: _ClassVar[int]
    START_HZ_FIELD_NUMBER: _ClassVar[int]
    STOP_HZ_FIELD_NUMBER: _ClassVar[int]
    id: str
    transmitter: Transmitter
    start_ms: int
    end_ms: int
    peak_ms: int
    start_hz: int
    stop_hz: int
    def __init__(self, id: _Optional[str] = ..., transmitter: _Optional[_Union[Transmitter, _Mapping]] = ..., start_ms: _Optional[int] = ..., end_ms: _Optional[int] = ..., peak_ms: _Optional[int] = ..., start_hz: _Optional[int] = ..., stop_hz: _Optional[int] = ...) -> None: ...

class Ledger(_message.Message):
    __slots__ = ("on_air", "violations", "bands")
    ON_AIR_FIELD_NUMBER: _ClassVar[int]
    VIOLATIONS_FIELD_NUMBER: _ClassVar[int]
    BANDS_FIELD_NUMBER: _ClassVar[int]
    on_air: Spans
    violations: _containers.RepeatedCompositeFieldContainer[Violation]
    bands: _containers.RepeatedCompositeFieldContainer[BandAirtime]
    def __init__(self, on_air: _Optional[_Union[Spans, _Mapping]] = ..., violations: _Optional[_Iterable[_Union[Violation, _Mapping]]] = ..., bands: _Optional[_Iterable[_Union[BandAirtime, _Mapping]]] = ...) -> None: ...

class Budget(_message.Message):
    __slots__ = ("transmitter", "on_air", "violations", "over_until_ms", "bands")
    TRANSMITTER_FIELD_NUMBER: _ClassVar[int]
    ON_AIR_FIELD_NUMBER: _ClassVar[int]
    VIOLATIONS_FIELD_NUMBER: _ClassVar[int]
    OVER_UNTIL_MS_FIELD_NUMBER: _ClassVar[int]
    BANDS_FIELD_NUMBER: _ClassVar[int]
    transmitter: Transmitter
    on_air: Spans
    violations: _containers.RepeatedCompositeFieldContainer[Violation]
    over_until_ms: int
    bands: _containers.RepeatedCompositeFieldContainer[BandAirtime]
    def __init__(self, transmitter: _Optional[_Union[Transmitter, _Mapping]] = ..., on_air: _Optional[_Union[Spans, _Mapping]] = ..., violations: _Optional[_Iterable[_Union[Violation, _Mapping]]] = ..., over_until_ms: _Optional[int] = ..., bands: _Optional[_Iterable[_Union[BandAirtime, _Mapping]]] = ...) -> None: ...
