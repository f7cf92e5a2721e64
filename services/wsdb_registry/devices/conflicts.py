"""Claims to a serial number that another account registered first."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.registry_pb2 import RegistrationRequest
from wsdb_registry.tables import device_claims as claims
from wsdb_registry.tables import devices
from wsdb_runtime.access import audit
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.messaging.topics import device_key
from wsdb_runtime.storage.store import upsert

MOST_CLAIMS = 10_000  # by one account
# A refused device may ask again every few seconds, and each write waits for the disk.
RENEWED_AFTER = timedelta(minutes=10)


@dataclass(frozen=True)
class Party:
    """What one account says of the device, and when it last said so."""

    account: str
    owner_name: str
    contact: dict[str, str]
    lat: float
    lon: float
    at: datetime


@dataclass(frozen=True)
class Conflict:
    fcc_id: str
    serial: str
    holder: Party
    claimant: Party
    last_seen_at: datetime | None
    """When the holder's device last asked for channels. A squatter's seldom has."""


def record_claim(connection: sa.Connection, request: RegistrationRequest, now: datetime) -> bool:
    """Returns False if the account already has as many claims on record as it may."""
    device = request.device
    name = {"fcc_id": device.fcc_id, "serial": device.serial, "account": device.account}
    claimed_at = connection.scalar(sa.select(claims.c.claimed_at).filter_by(**name))
    if claimed_at is None:
        made = sa.select(sa.func.count()).where(claims.c.account == device.account)
        if (connection.scalar(made) or 0) >= MOST_CLAIMS:
            return False
        key = device_key(device.fcc_id, device.serial)
        audit.record(connection, "claim device", key, account=device.account)
    if claimed_at is None or now - claimed_at >= RENEWED_AFTER:
        row = {**name, "request": request.SerializeToString(), "claimed_at": now}
        upsert(connection, claims, [row])
    return True


def take_claim(
    connection: sa.Connection, fcc_id: str, serial: str, account: str
) -> RegistrationRequest | None:
    """Removes the claim, and returns the registration that it asked for."""
    removal = claims.delete().filter_by(fcc_id=fcc_id, serial=serial, account=account)
    request = connection.scalar(removal.returning(claims.c.request))
    return None if request is None else RegistrationRequest.FromString(request)


def dismiss_claim(connection: sa.Connection, fcc_id: str, serial: str, account: str) -> None:
    if take_claim(connection, fcc_id := fcc_id.strip().upper(), serial, account) is None:
        raise NotFoundError("no-such-conflict", "that account has no claim to that device")
    audit.record(connection, "dismiss claim", device_key(fcc_id, serial), account=account)


def list_conflicts(
    connection: sa.Connection, offset: int = 0, limit: int | None = None
) -> list[Conflict]:
    """Lists the claims. One outlasts its device's removal, so a new registration cannot hide it."""
    is_same_device = (claims.c.fcc_id == devices.c.fcc_id) & (claims.c.serial == devices.c.serial)
    query = sa.select(devices, claims.c.request, claims.c.claimed_at).join(claims, is_same_device)
    query = query.order_by(*claims.primary_key).offset(offset).limit(limit)
    return list(map(_conflict, connection.execute(query)))


def _conflict(row: sa.Row[Any]) -> Conflict:
    request = RegistrationRequest.FromString(row.request)
    contact = {field.name: value for field, value in request.contact.ListFields()}
    account, site = request.device.account, request.device.site
    return Conflict(
        row.fcc_id,
        row.serial,
        Party(row.account, row.owner_name, row.contact, row.lat, row.lon, row.registered_at),
        Party(account, request.owner_name, contact, site.lat, site.lon, row.claimed_at),
        row.last_seen_at,
    )
