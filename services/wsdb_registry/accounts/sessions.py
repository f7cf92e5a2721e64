"""The sessions of people who have signed in. Only the hash of each one's token is kept."""

import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_registry.accounts.member_events import HAS_JOINED, end_sessions, publish_members
from wsdb_registry.accounts.members import Membership, is_current
from wsdb_registry.tables import account_states, members, sessions
from wsdb_runtime.access import audit
from wsdb_runtime.access.keys import hash_key
from wsdb_runtime.access.roles import Role
from wsdb_runtime.access.sessions import MEMBER_TOKEN_PREFIX, Person
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import ConflictError, NotFoundError, UnauthenticatedError
from wsdb_runtime.storage.store import Store

MOST_SESSIONS = 10  # of one person. Another ends the oldest.
MOST_MEMBERSHIPS_SHOWN = 200
_GUEST_TOKEN_PREFIX = "guest_"


class Identity(NamedTuple):
    """Whom a provider vouches for. The email only matches invitations, since it can be reused."""

    issuer: str
    subject: str
    verified_email: str | None


class OwnMembership(Membership):
    suspension_reason: str | None


class Session(BaseModel):
    verified_email: str | None = Field(description="Without one, no invitation can be accepted")
    expires_at: datetime
    member_id: str | None = Field(description="The membership in which the person now acts")
    memberships: list[OwnMembership] = Field(description="With the invitations that they have")


@dataclass(frozen=True)
class Sessions:
    store: Store
    clock: Clock
    lifetime: timedelta

    def begin(self, identity: Identity) -> str:
        """Returns a new session's token. It is in the account that the person last chose."""
        now = self.clock()
        own = sa.select(sessions.c.token_hash).where(_belongs_to(sessions, identity))
        oldest = own.order_by(sessions.c.expires_at.desc()).offset(MOST_SESSIONS - 1)
        joined = _memberships(identity, now).where(HAS_JOINED, account_states.c.reason.is_(None))
        with self.store.write() as connection:
            end_sessions(connection, now, sessions.c.token_hash.in_(oldest))
            member = connection.execute(joined.limit(1)).first()
            return _add(connection, identity, member, now, now + self.lifetime)

    def find(self, token: str | None) -> Session | None:
        with self.store.read() as connection:
            if (row := self._row(connection, token)) is None:
                return None
            query = _memberships(_identity_in(row), self.clock()).limit(MOST_MEMBERSHIPS_SHOWN)
            own = list(map(OwnMembership.model_validate, connection.execute(query)))
        return Session.model_validate({**row._mapping, "memberships": own})

    def choose(self, token: str | None, member_id: str) -> str:
        """Moves a session to a membership, accepting it if need be, and returns its new token."""
        now = self.clock()
        with self.store.write() as connection:
            if (row := self._row(connection, token)) is None:
                raise UnauthenticatedError("not-signed-in", "you are not signed in")
            query = _memberships(identity := _identity_in(row), now)
            member = connection.execute(query.where(members.c.id == member_id)).first()
            if member is None:
                raise NotFoundError("no-such-member", "you have no such membership or invitation")
            if member.suspension_reason:
                message = f"the account {member.account} is suspended: {member.suspension_reason}"
                raise ConflictError("account-suspended", message)
            end_sessions(connection, now, sessions.c.token_hash == row.token_hash)
            return _add(connection, identity, member, now, row.expires_at)

    def end(self, token: str) -> None:
        with self.store.write() as connection:
            end_sessions(connection, self.clock(), sessions.c.token_hash == hash_key(token))

    def drop_expired(self, now: datetime) -> None:
        with self.store.write() as connection:
            end_sessions(connection, self.clock(), sessions.c.expires_at < now)

    def _row(self, connection: sa.Connection, token: str | None) -> sa.Row[Any] | None:
        query = sa.select(sessions).filter_by(token_hash=hash_key(token or ""))
        return connection.execute(query.where(sessions.c.expires_at > self.clock())).first()


def _identity_in(row: sa.Row[Any]) -> Identity:
    return Identity(row.issuer, row.subject, row.verified_email)


def _belongs_to(table: sa.Table, identity: Identity) -> sa.ColumnElement[bool]:
    return (table.c.issuer == identity.issuer) & (table.c.subject == identity.subject)


def _memberships(identity: Identity, now: datetime) -> sa.Select[Any]:
    """Selects a person's memberships, the last chosen first, and then their invitations."""
    is_invited = ~HAS_JOINED & (members.c.email == identity.verified_email)
    return (
        sa.select(members, account_states.c.reason.label("suspension_reason"))
        .outerjoin(account_states, account_states.c.account == members.c.account)
        .where(_belongs_to(members, identity) | is_invited, is_current(now))
        .order_by(members.c.signed_in_at.desc().nulls_last(), members.c.invited_at)
    )


def _add(
    connection: sa.Connection,
    identity: Identity,
    member: sa.Row[Any] | None,
    now: datetime,
    expires_at: datetime,
) -> str:
    token = (MEMBER_TOKEN_PREFIX if member else _GUEST_TOKEN_PREFIX) + secrets.token_hex(32)
    row = {"token_hash": hash_key(token), "member_id": member and member.id}
    connection.execute(sessions.insert().values(**row, **identity._asdict(), expires_at=expires_at))
    if member:
        who = {"issuer": identity.issuer, "subject": identity.subject}
        change = members.update().filter_by(id=member.id)
        connection.execute(change.values(**who, lapses_at=None, signed_in_at=now))
        name = Person(member.id, Role(member.role), member.account, email=member.email).name
        action = "sign in" if member.subject else "accept invitation"
        entry = audit.NewEntry(name, action, member.email, who | {"role": member.role})
        audit.record_all(connection, [entry])
        publish_members(connection, now, [member.id])
    return token
