"""15.712(i): the areas in which 600 MHz licensees have commenced operations."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Literal

import shapely
from pydantic import Field
from shapely.geometry.base import BaseGeometry

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.fences.fence import area_km2
from wsdb_ingestion.forms.fields import (
    Callsign,
    ContactMaybeWithoutEmail,
    RegistrationForm,
    checked_polygon,
)
from wsdb_ingestion.forms.protections import (
    FOR_GOOD,
    Filing,
    RegisteredProtection,
    contact_fields,
)
from wsdb_ingestion.kinds.declaration import EntityKind, ExportFile
from wsdb_ingestion.layouts.columns import CONTACT
from wsdb_ingestion.times.recurrences import LAST_YEAR
from wsdb_ingestion.times.schedules import Window
from wsdb_ingestion.zones.messages import window_messages, zone
from wsdb_rules.channels import licensee_blocks_hz
from wsdb_rules.incumbents import Relation
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import channels_near_block
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.errors import InvalidInputError

LARGEST_LICENCE_KM2 = 500_000
MANY_BLOCKS, LARGE_LICENCE_KM2 = 6, 200_000  # judgements, and not figures from the rules
_DIRECTIONS = pb.ZONE_KIND_DOWNLINK_AREA, pb.ZONE_KIND_UPLINK_AREA


class LicenseeArea(RegistrationForm):
    subject = "600mhz-areas"

    callsign: Callsign
    licensee: Line
    contact: ContactMaybeWithoutEmail
    area: dict[str, Any] = Field(description="A GeoJSON polygon of 8 to 120 points")
    blocks: list[Literal["A", "B", "C", "D", "E", "F", "G"]] = Field(min_length=1, max_length=7)
    commencement: date

    @property
    def own_callsign(self) -> str:
        return self.callsign

    def protection(self, filing: Filing) -> RegisteredProtection:
        area, zones, ranges = self._checked_area(filing.rules), [], []
        for block in sorted(set(self.blocks)):
            for direction, hz in zip(_DIRECTIONS, licensee_blocks_hz(block), strict=True):
                near = channels_near_block(filing.rules, *hz)
                co_channel = (c for c in near if near[c] is Relation.CO_CHANNEL)
                zones.append(zone(direction, area, co_channel))
                zones[-1].adjacent_channels.extend(c for c in near if near[c] is Relation.ADJACENT)
                ranges.append("{}-{}".format(*hz))
        if not 1970 < self.commencement.year < LAST_YEAR:
            raise InvalidInputError("bad-time", "commencement is too far from the present")
        # That day begins first in Guam, ten hours ahead of UTC.
        start = datetime.combine(self.commencement, time.min, UTC) - timedelta(hours=10)
        windows = window_messages([(start, FOR_GOOD)])
        entity = pb.ProtectedEntity(
            name=self.licensee, zones=zones, windows=windows, site=pb.Site()
        )
        # 15.715(m): the polygon and the date are secret, so the row that is exported has neither.
        row = contact_fields(self.contact) | {
            "callsign": self.callsign,
            "licensee_name": self.licensee,
            "frequency_ranges": ",".join(ranges),
        }
        one_for_each_block = zones[:: len(_DIRECTIONS)]
        return RegisteredProtection(LICENSEE_AREA.name, entity, [row], [], one_for_each_block)

    def extent_flags(self, entity: pb.ProtectedEntity, _windows: Sequence[Window]) -> Iterator[str]:
        if (count := len(set(self.blocks))) >= MANY_BLOCKS:
            yield f"it claims {count} of the band's 7 blocks"
        if (km2 := area_km2(shapely.from_wkb(entity.zones[0].geometry))) > LARGE_LICENCE_KM2:
            yield f"its area is {km2:,.0f} square km"

    def _checked_area(self, rules: RuleSet) -> BaseGeometry:
        area = checked_polygon("area", self.area, LARGEST_LICENCE_KM2)
        fewest, most = rules.service_band.polygon_points
        points = shapely.get_num_coordinates(area) - 1
        if not isinstance(area, shapely.Polygon) or area.interiors or not fewest <= points <= most:
            raise InvalidInputError(
                "bad-polygon", f"area must be one ring of {fewest} to {most} points"
            )
        return area


LICENSEE_AREA = EntityKind(
    "600mhz-area",
    form=LicenseeArea,
    export_only=ExportFile(
        "active_600Mhz_user.csv", ("callsign", "licensee_name", *CONTACT, "frequency_ranges")
    ),
)
