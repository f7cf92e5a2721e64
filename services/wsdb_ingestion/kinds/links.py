"""15.712(c): broadcast auxiliary (BAS) links, which are protected by a keyhole at the receiver."""

from collections.abc import Iterable, Iterator, Sequence

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.earth import Position, distance_km
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.forms.fields import Booking, Channel, Point
from wsdb_ingestion.forms.protections import Filing, RegisteredProtection, position_fields
from wsdb_ingestion.kinds.declaration import EntityKind
from wsdb_ingestion.layouts import cells
from wsdb_ingestion.layouts.columns import CALLSIGN, CHANNEL, CONTACT, Layout, position_columns
from wsdb_ingestion.records import Fields, SourceRecord
from wsdb_ingestion.times.schedules import Window, as_icalendar, parse_icalendar, total_hours
from wsdb_ingestion.zones.keyholes import draw_keyholes
from wsdb_ingestion.zones.messages import position_in, window_messages
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access.roles import Role
from wsdb_runtime.errors import InvalidInputError

LONG_LINK_KM, LONG_USE_HOURS = 150, 30 * 24  # judgements, and not figures from the rules
SHORTEST_LINK_M = 100  # the FCC's instruction to administrators, November 2013
_ENDS = position_columns("transmitter_") | position_columns("receiver_")


class TemporaryLink(Booking):
    subject = "temporary-links"
    roles = (Role.LICENSEE, Role.BROADCASTER)
    site_weight = 4  # its keyhole adds periods to every schedule over 3,500 square km

    channel: Channel
    transmitter: Point
    receiver: Point

    @property
    def sites(self) -> list[Position]:
        return [self.receiver.position]

    @property
    def channel_numbers(self) -> list[int]:
        return [self.channel]

    @property
    def length_km(self) -> float:
        return distance_km(self.transmitter.position, self.receiver.position)

    def check_new(self) -> None:
        if (length_m := 1000 * self.length_km) < SHORTEST_LINK_M:
            raise InvalidInputError(
                "link-too-short",
                f"the transmitter is {int(length_m)} m from the receiver, and a temporary link must"
                f" be at least {SHORTEST_LINK_M} m long. Its protection points from the receiver"
                " toward the transmitter, so a small error in either could aim it anywhere."
                " Check both positions.",
            )

    def protection(self, filing: Filing) -> RegisteredProtection:
        row = filing.row(self.contact) | {"callsign": self.callsign, "channel_number": self.channel}
        row |= position_fields(self.transmitter.position, "transmitter_")
        row |= position_fields(self.receiver.position, "receiver_")
        row["icalendar"] = as_icalendar(filing.windows)
        entity = _entity(row, filing.windows)
        draw_keyholes(filing.rules, [entity], [])
        return RegisteredProtection(TEMPORARY_LINK.name, entity, [row], self.sites)

    def extent_flags(self, _entity: pb.ProtectedEntity, windows: Sequence[Window]) -> Iterator[str]:
        if self.length_km > LONG_LINK_KM:
            yield f"the link is {self.length_km:,.0f} km long"
        if (hours := total_hours(windows)) > LONG_USE_HOURS:
            yield f"the link is booked for {hours:,.0f} hours, which is long for a temporary one"


def _from_record(_rules: RuleSet, _terrain: Terrain, record: SourceRecord) -> pb.ProtectedEntity:
    schedule = record.fields.get("icalendar")  # a permanent link has none
    return _entity(record.fields, parse_icalendar(schedule) if schedule else [])


def _entity(fields: Fields, windows: Iterable[Window]) -> pb.ProtectedEntity:
    return pb.ProtectedEntity(
        name=fields["callsign"],
        channel=fields["channel_number"],
        receive_site=pb.ReceiveSite(
            site=position_in(fields, "receiver_"),
            transmitter=position_in(fields, "transmitter_"),
            is_link=True,
        ),
        windows=window_messages(windows),
    )


BAS_LINK = EntityKind(
    "bas-link",
    Layout("permanent_bas_link.csv", ("transmitter_latitude",), _ENDS | CHANNEL | CALLSIGN),
    _from_record,
    has_keyhole=True,
)
TEMPORARY_LINK = EntityKind(
    "temporary-link",
    Layout(
        "temporary_bas_link.csv",
        ("transmitter_latitude", "icalendar"),
        CHANNEL | CALLSIGN | _ENDS | {"icalendar": cells.schedule} | CONTACT,
    ),
    _from_record,
    TemporaryLink,
    has_keyhole=True,
)
