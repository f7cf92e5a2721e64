"""Tells the other services which sessions work.

They travel among the keys, but under their member's id. So the topic, which keeps each name for
good, does not grow with every sign-in.
"""

from collections.abc import Collection
from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.registry_pb2 import ApiKey, Member
from wsdb_registry.tables import account_states, members, sessions
from wsdb_runtime.access.roles import Role
from wsdb_runtime.access.sessions import Person
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import KEYS
from wsdb_runtime.storage import outbox

MEMBER_ID_PREFIX = "member-"
HAS_JOINED = members.c.subject.is_not(None)

_SUSPENDED = sa.select(account_states.c.account).where(account_states.c.reason.is_not(None))
_IS_WORKING = (sessions.c.member_id == members.c.id) & members.c.account.not_in(_SUSPENDED)
_MEMBER = sa.select(*members.c["id", "role", "account", "email"]).select_from(members)


def session_holder(connection: sa.Connection, token_hash: str, now: datetime) -> Person | None:
    is_own = (sessions.c.token_hash == token_hash) & (sessions.c.expires_at > now)
    row = connection.execute(_MEMBER.join(sessions, _IS_WORKING).where(is_own)).first()
    return Person(row.id, Role(row.role), row.account, email=row.email) if row else None


def member_messages(connection: sa.Connection, ids: Collection[str]) -> dict[str, ApiKey]:
    """Builds the event of each of these that has joined. To release 0.2.0 it is a revoked key."""
    query = _MEMBER.add_columns(sessions.c.token_hash, sessions.c.expires_at)
    query = query.outerjoin(sessions, _IS_WORKING).order_by(sessions.c.token_hash)
    found: dict[str, ApiKey] = {}
    for row in connection.execute(query.where(members.c.id.in_(ids), HAS_JOINED)):
        member = Member(role=row.role, account=row.account, email=row.email)
        message = found.setdefault(row.id, ApiKey(key_hash=row.id, is_revoked=True, member=member))
        if row.token_hash:
            message.member.sessions.add(token_hash=row.token_hash, expires_at=row.expires_at)
    return found


def publish_members(connection: sa.Connection, now: datetime, ids: Collection[str]) -> None:
    found = member_messages(connection, ids)
    messages = {each: found.get(each, ApiKey(key_hash=each, is_revoked=True)) for each in ids}
    outbox.append(connection, [seal(KEYS, *each, now) for each in messages.items()])


def end_sessions(connection: sa.Connection, now: datetime, *where: sa.ColumnElement[bool]) -> None:
    ended = connection.scalars(sessions.delete().where(*where).returning(sessions.c.member_id))
    publish_members(connection, now, set(filter(None, ended)))


def end_account_sessions(connection: sa.Connection, now: datetime, account: str) -> None:
    own = sa.select(members.c.id).filter_by(account=account)
    end_sessions(connection, now, sessions.c.member_id.in_(own))


def take_back_member(connection: sa.Connection, message: ApiKey) -> None:
    """Repeats the removal or the sign-outs that a restore lost. A lost sign-in is made again."""
    kept = [each.token_hash for each in message.member.sessions]
    own = sessions.delete().filter_by(member_id=message.key_hash)
    connection.execute(own.where(sessions.c.token_hash.not_in(kept)))
    if not message.HasField("member"):
        connection.execute(members.delete().filter_by(id=message.key_hash))
