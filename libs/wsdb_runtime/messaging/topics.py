"""Every topic. docs/events.md describes their keys, producers and consumers."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Generic, TypeVar

from google.protobuf.message import Message

from wsdb_events.v1 import (
    airtime_pb2,
    envelope_pb2,
    heartbeat_pb2,
    history_pb2,
    plans_pb2,
    population_pb2,
    protection_pb2,
    registry_pb2,
    spectrum_pb2,
)

M = TypeVar("M", bound=Message)

PER_DEVICE = 6  # partitions
HOUR, WEEK, MONTH = timedelta(hours=1), timedelta(days=7), timedelta(days=30)


@dataclass(frozen=True)
class Topic(Generic[M]):
    name: str
    message_type: type[M]
    owner: str | None
    """The service whose outbox it comes from; None for events sent straight to the bus."""
    retention: timedelta | None = None
    """None for a compacted topic, which keeps the last event of every key for good."""
    partitions: int = 1


PROTECTION = Topic("wsdb.protection", protection_pb2.ProtectionChange, "ingestion")
VERSIONS = Topic("wsdb.versions", protection_pb2.DataVersion, "ingestion")
BOOKING_HOLDERS = Topic("wsdb.booking-holders", history_pb2.BookingHolder, "ingestion", MONTH)
IMPORTED_LISTS = Topic("wsdb.imported-lists", protection_pb2.ImportedList, "ingestion", MONTH)
WAITING_CHANGES = Topic("wsdb.waiting-changes", protection_pb2.WaitingChange, "ingestion", WEEK)
POPULATION = Topic("wsdb.population", population_pb2.PopulationCentres, "ingestion")

KEYS = Topic("wsdb.keys", registry_pb2.ApiKey, "registry")
BOUND_KEYS = Topic("wsdb.bound-keys", registry_pb2.ApiKey, "registry")
ACCOUNTS = Topic("wsdb.accounts", registry_pb2.AccountState, "registry")
CERTIFIED = Topic("wsdb.certified", registry_pb2.CertifiedDevices, "registry")
DEVICES = Topic("wsdb.devices", registry_pb2.FixedDevice, "registry", None, PER_DEVICE)
ORDERS = Topic("wsdb.orders", registry_pb2.Order, "registry")
FENCES = Topic("wsdb.fences", registry_pb2.Fence, "registry")
PLANS = Topic("wsdb.plans", plans_pb2.Plan, "registry")
NOTICES_DUE = Topic("wsdb.notices-due", plans_pb2.NoticeDue, "registry", MONTH)
ORDER_CHANGES = Topic("wsdb.order-changes", history_pb2.OrderChange, "registry", MONTH)

INTERFERENCE = Topic("wsdb.interference", history_pb2.InterferenceUpdate, "history", MONTH)
DIGESTS = Topic("wsdb.digests", history_pb2.StationDigest, "history", WEEK)
SIGHTINGS = Topic("wsdb.sightings", history_pb2.Sightings, None, WEEK)
KEY_USES = Topic("wsdb.key-uses", registry_pb2.KeyUses, None, 24 * HOUR)

SETUPS = Topic("wsdb.setups", protection_pb2.Setup, None, MONTH)
GRANTS = Topic("wsdb.grants", spectrum_pb2.Grant, None, None, PER_DEVICE)
GRANT_LOG = Topic("wsdb.grant-log", history_pb2.GrantLog, None, WEEK, PER_DEVICE)
USAGE = Topic("wsdb.usage", spectrum_pb2.SpectrumUse, None, WEEK, PER_DEVICE)
REFUSALS = Topic("wsdb.refusals", spectrum_pb2.RefusedPolls, None, 24 * HOUR)
GRANT_REVIEWS = Topic("wsdb.grant-reviews", spectrum_pb2.GrantToReview, None, WEEK, PER_DEVICE)
CHANGED_GRANTS = Topic("wsdb.changed-grants", spectrum_pb2.ChangedGrant, None, WEEK, PER_DEVICE)
ASSESSMENTS = Topic("wsdb.assessments", plans_pb2.PlanAssessment, None, MONTH)

NOTICES = Topic("wsdb.notices", plans_pb2.NoticeProgress, "notification", MONTH)
INQUIRIES = Topic("wsdb.inquiries", plans_pb2.Inquiry, "notification", MONTH)
CLAIMS = Topic("wsdb.claims", history_pb2.AccountClaims, "notification")

AIRTIME = Topic("wsdb.airtime", airtime_pb2.AirtimeReport, "dutycycle", WEEK, PER_DEVICE)
LEDGERS = Topic("wsdb.ledgers", airtime_pb2.Ledger, None, None, PER_DEVICE)
BUDGETS = Topic("wsdb.budgets", airtime_pb2.Budget, None, None, PER_DEVICE)
VIOLATIONS = Topic("wsdb.violations", airtime_pb2.Violation, None, WEEK, PER_DEVICE)

DEAD_LETTERS = Topic("wsdb.dead-letters", envelope_pb2.DeadLetter, None, MONTH)
HEARTBEATS = Topic("wsdb.heartbeats", heartbeat_pb2.Heartbeat, None, HOUR)

TOPICS: dict[str, Topic[Any]] = {
    topic.name: topic for topic in list(globals().values()) if isinstance(topic, Topic)
}

# These have no outbox to refill them, but handling another topic's events again rebuilds them.
REBUILT_FROM = {
    LEDGERS.name: AIRTIME.name,
    BUDGETS.name: AIRTIME.name,
    ASSESSMENTS.name: PLANS.name,
    GRANT_REVIEWS.name: VERSIONS.name,
    CHANGED_GRANTS.name: VERSIONS.name,
}

# No table holds what these say, so their outbox must be whole to refill a topic that is lost.
KEPT_ONLY_AS_EVENTS = {AIRTIME.name}

CHECKPOINT_INTERVAL_S = 5  # in each replica's grant log
SIGHTING_INTERVAL = timedelta(hours=6)  # for a device whose polls change nothing

DATA_VERSION_KEY = "version"
ANY_ACCOUNT = "*"  # for the airtime that an administrator reports
CERTIFIED_KEY = "all"


def device_key(fcc_id: str, serial: str) -> str:
    """An FCC ID has no slash, so this is unambiguous."""
    return f"{fcc_id}/{serial}"


def account_key(account: str, fcc_id: str, serial: str) -> str:
    """For what needs no registration: naming another account's serial then touches nothing."""
    return f"{account}/{device_key(fcc_id, serial)}"
