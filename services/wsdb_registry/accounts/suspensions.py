"""Suspends and reinstates accounts. Ingestion hears of it, and sees to the protections."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.registry_pb2 import AccountState
from wsdb_registry.accounts.key_events import publish_account_keys
from wsdb_registry.accounts.keys import (
    check_account_exists,
    suspension_reason,
    working_admin_keys,
)
from wsdb_registry.accounts.member_events import end_account_sessions
from wsdb_registry.tables import account_states
from wsdb_runtime.access import audit
from wsdb_runtime.clock import Clock, system_clock
from wsdb_runtime.errors import ConflictError, InvalidInputError, NotFoundError, shown
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import ACCOUNTS
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store, upsert

MOST_REASON_CHARACTERS = 500

_IS_SUSPENDED = account_states.c.reason.is_not(None)


@dataclass(frozen=True)
class Suspension:
    account: str
    reason: str
    suspended_at: datetime


@dataclass(frozen=True)
class Accounts:
    store: Store
    clock: Clock = system_clock

    def suspend(self, account: str, reason: str) -> AccountState:
        """Suspends an account, whose holder is shown the reason. A repeat replaces the reason."""
        if not 0 < len(reason := reason.strip()) <= MOST_REASON_CHARACTERS:
            message = f"the reason needs 1 to {MOST_REASON_CHARACTERS} characters"
            raise InvalidInputError("invalid-input", message)
        with self.store.write() as connection:
            check_account_exists(connection, account)
            if set(working_admin_keys(connection).values()) == {account}:
                raise ConflictError(
                    "last-administrator",
                    f"{account} is the last account with a working admin key;"
                    " make one for another account first",
                )
            audit.record(connection, "suspend account", account, reason=reason)
            end_account_sessions(connection, self.clock(), account)
            return self._change(connection, account, reason)

    def reinstate(self, account: str) -> AccountState:
        with self.store.write() as connection:
            if suspension_reason(connection, account) is None:
                message = f"the account {shown(account)} is not suspended"
                raise NotFoundError("no-such-suspension", message)
            audit.record(connection, "reinstate account", account)
            return self._change(connection, account, None)

    def suspensions(self, offset: int = 0, limit: int | None = None) -> list[Suspension]:
        query = sa.select(account_states).where(_IS_SUSPENDED).order_by("account")
        with self.store.read() as connection:
            rows = connection.execute(query.offset(offset).limit(limit))
            return [Suspension(row.account, row.reason, row.changed_at) for row in rows]

    def _change(self, connection: sa.Connection, account: str, reason: str | None) -> AccountState:
        earlier = connection.scalar(sa.select(account_states.c.revision).filter_by(account=account))
        revision, now = (earlier or 0) + 1, self.clock()
        row = {"account": account, "revision": revision, "reason": reason, "changed_at": now}
        upsert(connection, account_states, [row])
        state = AccountState(account=account, revision=revision, is_suspended=reason is not None)
        outbox.append(connection, [seal(ACCOUNTS, account, state, now)])
        publish_account_keys(connection, now, account)
        return state
