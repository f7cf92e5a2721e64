"""Requests for keys, from people who have none.

The key is made when it is asked for, and given then to whoever asked. Only its hash is kept, and
approval makes that hash work. So no administrator sees the key, and no secret waits in the store.
"""

import ipaddress
import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal

import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_registry import tables
from wsdb_registry.accounts.key_listing import KeyRecord, key_records
from wsdb_registry.accounts.keys import Keys, new_key
from wsdb_registry.tables import key_requests
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import Email, Line
from wsdb_runtime.access.keys import hash_key
from wsdb_runtime.access.roles import Role
from wsdb_runtime.checksum import digest
from wsdb_runtime.errors import NotFoundError, RateLimitedError
from wsdb_runtime.http.paging import Paging

MOST_FROM_ONE_NETWORK, LIMIT_PERIOD = 5, timedelta(hours=1)
MOST_WAITING = 1000
REQUESTS_KEPT = timedelta(days=30)
IPV6_SUBSCRIBER_BITS = 64  # one subscriber has every address under such a prefix

_IS_WAITING = key_requests.c.decided_at.is_(None)


class KeyApplication(BaseModel, extra="forbid"):
    role: Literal["device", "operator", "licensee", "broadcaster"]
    name: Line
    email: Email = Field(description="For the administrator's questions. It is not verified.")
    purpose: Line = Field(description="Who the applicant is, and what the key is for")


class WaitingKeyApplication(KeyApplication, from_attributes=True):
    id: str = Field(description="The key's id, once it is approved")
    asked_at: datetime
    account: str | None = Field(description="Of whoever asked, if they were signed in")


@dataclass(frozen=True)
class ApprovedKey(KeyRecord):
    warnings: list[str]


class PendingKey(BaseModel):
    id: str
    key: str = Field(description="Shown this once. `GET /v1/me` says whether it is approved.")
    expires_at: datetime = Field(description="When the request is dropped, if it still waits")


@dataclass(frozen=True)
class KeyRequests:
    keys: Keys

    def add(
        self, application: KeyApplication, address: str, account: str | None = None
    ) -> PendingKey:
        now, network = self.keys.clock(), _network_digest(address)
        with self.keys.store.read() as connection:  # so that a flood holds up no writer
            _check_limits(connection, network, now)
        key_id, key = new_key()
        row = {"id": key_id, "key_hash": hash_key(key), "network": network, "asked_at": now}
        with self.keys.store.write() as connection:
            _check_limits(connection, network, now)
            connection.execute(
                key_requests.insert().values(**row, **application.model_dump(), account=account)
            )
        return PendingKey(id=key_id, key=key, expires_at=now + REQUESTS_KEPT)

    def waiting(self, page: Paging) -> list[WaitingKeyApplication]:
        query = sa.select(key_requests).where(_IS_WAITING).order_by("asked_at", "id")
        with self.keys.store.read() as connection:
            rows = connection.execute(page.of(query))
            return list(map(WaitingKeyApplication.model_validate, rows))

    def approve(self, request_id: str, account: str | None) -> ApprovedKey:
        with self.keys.store.write() as connection:
            row = self._decide(connection, request_id, "approve key request", None)
            account = account or row.account
            warnings = self.keys.add(connection, row.id, row.key_hash, Role(row.role), account)
            (key,) = key_records(connection, self.keys.clock(), tables.keys.c.id == row.id)
            return ApprovedKey(**vars(key), warnings=warnings)

    def reject(self, request_id: str, reason: str) -> None:
        with self.keys.store.write() as connection:
            self._decide(connection, request_id, "reject key request", reason)

    def drop_old(self, now: datetime) -> None:
        oldest = now - REQUESTS_KEPT
        last_step_at = sa.func.coalesce(key_requests.c.decided_at, key_requests.c.asked_at)
        with self.keys.store.write() as connection:
            connection.execute(key_requests.delete().where(last_step_at < oldest))

    def _decide(
        self, connection: sa.Connection, request_id: str, action: str, rejection: str | None
    ) -> sa.Row[Any]:
        change = key_requests.update().filter_by(id=request_id).where(_IS_WAITING)
        change = change.values(decided_at=self.keys.clock(), rejection=rejection)
        if (row := connection.execute(change.returning(key_requests)).first()) is None:
            raise NotFoundError("no-such-request", "no such request for a key is waiting")
        details = {"name": row.name, "email": row.email, "purpose": row.purpose}
        audit.record(connection, action, row.id, role=row.role, reason=rejection, **details)
        return row


def _check_limits(connection: sa.Connection, network: bytes, now: datetime) -> None:
    """Refuses too many requests for keys. It counts in the store, so all processes agree."""
    recent = sa.select(key_requests.c.asked_at).filter_by(network=network)
    times = connection.scalars(recent.where(key_requests.c.asked_at > now - LIMIT_PERIOD)).all()
    waiting = connection.execute(sa.select(sa.func.count()).where(_IS_WAITING)).scalar_one()
    if len(times) >= MOST_FROM_ONE_NETWORK:
        wait, why = min(times) + LIMIT_PERIOD - now, f"this address has asked for {len(times)} keys"
    elif waiting >= MOST_WAITING:
        wait, why = LIMIT_PERIOD, f"{waiting:,} requests for keys are already waiting"
    else:
        return
    minutes = math.ceil(wait / timedelta(minutes=1))
    refusal = RateLimitedError("too-many-key-requests", f"{why}; try again in {minutes} min")
    refusal.retry_after_s = math.ceil(wait.total_seconds())
    raise refusal


def _network_digest(address: str) -> bytes:
    """Returns a digest that stands for an address's subscriber: its /64, if it is IPv6."""
    try:
        ipv6 = ipaddress.IPv6Address(address)
    except ValueError:
        return digest(address.encode())
    network = ipv6.ipv4_mapped or ipaddress.IPv6Network((int(ipv6), IPV6_SUBSCRIBER_BITS), False)
    return digest(str(network).encode())
