"""The services, and the paths that lead to each. This is their one declaration.

The chart's ingress has a generated copy, so run `make chart-files` after a change.
"""

from enum import StrEnum

IN_FORCE_PATH = "/v1/in-force"


class ServiceName(StrEnum):
    REGISTRY = "registry"
    HISTORY = "history"
    INGESTION = "ingestion"
    AVAILABILITY = "availability"
    PLANNING = "planning"
    NOTIFICATION = "notification"
    DUTYCYCLE = "dutycycle"


# Unless told to run alone, the second also runs the first, so its routes stay where they were.
RUNS_WITH = {
    ServiceName.PLANNING: ServiceName.AVAILABILITY,
    ServiceName.HISTORY: ServiceName.REGISTRY,
}


def _under_v1(service: str, names: str) -> tuple[str, ...]:
    return tuple(
        f"/v1/{name}" for name in (*names.split(), f"audit/{service}", f"backlog/{service}")
    )


# The first match wins: one file of the export is the registry's, and the rest are ingestion's.
PATH_PREFIXES = {
    ServiceName.REGISTRY: _under_v1(
        "registry",
        "me keys suspensions certified devices shared-devices orders fences plans"
        " session members export/fixed_white_space_device.csv",
    ),
    ServiceName.HISTORY: (
        "/v1/fleet",
        "/v1/grants",
        "/v1/interference-reports",
        "/v1/backlog/history",
    ),
    ServiceName.INGESTION: _under_v1(
        "ingestion",
        "status data-versions export changes error-reports open-bands registrations microphones"
        " temporary-links receive-sites telemetry-facilities 600mhz-areas approved-callsigns"
        " stations imports waiting-changes",
    ),
    ServiceName.AVAILABILITY: ("/paws", IN_FORCE_PATH, "/v1/backlog/availability"),
    ServiceName.PLANNING: (
        "/v1/channels",
        "/v1/map",
        "/v1/places",
        "/v1/venue-channels",
        "/v1/link",
        "/v1/networks",
        "/v1/coverage",
        "/v1/contour-signal",
        "/v1/studies",
        "/v1/enrolments",
        "/v1/replay",
        "/v1/what-if",
        "/v1/backlog/planning",
    ),
    ServiceName.NOTIFICATION: _under_v1(
        "notification", "subscriptions inquiries deliveries events"
    ),
    ServiceName.DUTYCYCLE: ("/v1/airtime", "/v1/backlog/dutycycle"),
}
# The console, the API's description and the health of the whole, which the gateway serves itself.
GATEWAY_PREFIXES = ("/console", "/docs", "/openapi.json", "/static-offline-docs", "/v1/health")
