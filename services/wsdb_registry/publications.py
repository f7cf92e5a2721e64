"""What the registry's tables imply for each compacted topic, and how lost changes come back."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.registry_pb2 import AccountState, ApiKey, CertifiedDevices, Fence, Order
from wsdb_registry import tables
from wsdb_registry.accounts.key_events import (
    IS_BOUND,
    IS_UNREVOKED,
    key_messages,
    publish_account_keys,
)
from wsdb_registry.accounts.keys import suspension_reason
from wsdb_registry.accounts.member_events import MEMBER_ID_PREFIX, member_messages, take_back_member
from wsdb_registry.certified.models import Source, certified_fcc_ids, certified_message
from wsdb_registry.devices.publication import DevicePublication
from wsdb_registry.plans.publication import PlanPublication
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.publication import Publication, Recovery
from wsdb_runtime.messaging.topics import (
    ACCOUNTS,
    BOUND_KEYS,
    CERTIFIED,
    CERTIFIED_KEY,
    FENCES,
    KEYS,
    ORDERS,
    device_key,
)
from wsdb_runtime.storage.store import upsert

REASON_LOST = "recovered after a restore of the database, which lost the reason"
MOST_REVISIONS = 2**31 - 2  # the column holds one more


class KeyPublication(Publication[ApiKey]):
    def __init__(self, are_bound: bool = False) -> None:
        self.topic, self._is_own = (BOUND_KEYS, IS_BOUND) if are_bound else (KEYS, ~IS_BOUND)
        self.listing = sa.select(tables.keys.c.key_hash).where(self._is_own)

    def implied(self, connection: sa.Connection, keys: Collection[str]) -> dict[str, ApiKey]:
        people = member_messages(connection, keys) if self.topic is KEYS else {}
        return people | key_messages(connection, tables.keys.c.key_hash.in_(keys), self._is_own)

    def retraction(self, key: str) -> ApiKey:
        return ApiKey(key_hash=key, is_revoked=True)

    def is_retraction(self, message: ApiKey) -> bool:
        is_kept = message.suspension_reason or message.is_expired or message.HasField("member")
        return message.is_revoked and not is_kept

    def is_final(self, message: ApiKey) -> bool:
        return self.is_retraction(message)

    def take_back(self, connection: sa.Connection, recovery: Recovery[ApiKey]) -> list[str]:
        hashes = [event.key for event in recovery.events]
        known = key_messages(connection, tables.keys.c.key_hash.in_(hashes))
        for event in recovery.events:
            key, own = event.message, {"key_hash": event.key}
            if event.key.startswith(MEMBER_ID_PREFIX):
                take_back_member(connection, key)
                continue
            if event.key not in known and key.id:  # a bare retraction names no key to list
                row = {"id": key.id, "role": key.role, "account": key.account, "label": key.label}
                radio = {"fcc_id": key.fcc_id or None, "serial": key.serial or None}
                insert = tables.keys.insert().values(created_at=event.time)
                connection.execute(insert.values(row | radio | own))
                request = tables.key_requests.update().filter_by(**own, decided_at=None)
                connection.execute(request.values(decided_at=event.time))
            change = tables.keys.update().filter_by(**own).where(self._is_own, IS_UNREVOKED)
            if key.HasField("expires_at"):
                at = key.expires_at.ToDatetime(UTC)
                mark = at if key.is_expired else None
                connection.execute(change.values(expires_at=at, revoked_at=mark))
            if self.is_retraction(key):
                connection.execute(change.values(revoked_at=event.time))
            elif key.suspension_reason:  # the account's own event does not say why
                revision = _revision_of(connection, key.account)
                _set_state(connection, key.account, revision, key.suspension_reason, event.time)
        return []


class AccountPublication(Publication[AccountState]):
    topic = ACCOUNTS
    listing = sa.select(tables.account_states.c.account)

    def implied(self, connection: sa.Connection, keys: Collection[str]) -> dict[str, AccountState]:
        query = tables.account_states.select().where(tables.account_states.c.account.in_(keys))
        return {
            row.account: AccountState(
                account=row.account, revision=row.revision, is_suspended=row.reason is not None
            )
            for row in connection.execute(query)
        }

    def retraction(self, key: str) -> AccountState:
        return AccountState(account=key)

    def is_retraction(self, message: AccountState) -> bool:
        return not message.is_suspended and not message.revision

    def take_back(self, connection: sa.Connection, recovery: Recovery[AccountState]) -> list[str]:
        for event in recovery.events:
            reason = suspension_reason(connection, event.key) or REASON_LOST
            reason_now = reason if event.message.is_suspended else None
            _set_state(connection, event.key, event.message.revision, reason_now, event.time)
            publish_account_keys(connection, recovery.now, event.key)
        return []

    def before_overruling(
        self, connection: sa.Connection, events: Sequence[Event[AccountState]], now: datetime
    ) -> None:
        """Raises each account's revision past the wrong one, or ingestion would ignore it."""
        for state in (event.message for event in events):
            if _revision_of(connection, state.account) <= state.revision <= MOST_REVISIONS:
                reason = suspension_reason(connection, state.account)
                _set_state(connection, state.account, state.revision + 1, reason, now)


class CertifiedPublication(Publication[CertifiedDevices]):
    topic = CERTIFIED
    closing_key = CERTIFIED_KEY

    def implied(
        self, connection: sa.Connection, keys: Collection[str]
    ) -> dict[str, CertifiedDevices]:
        message = certified_message(connection)
        return {CERTIFIED_KEY: message} if CERTIFIED_KEY in keys and message.ByteSize() else {}

    def says_the_same(self, published: Event[CertifiedDevices], implied: CertifiedDevices) -> bool:
        """An earlier release did not say when the list was checked."""
        message = published.message
        is_dated = message.HasField("checked_at")
        return message == implied if is_dated else message.fcc_ids == implied.fcc_ids

    def retraction(self, key: str) -> CertifiedDevices:
        return CertifiedDevices()

    def is_retraction(self, message: CertifiedDevices) -> bool:
        return not message.fcc_ids

    def take_back(
        self, connection: sa.Connection, recovery: Recovery[CertifiedDevices]
    ) -> list[str]:
        """An event names no source, so new IDs join the list that was read last."""
        checks, listed = tables.certified_checks, tables.certified
        last_read = sa.select(checks.c.source).order_by(checks.c.at.desc())
        source = connection.scalar(last_read.limit(1)) or Source.IMPORTED.value
        for message in (each.message for each in recovery.events if each.key == CERTIFIED_KEY):
            before, after = set(certified_fcc_ids(connection)), set(message.fcc_ids)
            connection.execute(listed.delete().where(listed.c.fcc_id.in_(before - after)))
            upsert(connection, listed, [{"fcc_id": e, "source": source} for e in after - before])
            if message.HasField("checked_at"):
                at = message.checked_at.ToDatetime(UTC)
                upsert(connection, checks, [{"source": source, "at": at}])
        return []


class OrderPublication(Publication[Order]):
    topic = ORDERS
    listing = sa.select(tables.orders.c.fcc_id, tables.orders.c.serial)

    def implied(self, connection: sa.Connection, keys: Collection[str]) -> dict[str, Order]:
        # Not by parting the key, since nothing stops a mistyped FCC ID from holding a slash.
        fcc_id, serial = columns = tables.orders.c["fcc_id", "serial"]
        query = sa.select(*columns).where((fcc_id + "/" + serial).in_(keys))
        return {
            device_key(*row): Order(fcc_id=row.fcc_id, serial=row.serial)
            for row in connection.execute(query)
        }

    def retraction(self, key: str) -> Order:
        fcc_id, _, serial = key.partition("/")
        return Order(fcc_id=fcc_id, serial=serial, is_lifted=True)

    def is_retraction(self, message: Order) -> bool:
        return message.is_lifted

    def take_back(self, connection: sa.Connection, recovery: Recovery[Order]) -> list[str]:
        for event in recovery.events:
            own: dict[str, Any] = {"fcc_id": event.message.fcc_id, "serial": event.message.serial}
            if event.message.is_lifted:
                connection.execute(tables.orders.delete().filter_by(**own))
            else:
                row = own | {"reason": REASON_LOST, "ordered_at": event.time}
                upsert(connection, tables.orders, [row])
        return []


class FencePublication(Publication[Fence]):
    topic = FENCES
    listing = sa.select(tables.fences.c.id)

    def implied(self, connection: sa.Connection, keys: Collection[str]) -> dict[str, Fence]:
        query = sa.select(*tables.fences.c["id", "account", "geometry"])
        rows = connection.execute(query.where(tables.fences.c.id.in_(keys))).mappings()
        return {row["id"]: Fence(**row) for row in rows}

    def retraction(self, key: str) -> Fence:
        return Fence(id=key)

    def is_retraction(self, message: Fence) -> bool:
        return not message.geometry

    def take_back(self, connection: sa.Connection, recovery: Recovery[Fence]) -> list[str]:
        for event in recovery.events:
            connection.execute(tables.fences.delete().filter_by(id=event.key))
            if (fence := event.message).geometry:
                row = {"id": event.key, "account": fence.account, "geometry": fence.geometry}
                lost = {"name": "Recovered fence", "created_at": event.time}
                connection.execute(tables.fences.insert().values(**row, **lost))
        return []


PUBLICATIONS: Sequence[Publication[Any]] = (
    KeyPublication(),
    KeyPublication(are_bound=True),
    AccountPublication(),
    CertifiedPublication(),
    DevicePublication(),
    OrderPublication(),
    FencePublication(),
    PlanPublication(),
)


def _revision_of(connection: sa.Connection, account: str) -> int:
    query = sa.select(tables.account_states.c.revision).filter_by(account=account)
    return connection.scalar(query) or 0


def _set_state(
    connection: sa.Connection, account: str, revision: int, reason: str | None, at: datetime
) -> None:
    row = {"account": account, "revision": revision, "reason": reason, "changed_at": at}
    upsert(connection, tables.account_states, [row])
