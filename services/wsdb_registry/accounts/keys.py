"""Makes, replaces and revokes API keys. Only their hashes are kept."""

import asyncio
import re
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.registry_pb2 import ApiKey
from wsdb_registry import tables
from wsdb_registry.accounts.key_events import IS_UNREVOKED, publish_keys
from wsdb_registry.accounts.key_listing import (
    KeyFilter,
    KeyRecord,
    key_records,
    managed_by,
    matching,
)
from wsdb_registry.accounts.key_terms import LATEST_EXPIRY, check_may_make, checked_expiry
from wsdb_registry.accounts.member_events import session_holder
from wsdb_runtime.access import audit
from wsdb_runtime.access.keys import BOUND_MARK, HeldKey, hash_key, usable
from wsdb_runtime.access.roles import Principal, Radio, Role
from wsdb_runtime.clock import Clock, system_clock
from wsdb_runtime.errors import (
    ConflictError,
    InvalidInputError,
    NotFoundError,
    UnauthenticatedError,
    shown,
)
from wsdb_runtime.http.rate_limit import RateLimiter
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import BOUND_KEYS, KEYS
from wsdb_runtime.settings import MOST_BOUND_KEYS, MOST_KEYS
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.quotas import RowQuota
from wsdb_runtime.storage.store import Store, insert_rows

NO_ADMIN_LEFT = "no admin key works now; make one with `wsdb keys create --role admin`"

_ACCOUNT_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")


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
    warnings: list[str] = field(default_factory=list)


def new_key(is_bound: bool = False) -> tuple[str, str]:
    """Makes a random key, and returns its id and the key."""
    key_id = secrets.token_hex(8 if is_bound else 6)  # among millions, six bytes would repeat
    return key_id, f"wsdb_{key_id}{BOUND_MARK if is_bound else '_'}{secrets.token_hex(32)}"


def id_in(key_or_id: str) -> str:
    """Returns the id that a key begins with, so that a leaked key can be traced and revoked."""
    return key_or_id.removeprefix("wsdb_").partition("_")[0]


def check_account_exists(connection: sa.Connection, account: str) -> None:
    """Raises NotFoundError unless a key or a member has this name, which is all an account is."""
    holders = (
        sa.exists().where(each.c.account == account) for each in (tables.keys, tables.members)
    )
    if not connection.scalar(sa.select(sa.or_(*holders))):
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
    most_keys: int = MOST_KEYS

    def create(
        self,
        role: Role,
        account: str | None = None,
        label: str = "",
        expires_at: datetime | None = None,
        radio: Radio | None = None,
        by: Principal | None = None,
    ) -> NewKey:
        """Makes and stores a new key, within the powers of `by`. A command has no such caller.

        With no account named, it joins the caller's. An administrator's gets one of its own.
        """
        with self.store.write() as connection:
            return self._make(connection, role, account, [radio], label, expires_at, by)[0]

    def add_bound(
        self,
        connection: sa.Connection,
        account: str,
        radios: Sequence[Radio],
        label: str = "",
        expires_at: datetime | None = None,
        by: Principal | None = None,
    ) -> list[NewKey]:
        """Makes a device key bound to each radio, in order, inside the caller's transaction."""
        if not radios:
            return []
        return self._make(connection, Role.DEVICE, account, radios, label, expires_at, by)

    def add(
        self, connection: sa.Connection, key_id: str, key_hash: str, role: Role, account: str | None
    ) -> list[str]:
        """Stores a key that was asked for, by its hash. Returns any warnings about its account."""
        account = _own_account(key_id) if account is None else account
        warnings = check_account(connection, account)
        row = {"id": key_id, "key_hash": key_hash, "role": role.value, "account": account}
        self._store(connection, [row])
        return warnings

    def replace(
        self,
        key_id: str,
        overlap: timedelta,
        expires_at: datetime | None = None,
        by: Principal | None = None,
    ) -> NewKey:
        """Makes a key like another, which then works for the overlap at most.

        Unless `expires_at` is given, it lasts as long as the old one was made to.
        """
        with self.store.write() as connection:
            old, now = self._managed(connection, key_id, by), self.clock()
            if old.revoked_at:
                raise ConflictError("key-revoked", "this key is revoked; make a new one instead")
            if old.expires_at and not expires_at:
                lifetime = min(old.expires_at - old.created_at, LATEST_EXPIRY - now)
                is_too_late = by and by.expires_at and now + lifetime > by.expires_at
                expires_at = None if is_too_late else now + lifetime  # None is the caller's own
            radio = Radio(old.fcc_id, old.serial) if old.fcc_id and old.serial else None
            (new,) = self._make(
                connection, old.role, old.account, [radio], old.label, expires_at, by
            )
            end, own = (now + overlap).replace(microsecond=0), tables.keys.c.id == key_id
            if old.expires_at is None or end < old.expires_at:
                change = tables.keys.update().values(expires_at=end, revoked_at=None)
                connection.execute(change.where(own))
                publish_keys(connection, now, own)
            audit.record(connection, "replace key", key_id, account=old.account, new_key=new.id)
        return new

    def revoke(
        self, key_id: str, keeps_last_admin: bool = False, by: Principal | None = None
    ) -> str | None:
        """Revokes a key, and returns a warning if it was the last admin key that worked."""
        with self.store.write() as connection:
            key, own = self._managed(connection, key_id, by), tables.keys.c.id == key_id
            is_last_admin = list(working_admin_keys(connection)) == [key_id]
            if is_last_admin and keeps_last_admin:
                message = "this is the last admin key that works; make another first"
                raise ConflictError("last-administrator", message)
            revocation = tables.keys.update().where(own, IS_UNREVOKED)
            connection.execute(revocation.values(revoked_at=self.clock()))
            audit.record(connection, "revoke key", key_id, role=key.role, account=key.account)
            publish_keys(connection, self.clock(), own)
        return NO_ADMIN_LEFT if is_last_admin else None

    def all(
        self,
        offset: int = 0,
        limit: int | None = None,
        wanted: KeyFilter | None = None,
        by: Principal | None = None,
    ) -> list[KeyRecord]:
        now = self.clock()
        conditions = [managed_by(by), *(matching(wanted, now) if wanted else ())]
        with self.store.read() as connection:
            return key_records(connection, now, *conditions, offset=offset, limit=limit)

    async def find(self, key_hash: str) -> Principal | None:
        held = await asyncio.to_thread(self._find, key_hash)
        return usable(held, self.clock, self.limiter) if held else None

    def _find(self, key_hash: str) -> HeldKey | None:
        query = sa.select(tables.keys).filter_by(key_hash=key_hash).where(IS_UNREVOKED)
        with self.store.read() as connection:
            if (row := connection.execute(query).first()) is None:
                _refuse_if_only_requested(connection, key_hash)
                person = session_holder(connection, key_hash, self.clock())
                return (person, "") if person else None
            radio = Radio(row.fcc_id, row.serial) if row.fcc_id else None
            principal = Principal(row.id, Role(row.role), row.account, radio, row.expires_at)
            return principal, suspension_reason(connection, row.account) or ""

    def _managed(self, connection: sa.Connection, key_id: str, by: Principal | None) -> KeyRecord:
        found = key_records(connection, self.clock(), tables.keys.c.id == key_id, managed_by(by))
        if not found:
            raise NotFoundError("no-such-key", f"there is no key with the id {shown(key_id)}")
        return found[0]

    def _make(
        self,
        connection: sa.Connection,
        role: Role,
        account: str | None,
        radios: Sequence[Radio | None],
        label: str,
        expires_at: datetime | None,
        by: Principal | None,
    ) -> list[NewKey]:
        """Makes a key for each radio, or for a lone None, one that is not bound."""
        if (is_bound := radios[0] is not None) and role is not Role.DEVICE:
            raise InvalidInputError("bad-binding", "only a device key can be bound to a radio")
        asked_expiry, expires_at = expires_at, checked_expiry(expires_at, by, self.clock())
        if by and not by.is_admin:
            account = by.account if account is None else account
            check_may_make(by, role, account)
            self._take_quota(connection, account, is_bound, len(radios))
        ids_and_keys = [new_key(is_bound) for _ in radios]
        account = _own_account(ids_and_keys[0][0]) if account is None else account
        warnings, made, rows = check_account(connection, account), [], []
        if expires_at and not asked_expiry:
            warnings.append("it expires when your own key does, which it cannot outlive")
        shared = {"role": role.value, "account": account, "label": label, "expires_at": expires_at}
        for (key_id, key), radio in zip(ids_and_keys, radios, strict=True):
            fcc_id, serial = radio or (None, None)
            made.append(
                NewKey(key_id, role, account, key, label, expires_at, fcc_id, serial, warnings)
            )
            own = {"id": key_id, "key_hash": hash_key(key), "fcc_id": fcc_id, "serial": serial}
            rows.append(shared | own)
        self._store(connection, rows)
        return made

    def _store(self, connection: sa.Connection, rows: Sequence[Mapping[str, Any]]) -> None:
        """Stores and publishes keys of one kind and account, so that they work from now on."""
        now, first = self.clock(), rows[0]
        insert_rows(connection, tables.keys, [{**row, "created_at": now} for row in rows])
        topic = BOUND_KEYS if first.get("fcc_id") else KEYS
        outbox.append(connection, [seal(topic, e["key_hash"], ApiKey(**e), now) for e in rows])
        if len(rows) == 1:
            details = {name: v for name, v in first.items() if v and name not in ("id", "key_hash")}
            audit.record(connection, "create key", first["id"], **details)
        else:
            details = {"count": len(rows), "label": first["label"], "account": first["account"]}
            audit.record(connection, "create bound keys", first["account"], **details)

    def _take_quota(
        self, connection: sa.Connection, account: str, is_bound: bool, count: int
    ) -> None:
        if (quota := self._quotas[is_bound]).take(connection, account, count) < count:
            kind = "bound keys" if is_bound else "keys that are not bound"
            message = f"an account may make {quota.most:,} {kind}; ask the administrator for more"
            raise ConflictError("too-many-keys", message)

    @cached_property
    def _quotas(self) -> dict[bool, RowQuota]:
        """By whether the keys are bound. Revoked ones count, since every replica reads them."""
        accounts = sa.select(tables.keys.c.account)
        return {
            False: RowQuota(accounts.filter_by(fcc_id=None).subquery(), self.most_keys),
            True: RowQuota(
                accounts.where(tables.keys.c.fcc_id.is_not(None)).subquery(), self.most_bound_keys
            ),
        }


def _own_account(key_id: str) -> str:
    return f"account-{key_id}"


def check_account(connection: sa.Connection, account: str) -> list[str]:
    """Refuses an account that can have no new key. Warns of a new name that may be a slip."""
    if not _ACCOUNT_NAME.fullmatch(account):
        message = f"{shown(account)} is not an account name: use up to 64 letters, digits and ._@-"
        raise InvalidInputError("bad-account", message)
    if suspension_reason(connection, account):
        message = f"the account {account} is suspended; reinstate it first"
        raise ConflictError("account-suspended", message)
    names = sa.select(name := tables.keys.c.account).limit(1)
    if connection.scalar(names.where(name == account)):
        return []
    names = names.filter_by(fcc_id=None)  # which spares reading a million bound keys
    alike = connection.scalar(names.where(sa.func.lower(name) == account.lower()))
    warning = f"{account} is a new account, and shares nothing with {alike}, which differs by case"
    return [warning] if alike else []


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
