"""15.712(f): licensed wireless microphones, which are protected at booked places and times."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from typing import Annotated, Literal

from pydantic import Field

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.earth import Position
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.forms.fields import Booking, Channel, Point
from wsdb_ingestion.forms.footprints import footprint_of
from wsdb_ingestion.forms.protections import Filing, RegisteredProtection, position_fields
from wsdb_ingestion.kinds.declaration import EntityKind
from wsdb_ingestion.layouts import cells
from wsdb_ingestion.layouts.columns import CALLSIGN, CONTACT, REGISTRATION, Layout, position_columns
from wsdb_ingestion.records import Fields, SourceRecord
from wsdb_ingestion.times.schedules import Window, as_icalendar, parse_icalendar, total_hours
from wsdb_ingestion.zones.messages import point_zone, position_in, window_messages
from wsdb_rules.channels import TV_CHANNELS
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.errors import InvalidInputError

MOST_POINTS = 50
MOST_POINT_OCCURRENCES = 20_000  # enough for that many points daily for a year
# These are judgements, and not figures from the rules. A theatre books a few channels all year,
# and a championship books most of them for a week or two.
MANY_CHANNELS, LONG_BOOKING_HOURS = 12, 14 * 24
WIDE_VENUE_KM = 50
VENUE_COLUMN = "venue_name"


class Microphones(Booking):
    subject = "microphones"

    channels: Annotated[list[Channel], Field(min_length=1, max_length=50)] | Literal["all"]
    points: list[Point] = Field(min_length=1, max_length=MOST_POINTS)
    venue: Line | None = Field(None, description="Its name, which tells bookings apart. Public.")

    @property
    def sites(self) -> list[Position]:
        return [each.position for each in self.points]

    @property
    def channel_numbers(self) -> list[int]:
        return list(TV_CHANNELS) if self.channels == "all" else sorted(set(self.channels))

    @property
    def tv_channel_count(self) -> int:
        return sum(channel in TV_CHANNELS for channel in self.channel_numbers)

    def windows(self) -> list[Window]:
        if len(windows := super().windows()) * len(self.points) > MOST_POINT_OCCURRENCES:
            raise InvalidInputError(
                "invalid-input",
                f"it has {len(self.points)} points and {len(windows)} occurrences, and their"
                f" product may be {MOST_POINT_OCCURRENCES} at most; book fewer, longer periods",
            )
        return windows

    def protection(self, filing: Filing) -> RegisteredProtection:
        shared = filing.row(self.contact) | {
            "callsign": self.callsign,
            "icalendar": as_icalendar(filing.windows),
            "channel_numbers": ",".join(map(str, self.channel_numbers)),
        }
        if self.venue:
            shared[VENUE_COLUMN] = self.venue
        rows = [shared | position_fields(site) for site in self.sites]
        entity = _entity(rows, filing.windows)
        return RegisteredProtection(MICROPHONE.name, entity, rows, self.sites)

    def extent_flags(self, _entity: pb.ProtectedEntity, windows: Sequence[Window]) -> Iterator[str]:
        count, hours = self.tv_channel_count, total_hours(windows)
        if count >= MANY_CHANNELS and hours > LONG_BOOKING_HOURS:
            which = "all" if count == len(TV_CHANNELS) else count
            days = round((windows[-1][1] - windows[0][0]) / timedelta(days=1))
            yield f"it books {which} channels for {hours:,.0f} hours, over {days} days"
        if (span_km := footprint_of(self.sites, 0).span_km) > WIDE_VENUE_KM:
            yield f"its points are spread over {span_km:,.0f} km, which is more than a venue"


def _from_record(_rules: RuleSet, _terrain: Terrain, record: SourceRecord) -> pb.ProtectedEntity:
    return _entity([record.fields], parse_icalendar(record.fields["icalendar"]))


def _entity(rows: Sequence[Fields], windows: Iterable[Window]) -> pb.ProtectedEntity:
    """There is one row for each point, and the rows agree in all else."""
    channels = [int(each) for each in rows[0]["channel_numbers"].split(",")]
    return pb.ProtectedEntity(
        name=rows[0]["callsign"],
        zones=[point_zone(pb.ZONE_KIND_MICROPHONE, position_in(row), channels) for row in rows],
        windows=window_messages(windows),
        site=pb.Site(),
    )


MICROPHONE = EntityKind(
    "microphone",
    Layout(
        "licensed_low_power_auxiliary_station.csv",
        ("channel_numbers",),
        REGISTRATION
        | CALLSIGN
        | CONTACT
        | {"channel_numbers": cells.channels}
        | position_columns()
        | {"icalendar": cells.schedule},
        added_texts=(VENUE_COLUMN,),
    ),
    _from_record,
    Microphones,
)
