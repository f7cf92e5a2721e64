"""How long the registry keeps things."""

from datetime import timedelta

from wsdb_registry import tables
from wsdb_registry.accounts.key_requests import KeyRequests
from wsdb_registry.accounts.sessions import Sessions
from wsdb_registry.devices.registrations import Devices
from wsdb_runtime.storage.retention import Retention, expiring


def retentions(devices: Devices, key_requests: KeyRequests, sessions: Sessions) -> list[Retention]:
    store, silence = devices.store, timedelta(days=devices.rules.administrator.silent_days)
    return [
        Retention((tables.devices,), devices.remove_silent),
        expiring(store, tables.unregistered_devices.c.last_seen_at, silence),
        expiring(store, tables.device_claims.c.claimed_at, silence),
        Retention((tables.key_requests,), key_requests.drop_old),
        expiring(store, tables.members.c.lapses_at),
        Retention((tables.sessions,), sessions.drop_expired),
    ]
