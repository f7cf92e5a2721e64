"""The sessions of people who have signed in, as a replica of the registry's keys holds them."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from wsdb_events.v1.registry_pb2 import Member
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import Clock

MEMBER_TOKEN_PREFIX = "wsdb_session_"


@dataclass(frozen=True, slots=True)
class Person(Principal):
    """A member of an account. The membership's id takes the place of a key's."""

    email: str = field(kw_only=True)

    @property
    def name(self) -> str:
        return f"{self.email} of {self.account}"


class SessionReplica:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.hashes_by_member: dict[str, list[str]] = {}
        self._sessions: dict[str, tuple[Person, datetime]] = {}

    def get(self, token_hash: str) -> tuple[Person, str] | None:
        """Returns a `HeldKey`. It has no reason for a suspension, since that ends a session."""
        found = self._sessions.get(token_hash)
        return (found[0], "") if found and self._clock() < found[1] else None

    def add(self, member_id: str, member: Member) -> None:
        person = Person(member_id, Role(member.role), member.account, email=member.email)
        self.hashes_by_member[member_id] = [each.token_hash for each in member.sessions]
        for each in member.sessions:
            self._sessions[each.token_hash] = person, each.expires_at.ToDatetime(UTC)

    def forget(self, member_id: str) -> None:
        for token_hash in self.hashes_by_member.pop(member_id, ()):
            self._sessions.pop(token_hash, None)
