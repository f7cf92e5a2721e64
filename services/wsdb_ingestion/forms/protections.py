"""What a form is given to work out its protection, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from wsdb_events.v1.protection_pb2 import ProtectedEntity, Zone
from wsdb_geo.earth import Position
from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.records import Fields, KindName
from wsdb_ingestion.times.recurrences import LAST_YEAR
from wsdb_ingestion.times.schedules import Window
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access.contacts import ContactDetails

FOR_GOOD = datetime(LAST_YEAR, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Filing:
    """The circumstances in which one registration is filed."""

    rules: RuleSet
    catalogue: Catalogue
    registration_id: str
    filed_at: datetime
    windows: list[Window]
    """When a booking is in force. It is empty for a form that has no times."""

    def row(self, contact: ContactDetails) -> Fields:
        """The export's columns for the registration's id, its date and its contact."""
        return {
            "registration_id": self.registration_id,
            "registration_date": f"{self.filed_at:%Y-%m-%dT%H:%M:%SZ}[UTC]",
            **contact_fields(contact),
        }


class RegisteredProtection(NamedTuple):
    kind: KindName
    entity: ProtectedEntity
    rows: list[Fields]
    """What the public export says of it, in the columns of its kind's file."""
    sites: list[Position]
    """The points that count toward its account's allowance, and should be on dry land."""
    areas: Sequence[Zone] = ()
    """The areas that the user drew, which count toward that allowance by their size."""


def contact_fields(contact: ContactDetails) -> Fields:
    return {
        "contact_name": contact.name,
        "street_address": contact.address,
        "phone_number": contact.phone,
        "email_address": contact.email,
    }


def position_fields(position: Position, prefix: str = "") -> Fields:
    return {f"{prefix}latitude": position.lat, f"{prefix}longitude": position.lon}
