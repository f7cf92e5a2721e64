from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Heartbeat(_message.Message):
    __slots__ = ("topics", "summary", "request")
    class TopicsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: TopicEnd
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[TopicEnd, _Mapping]] = ...) -> None: ...
    TOPICS_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    topics: _containers.MessageMap[str, TopicEnd]
    summary: TopicSummary
    request: CheckRequest
    def __init__(self, topics: _Optional[_Mapping[str, TopicEnd]] = ..., summary: _Optional[_Union[TopicSummary, _Mapping]] = ..., request: _Optional[_Union[CheckRequest, _Mapping]] = ...) -> None: ...

class TopicSummary(_message.Message):
    __slots__ = ("checksums", "took_s", "is_thorough")
    class ChecksumsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: int
        def __init__(self, key: _Optional[int] = ..., value: _Optional[int] = ...) -> None: ...
    CHECKSUMS_FIELD_NUMBER: _ClassVar[int]
    TOOK_S_FIELD_NUMBER: _ClassVar[int]
    IS_THOROUGH_FIELD_NUMBER: _ClassVar[int]
    checksums: _containers.ScalarMap[int, int]
    took_s: float
    is_thorough: bool
    def __init__(self, checksums: _Optional[_Mapping[int, int]] = ..., took_s: _Optional[float] = ..., is_thorough: _Optional[bool] = ...) -> None: ...

class CheckRequest(_message.Message):
    __slots__ = ("is_thorough",)
    IS_THOROUGH_FIELD_NUMBER: _ClassVar[int]
    is_thorough: bool
    def __init__(self, is_thorough: _Optional[bool] = ...) -> None: ...

class TopicEnd(_message.Message):
    __slots__ = ("topic_id", "offsets")
    TOPIC_ID_FIELD_NUMBER: _ClassVar[int]
    OFFSETS_FIELD_NUMBER: _ClassVar[int]
    topic_id: str
    offsets: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, topic_id: _Optional[str] = ..., offsets: _Optional[_Iterable[int]] = ...) -> None: ...
