"""Checking API keys, and the replica of the registry's keys that other services hold."""

import hashlib
from collections.abc import Callable
from functools import lru_cache
from itertools import filterfalse
from typing import TYPE_CHECKING, Protocol

from wsdb_events.v1.registry_pb2 import ApiKey
from wsdb_runtime.access.audit import actor
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.concurrency.callers import note_key_accepted
from wsdb_runtime.errors import ForbiddenError, UnauthenticatedError
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import KEYS

if TYPE_CHECKING:
    from wsdb_runtime.http.rate_limit import RateLimiter

# A bound key shows that it is one, so a service can refuse it without holding it. Its stored hash
# has a form that release 0.2.0 never looks for, so that release cannot take it for a full key.
BOUND_MARK, BOUND_HASH_PREFIX = "_radio_", "r"


class KeyFinder(Protocol):
    async def find(self, key_hash: str) -> Principal | None:
        """None for a key that is unknown or revoked. One whose account is suspended raises."""


@lru_cache(1024)
def hash_key(key: str) -> str:
    """A key is 256 random bits, so a fast hash is as safe as a slow one."""
    digest = hashlib.sha256(key.encode(errors="replace")).hexdigest()
    return BOUND_HASH_PREFIX + digest[:32] if BOUND_MARK in key else digest


def account_suspended(reason: str) -> UnauthenticatedError:
    return UnauthenticatedError("account-suspended", f"this account is suspended: {reason}")


async def authorize(finder: KeyFinder, key: str | None, *roles: Role) -> Principal:
    if not key:
        raise UnauthenticatedError("no-key", "no key was given; send Authorization: Bearer KEY")
    if BOUND_MARK in key:
        raise ForbiddenError("bound-key", "a key that is bound to one radio may not do this")
    if (principal := await finder.find(hash_key(key))) is None:
        raise UnauthenticatedError("unknown-key", "the key is unknown or revoked")
    if not principal.is_admin and principal.role not in roles:
        needed = " or ".join(dict.fromkeys((*roles, Role.ADMIN)))
        raise ForbiddenError("wrong-role", f"this needs the role {needed}, not {principal.role}")
    actor.set(principal.name)
    note_key_accepted(key, principal)
    return principal


class KeyReplica:
    topic = KEYS

    def __init__(self, follower: Follower, limiter: "RateLimiter | None" = None) -> None:
        self._principals: dict[str, Principal] = {}
        self._suspension_reasons: dict[str, str] = {}
        self._follower, self._limiter = follower, limiter
        follower.add(self)

    async def find(self, key_hash: str) -> Principal | None:
        if key_hash not in self._principals:
            await self._follower.catch_up()  # it may have been made a moment ago
        self._follower.check_current()  # a stale replica may have missed a revocation
        if (principal := self._principals.get(key_hash)) and self._limiter:
            self._limiter.admit(principal.key_id)
        if principal is None and key_hash in self._suspension_reasons:
            raise account_suspended(self._suspension_reasons[key_hash])
        return principal

    def apply(self, event: Event[ApiKey]) -> None:
        key = event.message
        self.distrust(key.key_hash)
        if key.suspension_reason:
            self._suspension_reasons[key.key_hash] = key.suspension_reason
        elif not key.is_revoked:
            self._principals[key.key_hash] = Principal(key.id, Role(key.role), key.account)

    def distrust(self, key: str) -> None:
        self._principals.pop(key, None)
        self._suspension_reasons.pop(key, None)

    def retain(self, is_published: Callable[[str], bool]) -> None:
        for key in filterfalse(is_published, [*self._principals, *self._suspension_reasons]):
            self.distrust(key)
