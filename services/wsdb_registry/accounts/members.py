"""Invites people to accounts, lists them and removes them."""

import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa
from pydantic import BaseModel, Field, field_validator

from wsdb_registry.accounts.keys import check_account
from wsdb_registry.accounts.member_events import HAS_JOINED, MEMBER_ID_PREFIX, publish_members
from wsdb_registry.tables import members, sessions
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import Email, Line
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import Clock, system_clock
from wsdb_runtime.errors import ConflictError, ForbiddenError, NotFoundError, shown
from wsdb_runtime.http.paging import owned_by
from wsdb_runtime.storage.store import Store

PEOPLES_ROLES = Role.OPERATOR, Role.LICENSEE, Role.BROADCASTER, Role.ADMIN
INVITATION_LASTS = timedelta(days=14)
MOST_MEMBERS = 1000  # of one account, with its invitations


class Invitation(BaseModel, extra="forbid"):
    email: Email = Field(description="The identity provider must have verified it")
    role: Role | None = Field(None, description="The default is the caller's")
    account: Line | None = Field(None, description="The default is the caller's")

    @field_validator("role")
    @classmethod
    def _check_role(cls, role: Role | None) -> Role | None:
        if role and role not in PEOPLES_ROLES:
            raise ValueError(f"a person's role is one of {', '.join(PEOPLES_ROLES)}")
        return role


class Membership(BaseModel, from_attributes=True):
    id: str
    account: str
    role: Role
    email: str
    invited_by: str
    invited_at: datetime
    lapses_at: datetime | None = Field(description="Null once the invitation is accepted")
    signed_in_at: datetime | None


class NewMembership(Membership):
    warnings: list[str]


def is_current(now: datetime) -> sa.ColumnElement[bool]:
    """Selects members, and invitations that have not lapsed."""
    return HAS_JOINED | (members.c.lapses_at > now)


@dataclass(frozen=True)
class Members:
    store: Store
    clock: Clock = system_clock

    def invite(self, by: Principal, invitation: Invitation) -> NewMembership:
        """Inviting someone again, before they accept, starts the invitation's time afresh."""
        role, account = invitation.role or by.role, invitation.account or by.account
        _check_may_manage(by, role, account)
        if by.expires_at:
            raise ForbiddenError("expiring-key", "a key that expires may not invite anyone")
        now, email = self.clock(), invitation.email.lower()
        same = {"account": account, "role": role.value, "email": email}
        times = {"invited_at": now, "lapses_at": now + INVITATION_LASTS}
        row = same | times | {"id": MEMBER_ID_PREFIX + secrets.token_hex(6)}
        count = sa.select(sa.func.count()).select_from(members)
        with self.store.write() as connection:
            warnings = check_account(connection, account)
            connection.execute(members.delete().filter_by(**same).where(~HAS_JOINED))
            if connection.scalar(count.filter_by(**same)):
                message = f"{email} is already a member of {account}, with the role {role}"
                raise ConflictError("already-a-member", message)
            if connection.execute(count.filter_by(account=account)).scalar_one() >= MOST_MEMBERS:
                message = f"an account may have {MOST_MEMBERS:,} members and invitations"
                raise ForbiddenError("too-many-members", message)
            audit.record(connection, "invite member", email, role=role, account=account)
            insert = members.insert().values(**row, invited_by=audit.actor.get())
            made = connection.execute(insert.returning(members)).mappings().one()
        return NewMembership.model_validate({**made, "warnings": warnings})

    def all(
        self, by: Principal, offset: int = 0, limit: int | None = None, text: str = ""
    ) -> list[Membership]:
        """`text` keeps those whose email or account has it, in any case."""
        has_text = (each.icontains(text, autoescape=True) for each in members.c["email", "account"])
        query = owned_by(by, members).where(is_current(self.clock()), sa.or_(*has_text))
        query = query.order_by("account", "email", "role").offset(offset).limit(limit)
        with self.store.read() as connection:
            return list(map(Membership.model_validate, connection.execute(query)))

    def remove(self, by: Principal, member_id: str) -> None:
        """Withdraws an invitation, or removes a member and ends their sessions."""
        with self.store.write() as connection:
            row = connection.execute(owned_by(by, members).filter_by(id=member_id)).first()
            if row is None:
                raise NotFoundError("no-such-member", f"no member has the id {shown(member_id)}")
            _check_may_manage(by, Role(row.role), row.account)
            connection.execute(sessions.delete().filter_by(member_id=row.id))
            connection.execute(members.delete().filter_by(id=row.id))
            audit.record(connection, "remove member", row.email, role=row.role, account=row.account)
            if row.subject:
                publish_members(connection, self.clock(), [row.id])


def _check_may_manage(by: Principal, role: Role, account: str) -> None:
    if not by.may_act_for(account):
        raise ForbiddenError("wrong-account", "you may invite people only to your own account")
    if role not in by.managed_roles:
        message = f"the role {by.role} may not invite or remove anyone with the role {role}"
        raise ForbiddenError("wrong-role", message)
