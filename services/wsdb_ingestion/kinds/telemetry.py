"""15.712(j): health care facilities that use medical telemetry on channel 37."""

from collections.abc import Iterator, Sequence
from typing import Any

import shapely
from pydantic import Field

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.fences.fence import inner_point
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.forms.fields import RegistrationForm, checked_polygon
from wsdb_ingestion.forms.protections import Filing, RegisteredProtection
from wsdb_ingestion.kinds.declaration import EntityKind
from wsdb_ingestion.layouts import cells
from wsdb_ingestion.layouts.columns import Layout, text_columns
from wsdb_ingestion.records import Fields, SourceRecord
from wsdb_ingestion.times.schedules import Window
from wsdb_ingestion.zones.messages import zone
from wsdb_rules.channels import TELEMETRY_CHANNEL
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access.contacts import ContactDetails, Line

LARGEST_FACILITY_KM2 = 25
WIDE_FACILITY_KM = 5  # a judgement, and not a figure from the rules


class TelemetryFacility(RegistrationForm):
    subject = "telemetry-facilities"

    name: Line
    address: Line
    contact: ContactDetails
    perimeter: dict[str, Any] = Field(description="A GeoJSON polygon")

    def protection(self, _filing: Filing) -> RegisteredProtection:
        perimeter = checked_polygon("perimeter", self.perimeter, LARGEST_FACILITY_KM2)
        row = {
            "perimeter": perimeter.wkt,
            "facility_name": self.name,
            "facility_street_address": self.address,
            "contact_name": self.contact.name,
            "contact_street_address": self.contact.address,
            "contact_phone_number": self.contact.phone,
            "contact_email_address": self.contact.email,
        }
        entity, site = _entity(row), inner_point(perimeter)
        return RegisteredProtection(TELEMETRY.name, entity, [row], [site], entity.zones)

    def extent_flags(self, entity: pb.ProtectedEntity, _windows: Sequence[Window]) -> Iterator[str]:
        if (width_km := 2 * entity.zones[0].radius_km) > WIDE_FACILITY_KM:
            yield f"its perimeter is {width_km:,.0f} km across, which is more than a hospital"


def _from_record(_rules: RuleSet, _terrain: Terrain, record: SourceRecord) -> pb.ProtectedEntity:
    return _entity(record.fields)


def _entity(fields: Fields) -> pb.ProtectedEntity:
    area = zone(pb.ZONE_KIND_TELEMETRY_FACILITY, shapely.from_wkt(str(fields["perimeter"])))
    name = fields["facility_name"] or "A health care facility"
    return pb.ProtectedEntity(name=name, channel=TELEMETRY_CHANNEL, zones=[area], site=pb.Site())


TELEMETRY = EntityKind(
    "telemetry",
    Layout(
        "medical_telemetry_service.csv",
        ("perimeter",),
        {"perimeter": cells.perimeter}
        | text_columns(
            "facility_name facility_country facility_street_address facility_city facility_state"
            " facility_zip_code contact_name contact_country contact_street_address contact_city"
            " contact_state contact_zip_code contact_phone_number contact_email_address"
        ),
    ),
    _from_record,
    TelemetryFacility,
)
