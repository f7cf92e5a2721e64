"""Who is calling, and what they may do."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple


class Role(StrEnum):
    ADMIN = "admin"
    DEVICE = "device"
    OPERATOR = "operator"
    LICENSEE = "licensee"
    BROADCASTER = "broadcaster"
    PEER = "peer"  # another database


class Radio(NamedTuple):
    fcc_id: str
    serial: str


@dataclass(frozen=True, slots=True)
class Principal:
    key_id: str
    role: Role
    account: str
    radio: Radio | None = None
    """The one radio that its key is bound to."""
    expires_at: datetime | None = None
    """Its key's expiry, which no key that it makes may outlive."""

    @property
    def is_admin(self) -> bool:
        return self.role is Role.ADMIN

    @property
    def name(self) -> str:
        return f"key {self.key_id} of {self.account}"

    def may_act_for(self, account: str) -> bool:
        return self.is_admin or account == self.account

    @property
    def managed_roles(self) -> tuple[Role, ...]:
        """The roles of the keys that it may make, list and revoke."""
        return _MANAGED_ROLES.get(self.role, ())


_MANAGED_ROLES = {
    Role.ADMIN: tuple(Role),
    Role.OPERATOR: (Role.DEVICE, Role.OPERATOR),
    Role.LICENSEE: (Role.LICENSEE,),
    Role.BROADCASTER: (Role.BROADCASTER,),
}
