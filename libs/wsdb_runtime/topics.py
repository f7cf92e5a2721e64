"""Every topic. docs/events.md describes their keys, producers and consumers."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Generic, TypeVar

from google.protobuf.message import Message

from wsdb_events.v1.protection_pb2 import ProtectionChange
from wsdb_events.v1.registry_pb2 import ApiKey, CertifiedDevices, FixedDevice
from wsdb_events.v1.spectrum_pb2 import Grant, SpectrumUse

M = TypeVar("M", bound=Message)

BUSY_TOPIC_PARTITIONS = 6


@dataclass(frozen=True)
class Topic(Generic[M]):
    name: str
    message_type: type[M]
    owner: str | None
    """The service whose outbox it comes from; None for events sent straight to the bus."""
    retention: timedelta | None = None
    """None for a compacted topic, which keeps the last event of every key for good."""
    partitions: int = 1


PROTECTION = Topic("wsdb.protection", ProtectionChange, "ingestion")
KEYS = Topic("wsdb.keys", ApiKey, "registry")
CERTIFIED = Topic("wsdb.certified", CertifiedDevices, "registry")
DEVICES = Topic("wsdb.devices", FixedDevice, "registry", partitions=BUSY_TOPIC_PARTITIONS)
GRANTS = Topic("wsdb.grants", Grant, None, timedelta(days=2), BUSY_TOPIC_PARTITIONS)
USAGE = Topic("wsdb.usage", SpectrumUse, None, timedelta(days=7), BUSY_TOPIC_PARTITIONS)

TOPICS = {topic.name: topic for topic in (PROTECTION, KEYS, CERTIFIED, DEVICES, GRANTS, USAGE)}

DATA_VERSION_KEY = "version"
CERTIFIED_KEY = "all"


def device_key(fcc_id: str, serial: str) -> str:
    """An FCC ID has no slash, so this is unambiguous."""
    return f"{fcc_id}/{serial}"
