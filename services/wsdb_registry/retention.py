"""How long the registry keeps things."""

from datetime import datetime, timedelta
from functools import partial

import sqlalchemy as sa

from wsdb_registry import tables
from wsdb_registry.accounts.key_requests import KeyRequests
from wsdb_registry.devices.registrations import Devices
from wsdb_registry.history.recording import retire_grants
from wsdb_registry.history.retention import HISTORY_TABLES, remove_history
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.retention import DAILY, Retention, expiring, remove_rows
from wsdb_runtime.storage.store import Store


def retentions(settings: Settings, devices: Devices, key_requests: KeyRequests) -> list[Retention]:
    store, rules = devices.store, devices.rules
    silence = timedelta(days=rules.administrator.silent_days)
    history, records = timedelta(days=settings.history_days), timedelta(days=settings.record_days)
    return [
        Retention((tables.devices,), devices.remove_silent),
        expiring(store, tables.unregistered_devices.c.last_seen_at, silence),
        expiring(store, tables.device_claims.c.claimed_at, silence),
        expiring(store, tables.airtime_overruns.c.until),
        Retention((tables.key_requests,), key_requests.drop_old),
        Retention(
            (tables.current_grants,),
            lambda now: retire_grants(store, int(now.timestamp()) - rules.recheck.schedule_s),
        ),
        Retention(
            HISTORY_TABLES,
            lambda now: remove_history(store, int((now - history).timestamp())),
            DAILY,
        ),
        Retention(
            (tables.interference_reports, tables.reported_devices, tables.report_steps),
            partial(_remove_closed_reports, store, records),
            DAILY,
        ),
    ]


def _remove_closed_reports(store: Store, kept: timedelta, now: datetime) -> None:
    """A report goes before its parts, so that none is ever shown with some missing."""
    reports = tables.interference_reports
    remove_rows(store, reports, reports.c.closed_at < now - kept)
    for parts in (tables.reported_devices, tables.report_steps):
        remove_rows(store, parts, ~sa.exists().where(reports.c.id == parts.c.report_id))
