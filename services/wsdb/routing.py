"""The five services, and the paths that lead to each."""

from enum import StrEnum

IN_FORCE_PATH = "/v1/in-force"


class ServiceName(StrEnum):
    REGISTRY = "registry"
    INGESTION = "ingestion"
    AVAILABILITY = "availability"
    NOTIFICATION = "notification"
    DUTYCYCLE = "dutycycle"


def _under_v1(service: str, names: str) -> tuple[str, ...]:
    return tuple(
        f"/v1/{name}" for name in (*names.split(), f"audit/{service}", f"backlog/{service}")
    )


# The first match wins: one file of the export is the registry's, and the rest are ingestion's.
PATH_PREFIXES = {
    ServiceName.REGISTRY: _under_v1(
        "registry",
        "me keys suspensions devices shared-devices orders fences plans"
        " export/fixed_white_space_device.csv",
    ),
    ServiceName.INGESTION: _under_v1(
        "ingestion",
        "status data-versions export changes error-reports open-bands registrations microphones"
        " temporary-links receive-sites telemetry-facilities 600mhz-areas approved-callsigns",
    ),
    ServiceName.AVAILABILITY: (
        "/paws",
        "/v1/channels",
        "/v1/map",
        IN_FORCE_PATH,
        "/v1/backlog/availability",
    ),
    ServiceName.NOTIFICATION: _under_v1(
        "notification", "subscriptions inquiries deliveries events"
    ),
    ServiceName.DUTYCYCLE: ("/v1/airtime", "/v1/backlog/dutycycle"),
}
