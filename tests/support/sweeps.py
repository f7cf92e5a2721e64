"""Each service's sweeper, as its service builds it, with no server."""

from datetime import timedelta

from wsdb_history import retention as history
from wsdb_ingestion import retention as ingestion
from wsdb_ingestion.registrations.registration_store import RegistrationStore
from wsdb_ingestion.uploads.jobs import ImportJobs
from wsdb_notification import retention as notification
from wsdb_registry import retention as registry
from wsdb_registry.accounts.key_requests import KeyRequests
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.accounts.sessions import Sessions
from wsdb_registry.devices.registrations import Devices
from wsdb_runtime.clock import system_clock
from wsdb_runtime.storage.retention import Sweeper


def sweeper_of(installation, service, clock=system_clock):
    store, settings, rules = installation.store(service), installation.settings, installation.rules
    match service:
        case "registry":
            owners = Devices(store, rules, clock), KeyRequests(Keys(store, clock))
            retentions = registry.retentions(*owners, Sessions(store, clock, timedelta(1)))
        case "history":
            retentions = history.retentions(settings, store, rules)
        case "ingestion":
            owners = RegistrationStore(store, rules, None, clock), ImportJobs(store, clock)
            retentions = ingestion.retentions(settings, *owners)
        case "notification":
            retentions = notification.retentions(settings, store)
        case _:
            retentions = []
    return Sweeper(store, settings, clock, retentions)


def sweep_at(installation, service, now):
    """Applies every retention as if that time were trusted."""
    for each in sweeper_of(installation, service).retentions:
        each.sweep(now)
