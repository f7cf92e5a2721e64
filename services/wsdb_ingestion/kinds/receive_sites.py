"""15.712(b): translators and cable headends that receive a station from outside its contour."""

from typing import Literal

from pydantic import Field

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.earth import Position
from wsdb_geo.shapes.shape import Shape
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.forms.fields import (
    Callsign,
    Channel,
    ContactMaybeWithoutEmail,
    Point,
    RegistrationForm,
)
from wsdb_ingestion.forms.protections import Filing, RegisteredProtection, position_fields
from wsdb_ingestion.kinds.declaration import EntityKind
from wsdb_ingestion.layouts import cells
from wsdb_ingestion.layouts.columns import (
    ADDRESS,
    CALLSIGN,
    CHANNEL,
    REGISTRATION,
    Layout,
    position_columns,
    text_columns,
)
from wsdb_ingestion.records import TV_STATION, Fields, SourceRecord
from wsdb_ingestion.tables import entities
from wsdb_ingestion.zones.keyholes import draw_keyholes
from wsdb_ingestion.zones.messages import position_in, position_of, whole_contour
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.access.roles import Role
from wsdb_runtime.errors import InvalidInputError


class ReceiveSite(RegistrationForm):
    subject = "receive-sites"
    roles = (Role.LICENSEE, Role.BROADCASTER)

    type: Literal["headend", "translator"]
    name: Line = Field(
        description="The cable company's, or the translator's call sign", max_length=64
    )
    contact: ContactMaybeWithoutEmail
    site: Point
    received_callsign: Callsign
    channel: Channel

    @property
    def own_callsign(self) -> str | None:
        return self.name.upper() if self.type == "translator" else None

    def protection(self, filing: Filing) -> RegisteredProtection:
        named = filing.catalogue.in_force(
            entities.c.kind == TV_STATION, entities.c.name == self.received_callsign
        )
        stations = [stored.entity for stored in named if stored.entity.channel == self.channel]
        transmitter, site = self._eligible_transmitter(filing.rules, stations), self.site.position
        row = filing.row(self.contact) | position_fields(site, "receiver_")
        row["channel_number"] = self.channel
        row |= position_fields(transmitter, "retransmitted_")  # it outlasts a change of call sign
        if self.type == "headend":
            row |= {"callsign": self.received_callsign, "cable_company_name": self.name}
        else:
            row |= {"callsign": self.own_callsign, "retransmitted_callsign": self.received_callsign}
        kind, entity = HEADEND if self.type == "headend" else RECEIVE_SITE, _entity(row)
        draw_keyholes(filing.rules, [entity], stations)
        return RegisteredProtection(kind.name, entity, [row], [site])

    def _eligible_transmitter(self, rules: RuleSet, stations: list[pb.ProtectedEntity]) -> Position:
        """15.712(b): a site must be outside the station's contour, and within 80 km of it."""
        callsign, site = self.received_callsign, self.site.position
        if not stations:
            raise _ineligible(f"no station {callsign} is on channel {self.channel}")
        distances_km = [Shape(whole_contour(each)).distance_km(site) for each in stations]
        km, most_km = min(distances_km), rules.receive_site.eligible_within_km
        if km == 0:
            raise _ineligible(f"it is inside {callsign}'s contour, and so protected already")
        if km > most_km:
            raise _ineligible(
                f"it is {km:.2f} km from {callsign}'s contour; the limit is {most_km:g} km"
            )
        return position_of(stations[distances_km.index(km)].tv_station.site)


def _ineligible(reason: str) -> InvalidInputError:
    return InvalidInputError("ineligible", f"this site cannot be registered: {reason}")


def _from_record(_rules: RuleSet, _terrain: Terrain, record: SourceRecord) -> pb.ProtectedEntity:
    return _entity(record.fields)


def _entity(fields: Fields) -> pb.ProtectedEntity:
    """In a headend's row, `callsign` is the station received. In a translator's, it is its own."""
    if "cable_company_name" in fields:
        name, received = fields["cable_company_name"] or "A cable headend", fields["callsign"]
    else:
        name, received = fields["callsign"], fields["retransmitted_callsign"]
    site = pb.ReceiveSite(site=position_in(fields, "receiver_"), received_callsign=received)
    if "retransmitted_latitude" in fields:
        site.transmitter.CopyFrom(position_in(fields, "retransmitted_"))
    return pb.ProtectedEntity(name=name, channel=fields["channel_number"], receive_site=site)


RECEIVE_SITE = EntityKind(
    "receive-site",
    Layout(
        "tv_receive_site.csv",
        ("retransmitted_latitude",),
        CALLSIGN
        | position_columns("receiver_")
        | CHANNEL
        | {"retransmitted_callsign": cells.optional_name}
        | position_columns("retransmitted_"),
    ),
    _from_record,
    ReceiveSite,
    has_keyhole=True,
)
HEADEND = EntityKind(
    "headend",
    Layout(
        "mvpd_receive_site.csv",
        ("cable_company_name",),
        REGISTRATION
        | CHANNEL
        | CALLSIGN
        | position_columns("receiver_")
        | text_columns("cable_company_name")
        | ADDRESS,
    ),
    _from_record,
    ReceiveSite,
    has_keyhole=True,
)
