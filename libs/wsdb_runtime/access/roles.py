"""Who is calling, and what they may do."""

from dataclasses import dataclass
from enum import StrEnum


class Role(StrEnum):
    ADMIN = "admin"
    DEVICE = "device"
    OPERATOR = "operator"
    LICENSEE = "licensee"
    BROADCASTER = "broadcaster"
    PEER = "peer"  # another database


@dataclass(frozen=True, slots=True)
class Principal:
    key_id: str
    role: Role
    account: str

    @property
    def is_admin(self) -> bool:
        return self.role is Role.ADMIN

    @property
    def name(self) -> str:
        return f"key {self.key_id} of {self.account}"

    def may_act_for(self, account: str) -> bool:
        return self.is_admin or account == self.account
