"""What the history and an enrolment may ask of the registry. No poll waits on any of them."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal, NamedTuple, Protocol

from pydantic import BaseModel

from wsdb_directory.devices import DeviceRecord
from wsdb_directory.plans import Plan
from wsdb_runtime.access.audit import NewEntry
from wsdb_runtime.access.roles import Principal

Name = tuple[str, str]
"""A device's FCC ID and serial number."""

KeyStanding = Literal["used", "unused", "revoked", "expired"]
"""How a bound key stands. The first two work. Of a radio's several, the first listed counts."""


class Registration(NamedTuple):
    fcc_id: str
    serial: str
    account: str
    lat: float
    lon: float
    agl_m: float
    haat_m: float
    owner_name: str
    registered_at_s: int
    phone: str
    email: str


class OrderInForce(NamedTuple):
    fcc_id: str
    serial: str
    """Empty for the whole model."""
    ordered_at: datetime

    def covers(self, fcc_id: str, serial: str) -> bool:
        return self.fcc_id == fcc_id and self.serial.lower() in ("", serial.lower())


class Restrictions(BaseModel):
    """All that can keep a device off the air, wherever it is."""

    orders: list[OrderInForce]
    """Oldest first."""
    order_reasons: dict[str, str] = {}
    """By each order's device key. Only an administrator may be shown one."""
    suspension_reasons: dict[str, str]
    """By account."""
    certified_fcc_ids: list[str]
    giving_notice: list[str]
    """The account key of each device whose plan needs notice to broadcasters."""
    cleared_at_s: dict[str, int]
    """By account key, when a period of notice last ended."""


class Dossier(BaseModel):
    """What the registry holds on one account's device."""

    registration: DeviceRecord | None
    flags: list[str]
    """Those that await the administrator's review."""
    plan: Plan | None


class Directory(Protocol):
    """Each call blocks, and may raise UnavailableError. A worker process can be given one."""

    def registrations(self, names: Sequence[Name]) -> list[Registration]:
        """Returns the registrations of those of the devices that have one."""

    def registrations_after(self, name: Name, most: int) -> list[Registration]:
        """Returns a page of all registrations, by FCC ID and serial number."""

    def restrictions(self, account: str | None, now: datetime) -> Restrictions:
        """Returns what restricts an account's devices, or with None every account's."""

    def dossier(self, account: str, name: Name, now: datetime) -> Dossier: ...

    def remove(self, account: str, name: Name, actor: str) -> None:
        """Ends a device's registration, or forgets that one with none has polled."""

    def audit(self, entry: NewEntry) -> None:
        """Adds to the registry's audit trail, which also covers look-ups and reports."""

    def held_keys(self, account: str, names: Sequence[Name]) -> list[tuple[Name, KeyStanding]]:
        """Lists those of the radios that have been given a bound key, and how it stands."""

    def make_keys(
        self,
        caller: Principal,
        actor: str,
        names: Sequence[Name],
        label: str,
        replaces_unused: bool,
    ) -> list[tuple[str, str]]:
        """Makes a bound key for each radio, and returns its id and the key.

        It revokes the radios' keys from an enrolment that was never finished. `actor` is
        the caller's name, since a person arrives as a plain `Principal`.
        """

    def finish_keys(self, account: str, label: str, count: int) -> bool:
        """Notes that this label's keys are being handed over. It fails unless `count` work."""
