"""Checking API keys, and the replica of the registry's keys that other services hold."""

import hashlib
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import filterfalse
from typing import TYPE_CHECKING, Protocol

from wsdb_events.v1.registry_pb2 import ApiKey
from wsdb_runtime.access.audit import actor
from wsdb_runtime.access.key_uses import key_uses
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.access.sessions import SessionReplica
from wsdb_runtime.clock import Clock, system_clock
from wsdb_runtime.concurrency.callers import note_key_accepted, warn_caller
from wsdb_runtime.errors import ForbiddenError, UnauthenticatedError
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import KEYS

if TYPE_CHECKING:
    from wsdb_runtime.access.bound_keys import BoundKeyReplica
    from wsdb_runtime.http.rate_limit import RateLimiter

# A bound key shows that it is one, so a service can refuse it without holding it. Its stored hash
# has a form that release 0.2.0 never looks for, so that release cannot take it for a full key.
BOUND_MARK, BOUND_HASH_PREFIX = "_radio_", "r"
EXPIRY_WARNING = timedelta(days=14)

HeldKey = tuple[Principal, str]
"""With the reason why its account is suspended, or an empty one."""


class KeyFinder(Protocol):
    async def find(self, key_hash: str) -> Principal | None:
        """None for a key that is unknown or revoked. An expired or suspended one raises."""


@lru_cache(1024)
def hash_key(key: str) -> str:
    """A key is 256 random bits, so a fast hash is as safe as a slow one."""
    digest = hashlib.sha256(key.encode(errors="replace")).hexdigest()
    return BOUND_HASH_PREFIX + digest[:32] if BOUND_MARK in key else digest


def account_suspended(reason: str) -> UnauthenticatedError:
    return UnauthenticatedError("account-suspended", f"this account is suspended: {reason}")


async def authorize(
    finder: KeyFinder, key: str | None, *roles: Role, admits_bound: bool = False
) -> Principal:
    """A route that admits bound keys must itself keep each to its own radio."""
    if not key:
        raise UnauthenticatedError("no-key", "no key was given; send Authorization: Bearer KEY")
    if (is_bound := BOUND_MARK in key) and not admits_bound:
        raise ForbiddenError("bound-key", "a key that is bound to one radio may not do this")
    principal = await finder.find(hash_key(key))
    if principal is None or (is_bound and principal.radio is None):
        raise UnauthenticatedError("unknown-key", "the key is unknown or revoked")
    key_uses.note(principal)
    if not principal.is_admin and principal.role not in roles:
        needed = " or ".join(dict.fromkeys((*roles, Role.ADMIN)))
        raise ForbiddenError("wrong-role", f"this needs the role {needed}, not {principal.role}")
    actor.set(principal.name)
    note_key_accepted(key, principal)
    return principal


async def authorize_if_given(finder: KeyFinder, key: str | None) -> Principal | None:
    """For a route that anyone may call. There a bound key counts as none."""
    return await authorize(finder, key, *Role) if key and BOUND_MARK not in key else None


def usable(held: HeldKey, clock: Clock, limiter: "RateLimiter | None") -> Principal:
    """Refuses a key that is suspended, expired or too busy, and warns of one that soon expires."""
    principal, suspension_reason = held
    if suspension_reason:
        raise account_suspended(suspension_reason)
    if (end := principal.expires_at) and (left := end - clock()) <= EXPIRY_WARNING:
        if left <= timedelta():
            raise UnauthenticatedError("key-expired", f"this key expired at {_utc_text(end)}")
        warn_caller(f"this key expires at {_utc_text(end)}; replace it before then")
    if limiter:
        limiter.admit(principal.key_id)
    return principal


def is_worth_holding(key: ApiKey) -> bool:
    """Says whether a key works, or its holder is to be told why it does not."""
    return not key.is_revoked or key.is_expired or bool(key.suspension_reason)


def _utc_text(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%SZ}"


class KeyReplica:
    topic = KEYS

    def __init__(
        self,
        follower: Follower,
        limiter: "RateLimiter | None" = None,
        clock: Clock = system_clock,
        bound: "BoundKeyReplica | None" = None,
    ) -> None:
        self._held: dict[str, HeldKey] = {}
        self._sessions = SessionReplica(clock)
        self._follower, self._limiter, self._clock, self._bound = follower, limiter, clock, bound
        follower.add(self)

    async def find(self, key_hash: str) -> Principal | None:
        keys = self._bound if self._bound and key_hash.startswith(BOUND_HASH_PREFIX) else self._held
        if (held := keys.get(key_hash) or self._sessions.get(key_hash)) is None:
            await self._follower.catch_up()  # it may have been made a moment ago
            held = keys.get(key_hash) or self._sessions.get(key_hash)
        self._follower.check_current()  # a stale replica may have missed a revocation
        return usable(held, self._clock, self._limiter) if held else None

    def apply(self, event: Event[ApiKey]) -> None:
        key = event.message
        self.distrust(key.key_hash)
        if key.HasField("member"):
            self._sessions.add(key.key_hash, key.member)
        elif is_worth_holding(key):
            expires_at = key.expires_at.ToDatetime(UTC) if key.HasField("expires_at") else None
            principal = Principal(key.id, Role(key.role), key.account, None, expires_at)
            self._held[key.key_hash] = principal, key.suspension_reason

    def distrust(self, key: str) -> None:
        self._held.pop(key, None)
        self._sessions.forget(key)

    def retain(self, is_published: Callable[[str], bool]) -> None:
        for key in filterfalse(is_published, [*self._held, *self._sessions.hashes_by_member]):
            self.distrust(key)
