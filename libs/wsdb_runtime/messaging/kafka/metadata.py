"""Asks Kafka for its topics' ids, which aiokafka's own metadata request is too old to carry."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from aiokafka import AIOKafkaClient
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Int64,
    Schema,
    TaggedFields,
)

from wsdb_runtime.errors import UnavailableError

_METADATA, _FIRST_WITH_IDS = 3, 10
_TEXT, _NODES, _TAGS = CompactString("utf-8"), CompactArray(Int32), ("tags", TaggedFields)
_UUID = Schema(("high", Int64), ("low", Int64))


@dataclass(frozen=True)
class TopicMetadata:
    error_code: int
    id: str
    partitions: int


class _MetadataResponse(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = _METADATA, _FIRST_WITH_IDS
    _BROKER = Schema(("id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)
    _PARTITION = Schema(
        ("error_code", Int16),
        ("index", Int32),
        ("leader", Int32),
        ("leader_epoch", Int32),
        ("replicas", _NODES),
        ("in_sync", _NODES),
        ("offline", _NODES),
        _TAGS,
    )
    _TOPIC = Schema(
        ("error_code", Int16),
        ("name", _TEXT),
        ("id", _UUID),
        ("is_internal", Boolean),
        ("partitions", CompactArray(_PARTITION)),
        ("operations", Int32),
        _TAGS,
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(_BROKER)),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", CompactArray(_TOPIC)),
        ("operations", Int32),
        _TAGS,
    )


class _MetadataStruct(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION = _METADATA, _FIRST_WITH_IDS
    FLEXIBLE_VERSION, RESPONSE_TYPE = True, _MetadataResponse
    SCHEMA = Schema(
        ("topics", CompactArray(("id", _UUID), ("name", _TEXT), _TAGS)),
        ("may_create_topics", Boolean),
        ("with_cluster_operations", Boolean),
        ("with_topic_operations", Boolean),
        _TAGS,
    )


class _MetadataRequest(Request[_MetadataStruct]):  # type: ignore[misc]
    API_KEY = _METADATA

    def __init__(self, topics: Sequence[str]) -> None:
        self._topics = topics

    def build(self, request_struct_class: Any) -> Any:
        topics: list[Any] = [((0, 0), name, {}) for name in self._topics]
        return request_struct_class(topics, False, False, False, {})


async def describe(
    client: AIOKafkaClient, broker_id: int, topics: Sequence[str]
) -> tuple[str, dict[str, TopicMetadata]]:
    """The cluster's id, and each of these topics by name."""
    try:
        response = await client.send(broker_id, _MetadataRequest(topics))
    except NotImplementedError as error:
        raise UnavailableError("bus-unavailable", "wsdb needs Kafka 2.8 or later") from error
    return response.cluster_id, {
        name: TopicMetadata(code, _UUID.encode(topic_id).hex(), len(partitions))
        for code, name, topic_id, _, partitions, *_ in response.topics
    }
