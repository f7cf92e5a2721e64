"""Prometheus metrics. No label may hold a user's text, or the series would have no bound."""

from prometheus_client import Counter, Gauge, Histogram, disable_created_metrics

from wsdb_runtime.messaging.topics import GRANT_LOG, GRANTS, TOPICS, USAGE

disable_created_metrics()  # type: ignore[no-untyped-call]

REQUESTS = Counter("wsdb_http_requests", "HTTP requests answered", ["route", "status"])
REQUEST_SECONDS = Histogram(
    "wsdb_http_request_seconds",
    "Time taken to answer an HTTP request",
    ["route"],
    buckets=(0.00025, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5),
)
REQUESTS_SHED = Counter("wsdb_requests_shed", "Requests told to come back, for lack of capacity")
PAWS_CALLS = Counter("wsdb_paws_calls", "PAWS calls by error code; 0 is success", ["code"])
PAWS_REFUSALS = Counter("wsdb_paws_refusals", "PAWS calls that were refused", ["cause"])
PAWS_FAULTS = Counter("wsdb_paws_faults", "PAWS calls that failed through no fault of the device")
HEALTH = Gauge("wsdb_health", "0 is ok, 1 degraded and 2 failing", ["component", "check"])
EVENTS_DROPPED = Counter(
    "wsdb_events_dropped", "Events lost to a full queue, or refused", ["topic"]
)
DEAD_LETTERS_SENT = Counter("wsdb_dead_letters", "Events that could not be handled", ["topic"])
CACHE_LOOKUPS = Counter("wsdb_cache_lookups", "Cache look-ups: local, shared or miss", ["outcome"])
DELIVERIES = Counter("wsdb_deliveries", "Attempts to deliver a message", ["method", "outcome"])
EVENTS_HANDLED = Counter("wsdb_events_handled", "Events that a consumer has handled", ["topic"])
EVENTS_WAITING = Gauge("wsdb_events_waiting", "Records of grants and use that wait in memory")
OUTBOX_DEPTH = Gauge("wsdb_outbox_depth", "Events that have not reached Kafka", ["store"])
CONSUMER_LAG = Gauge("wsdb_consumer_lag", "Events that wait for a service", ["consumer", "topic"])
CONSUMER_HALTED = Gauge(
    "wsdb_consumer_halted", "1 while too many dead letters stop a consumer", ["consumer", "topic"]
)
REPLICA_AGE = Gauge(
    "wsdb_replica_age_seconds", "Time since a service's replicas were proved whole", ["consumer"]
)
KAFKA_REFUSALS = Counter("wsdb_kafka_refusals", "Requests that Kafka will go on refusing")
TOPIC_FAULTS = Gauge("wsdb_topic_faults", "Topics that are held back, for their settings or ACLs")
WATCHDOG_FIRINGS = Counter(
    "wsdb_watchdog_firings", "Times that a stuck Kafka client was replaced", ["watchdog"]
)
VIOLATIONS_RAISED = Counter("wsdb_violations", "Times that a transmitter has gone over its airtime")

# Prometheus sees no increase in a series that begins at 1, so those that are watched begin at 0.
for _status in (404, 503):  # no such route, and shed before routing
    REQUESTS.labels("other", _status)
for _outcome in ("local", "shared", "miss"):
    CACHE_LOOKUPS.labels(_outcome)
for _topic in TOPICS:
    DEAD_LETTERS_SENT.labels(_topic)
for _topic in (GRANTS.name, GRANT_LOG.name, USAGE.name):
    EVENTS_DROPPED.labels(_topic)
for _watchdog in ("agents", "producer", "reader"):
    WATCHDOG_FIRINGS.labels(_watchdog)
