"""Makes, lists and revokes API keys. Only their hashes are kept."""

import asyncio
import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.registry_pb2 import ApiKey
from wsdb_registry import tables
from wsdb_registry.accounts.key_events import publish_keys
from wsdb_runtime.access import audit
from wsdb_runtime.access.keys import BOUND_MARK, account_suspended, hash_key
from wsdb_runtime.access.roles import Principal, Radio, Role
from wsdb_runtime.clock import Clock, system_clock
from wsdb_runtime.errors import (
    ConflictError,
    ForbiddenError,
    InvalidInputError,
    NotFoundError,
    UnauthenticatedError,
    shown,
)
from wsdb_runtime.http.rate_limit import RateLimiter
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import BOUND_KEYS
from wsdb_runtime.settings import MOST_BOUND_KEYS
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store

NO_ADMIN_LEFT = "no admin key works now; make one with `wsdb keys create --role admin`"

_ACCOUNT_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")
_LISTED_COLUMNS = [column for column in tables.keys.c if column.name != "key_hash"]


@dataclass(frozen=True)
class KeyRecord:
    id: str
    role: Role
    account: str
    created_at: datetime
    revoked_at: datetime | None
    label: str = ""
    expires_at: datetime | None = None
    fcc_id: str | None = None
    serial: str | None = None
    last_used_at: datetime | None = None


@dataclass(frozen=True)
class NewKey:
    id: str
    role: Role
    account: str
    key: str
    label: str = ""
    expires_at: datetime | None = None
    fcc_id: str | None = None
    serial: str | None = None


def new_key(is_bound: bool = False) -> tuple[str, str]:
    """Makes a random key, and returns its id and the key."""
    key_id = secrets.token_hex(8 if is_bound else 6)  # among millions, six bytes would repeat
    return key_id, f"wsdb_{key_id}{BOUND_MARK if is_bound else '_'}{secrets.token_hex(32)}"


def id_in(key_or_id: str) -> str:
    """Returns the id that a key begins with, so that a leaked key can be traced and revoked."""
    return key_or_id.removeprefix("wsdb_").partition("_")[0]


def check_account_exists(connection: sa.Connection, account: str) -> None:
    """Raises NotFoundError unless a key bears this account's name, which is all an account is."""
    if not connection.scalar(sa.select(tables.keys.c.id).filter_by(account=account).limit(1)):
        raise NotFoundError("no-such-account", f"no key belongs to the account {shown(account)}")


def suspension_reason(connection: sa.Connection, account: str) -> str | None:
    """Returns why an account is suspended, or None if it is not."""
    query = sa.select(tables.account_states.c.reason).filter_by(account=account)
    reason: str | None = connection.scalar(query)
    return reason


def working_admin_keys(connection: sa.Connection) -> dict[str, str]:
    """Returns the account of each admin key that is neither revoked nor suspended, by key id."""
    keys, states = tables.keys.c, tables.account_states.c
    suspended = sa.select(states.account).where(states.reason.is_not(None))
    query = sa.select(keys.id, keys.account).filter_by(role=Role.ADMIN.value, revoked_at=None)
    rows = connection.execute(query.where(keys.account.not_in(suspended)))
    return {row.id: row.account for row in rows}


@dataclass(frozen=True)
class Keys:
    store: Store
    clock: Clock = system_clock
    limiter: RateLimiter | None = None
    most_bound_keys: int = MOST_BOUND_KEYS

    def create(self, role: Role, account: str | None = None) -> NewKey:
        """Makes and stores a new key. With no account named, the key gets one of its own."""
        key_id, key = new_key()
        with self.store.write() as connection:
            record = self.add(connection, key_id, hash_key(key), role, account)
        return NewKey(key_id, role, record.account, key)

    def add(
        self, connection: sa.Connection, key_id: str, key_hash: str, role: Role, account: str | None
    ) -> KeyRecord:
        """Stores and publishes a key by its hash, so that it works from now on."""
        if account is None:
            account = f"account-{key_id}"
        if not _ACCOUNT_NAME.fullmatch(account):
            message = (
                f"{shown(account)} is not an account name: use up to 64 letters, digits and ._@-"
            )
            raise InvalidInputError("bad-account", message)
        if suspension_reason(connection, account):
            message = f"the account {account} is suspended; reinstate it first"
            raise ConflictError("account-suspended", message)
        row = {"id": key_id, "key_hash": key_hash, "role": role.value, "account": account}
        connection.execute(tables.keys.insert().values(**row, created_at=(now := self.clock())))
        self._announce(connection, key_id)
        return KeyRecord(key_id, role, account, now, None)

    def add_bound(
        self,
        connection: sa.Connection,
        account: str,
        radios: Sequence[Radio],
        label: str = "",
        expires_at: datetime | None = None,
        by: Principal | None = None,
    ) -> list[NewKey]:
        """Makes a device key bound to each radio, in order, inside the caller's transaction.

        `by` is whoever asked, and is held to its own account, its own expiry and the quota.
        """
        now, role = self.clock(), Role.DEVICE
        if by and not (by.may_act_for(account) and role in by.managed_roles):
            raise ForbiddenError("wrong-account", "a key can be made only for your own account")
        expires_at = expires_at or (by.expires_at if by else None)
        made, rows = [], []
        for radio in radios:
            key_id, key = new_key(is_bound=True)
            made.append(NewKey(key_id, role, account, key, label, expires_at, *radio))
            row = {"id": key_id, "key_hash": hash_key(key), "role": role.value, "account": account}
            rows.append(row | radio._asdict() | {"label": label, "expires_at": expires_at})
        if rows:
            connection.execute(tables.keys.insert().values(created_at=now), rows)
            messages = [ApiKey(**row) for row in rows]
            outbox.append(connection, [seal(BOUND_KEYS, m.key_hash, m, now) for m in messages])
            audit.record(connection, "create bound keys", account, count=len(rows), label=label)
        return made

    def revoke(self, key_id: str, keeps_last_admin: bool = False) -> str | None:
        """Revokes a key, and returns a warning if it was the last admin key that worked."""
        with self.store.write() as connection:
            if not connection.scalar(sa.select(tables.keys.c.id).filter_by(id=key_id)):
                raise NotFoundError("no-such-key", f"there is no key with the id {shown(key_id)}")
            is_last_admin = list(working_admin_keys(connection)) == [key_id]
            if is_last_admin and keeps_last_admin:
                message = "this is the last admin key that works; make another first"
                raise ConflictError("last-administrator", message)
            revocation = tables.keys.update().filter_by(id=key_id, revoked_at=None)
            connection.execute(revocation.values(revoked_at=self.clock()))
            self._announce(connection, key_id)
        return NO_ADMIN_LEFT if is_last_admin else None

    def all(self, offset: int = 0, limit: int | None = None, text: str = "") -> list[KeyRecord]:
        """Lists keys, oldest first. `text` keeps those whose id or account has it, in any case."""
        query = sa.select(*_LISTED_COLUMNS).order_by("created_at", "id")
        if text:
            names = tables.keys.c.id, tables.keys.c.account
            query = query.where(sa.or_(*(name.icontains(text, autoescape=True) for name in names)))
        with self.store.read() as connection:
            rows = connection.execute(query.offset(offset).limit(limit)).mappings()
            return [KeyRecord(**{**row, "role": Role(row["role"])}) for row in rows]

    async def find(self, key_hash: str) -> Principal | None:
        if (principal := await asyncio.to_thread(self._find, key_hash)) and self.limiter:
            self.limiter.admit(principal.key_id)
        return principal

    def _find(self, key_hash: str) -> Principal | None:
        is_usable = (tables.keys.c.key_hash == key_hash) & tables.keys.c.revoked_at.is_(None)
        with self.store.read() as connection:
            row = connection.execute(sa.select(tables.keys).where(is_usable)).first()
            if row and (reason := suspension_reason(connection, row.account)):
                raise account_suspended(reason)
            if row is None:
                _refuse_if_only_requested(connection, key_hash)
        return Principal(row.id, Role(row.role), row.account) if row else None

    def _announce(self, connection: sa.Connection, key_id: str) -> None:
        row = connection.execute(sa.select(tables.keys).where(tables.keys.c.id == key_id)).one()
        action = "revoke key" if row.revoked_at else "create key"
        audit.record(connection, action, key_id, role=row.role, account=row.account)
        publish_keys(connection, self.clock(), tables.keys.c.id == key_id)


def _refuse_if_only_requested(connection: sa.Connection, key_hash: str) -> None:
    """Tells the holder of a key that was asked for, but is not approved, how the request stands."""
    query = sa.select(tables.key_requests).filter_by(key_hash=key_hash)
    if (request := connection.execute(query).first()) is None:
        return
    if request.rejection:
        message = f"the request for this key was rejected: {request.rejection}"
        raise UnauthenticatedError("key-rejected", message)
    if request.decided_at is None:
        raise UnauthenticatedError("key-pending", "this key awaits an administrator's approval")
