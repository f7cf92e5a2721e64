"""The five services, and the paths that lead to each."""

from enum import StrEnum


class ServiceName(StrEnum):
    REGISTRY = "registry"
    INGESTION = "ingestion"
    AVAILABILITY = "availability"
    NOTIFICATION = "notification"
    DUTYCYCLE = "dutycycle"


PATH_PREFIXES = {
    ServiceName.REGISTRY: ("/v1/keys", "/v1/devices", "/v1/fences", "/v1/plans"),
    ServiceName.INGESTION: ("/v1/data-versions",),
    ServiceName.AVAILABILITY: ("/paws", "/v1/channels"),
    ServiceName.NOTIFICATION: (
        "/v1/subscriptions",
        "/v1/inquiries",
        "/v1/deliveries",
        "/v1/events",
    ),
    ServiceName.DUTYCYCLE: ("/v1/airtime",),
}
