"""The protection that each form earns."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from typing import Any, NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.coverage import bundled_outline
from wsdb_geo.earth import Position
from wsdb_geo.fences import inner_point, read_fence
from wsdb_geo.shapes import Shape
from wsdb_ingestion import tables
from wsdb_ingestion.catalogue import Catalogue, StoredEntity
from wsdb_ingestion.records import REGISTERED, Fields, Kind
from wsdb_ingestion.registrations import forms
from wsdb_ingestion.times.recurrences import LAST_YEAR
from wsdb_ingestion.times.schedules import Window, as_icalendar
from wsdb_ingestion.zones import messages
from wsdb_ingestion.zones.keyholes import draw_keyholes
from wsdb_rules.channels import licensee_blocks_hz
from wsdb_rules.incumbents import Relation
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import channels_near_block
from wsdb_runtime.access.contacts import ContactDetails
from wsdb_runtime.errors import InvalidInputError

LARGEST_FACILITY_KM2 = 25
LARGEST_LICENCE_KM2, LONGEST_LICENCE_KM = 500_000, 1500
MOST_POLYGON_CHARACTERS = 32_000  # of GeoJSON: about a thousand vertices
FOR_GOOD = datetime(LAST_YEAR, 1, 1, tzinfo=UTC)


class RegisteredProtection(NamedTuple):
    stored: StoredEntity
    places: list[Position]
    """Those that should be on dry land."""


@dataclass(frozen=True)
class Protector:
    rules: RuleSet
    catalogue: Catalogue
    stamp: Fields
    """The registration's id and date, as the export names them."""
    windows: list[Window]
    """Empty for a form that has no times."""

    def protection(self, form: forms.AnyForm) -> RegisteredProtection:
        match form:
            case forms.Microphones():
                return self._microphones(form)
            case forms.TemporaryLink():
                return self._link(form)
            case forms.ReceiveSite():
                return self._receive_site(form)
            case forms.TelemetryFacility():
                return self._facility(form)
            case forms.LicenseeArea():
                return self._licensee_area(form)

    def _microphones(self, form: forms.Microphones) -> RegisteredProtection:
        channels = form.channel_numbers
        shared = self._row(form.contact) | {
            "callsign": form.callsign,
            "icalendar": as_icalendar(self.windows),
        }
        shared["channel_numbers"] = ",".join(map(str, channels))
        rows = [shared | _place(each.position) for each in form.points]
        stored = StoredEntity(
            Kind.MICROPHONE, REGISTERED, messages.microphone_entity(rows, self.windows), rows
        )
        return RegisteredProtection(stored, [each.position for each in form.points])

    def _link(self, form: forms.TemporaryLink) -> RegisteredProtection:
        row = self._row(form.contact) | {"callsign": form.callsign, "channel_number": form.channel}
        row |= _place(form.transmitter.position, "transmitter_") | _place(
            form.receiver.position, "receiver_"
        )
        row["icalendar"] = as_icalendar(self.windows)
        return self._receiver(Kind.TEMPORARY_LINK, row, [])

    def _receive_site(self, form: forms.ReceiveSite) -> RegisteredProtection:
        """15.712(b): only outside the received station's contour, and within 80 km of it."""
        columns, site = tables.entities.c, form.site.position
        named = self.catalogue.in_force(
            columns.kind == Kind.TV_STATION.value, columns.name == form.received_callsign
        )
        stations = [stored.entity for stored in named if stored.entity.channel == form.channel]
        if not stations:
            raise _ineligible(f"no station {form.received_callsign} is on channel {form.channel}")
        distances_km = [Shape(messages.whole_contour(each)).distance_km(site) for each in stations]
        km, most_km = min(distances_km), self.rules.receive_site.eligible_within_km
        if km == 0:
            raise _ineligible(
                f"it is inside {form.received_callsign}'s contour, and so protected already"
            )
        if km > most_km:
            raise _ineligible(
                f"it is {km:.2f} km from {form.received_callsign}'s contour;"
                f" the limit is {most_km:g} km"
            )

        row = self._row(form.contact) | _place(site, "receiver_") | {"channel_number": form.channel}
        transmitter = messages.position_of(stations[distances_km.index(km)].tv_station.site)
        row |= _place(transmitter, "retransmitted_")  # it outlasts a change of call sign
        if form.type == "headend":
            row |= {"callsign": form.received_callsign, "cable_company_name": form.name}
            return self._receiver(Kind.HEADEND, row, stations)
        row |= {"callsign": form.name.upper(), "retransmitted_callsign": form.received_callsign}
        return self._receiver(Kind.RECEIVE_SITE, row, stations)

    def _receiver(
        self, kind: Kind, row: Fields, stations: list[pb.ProtectedEntity]
    ) -> RegisteredProtection:
        entity = messages.receiver_entity(kind, row, self.windows)
        draw_keyholes(self.rules, [entity], stations)
        return RegisteredProtection(
            StoredEntity(kind, REGISTERED, entity, [row]),
            [messages.position_of(entity.receive_site.site)],
        )

    def _facility(self, form: forms.TelemetryFacility) -> RegisteredProtection:
        perimeter = _polygon("perimeter", form.perimeter, LARGEST_FACILITY_KM2)
        contact = form.contact
        row = {
            "perimeter": perimeter.wkt,
            "facility_name": form.name,
            "facility_street_address": form.address,
            "contact_name": contact.name,
            "contact_street_address": contact.address,
            "contact_phone_number": contact.phone,
            "contact_email_address": contact.email,
        }
        return RegisteredProtection(
            StoredEntity(Kind.TELEMETRY, REGISTERED, messages.telemetry_entity(row), [row]),
            [inner_point(perimeter)],
        )

    def _licensee_area(self, form: forms.LicenseeArea) -> RegisteredProtection:
        area = _polygon("area", form.area, LARGEST_LICENCE_KM2)
        (fewest, most) = self.rules.service_band.polygon_points
        points = shapely.get_num_coordinates(area) - 1
        if not isinstance(area, shapely.Polygon) or area.interiors or not fewest <= points <= most:
            raise InvalidInputError(
                "bad-polygon", f"area must be one ring of {fewest} to {most} points"
            )
        zones, ranges = [], []
        for block in sorted(set(form.blocks)):
            for kind, hz in zip(
                (pb.ZONE_KIND_DOWNLINK_AREA, pb.ZONE_KIND_UPLINK_AREA),
                licensee_blocks_hz(block),
                strict=True,
            ):
                near = channels_near_block(self.rules, *hz)
                zones.append(
                    messages.zone(kind, area, (c for c in near if near[c] is Relation.CO_CHANNEL))
                )
                zones[-1].adjacent_channels.extend(c for c in near if near[c] is Relation.ADJACENT)
                ranges.append("{}-{}".format(*hz))
        if not 1970 < form.commencement.year < LAST_YEAR:
            raise InvalidInputError("bad-time", "commencement is too far from the present")
        # That day begins first in Guam, ten hours ahead of UTC.
        start = datetime.combine(form.commencement, time.min, UTC) - timedelta(hours=10)
        entity = pb.ProtectedEntity(
            name=form.licensee,
            zones=zones,
            windows=messages.windows([(start, FOR_GOOD)]),
            site=pb.Site(),
        )
        row = _contact_columns(form.contact) | {
            "callsign": form.callsign,
            "licensee_name": form.licensee,
        }
        return RegisteredProtection(
            StoredEntity(
                Kind.LICENSEE_AREA,
                REGISTERED,
                entity,
                [row | {"frequency_ranges": ",".join(ranges)}],
            ),
            [],
        )

    def _row(self, contact: ContactDetails) -> Fields:
        return self.stamp | _contact_columns(contact)


def _contact_columns(contact: ContactDetails) -> Fields:
    return {
        "contact_name": contact.name,
        "street_address": contact.address,
        "phone_number": contact.phone,
        "email_address": contact.email,
    }


def _place(position: Position, prefix: str = "") -> Fields:
    return {f"{prefix}latitude": position.lat, f"{prefix}longitude": position.lon}


def _polygon(name: str, geojson: dict[str, Any], most_km2: float) -> BaseGeometry:
    if len(text := json.dumps(geojson)) > MOST_POLYGON_CHARACTERS:
        raise InvalidInputError(
            "bad-polygon",
            f"the {name} has {len(text)} characters of GeoJSON, and the limit is"
            f" {MOST_POLYGON_CHARACTERS}; draw it with fewer vertices",
        )
    try:
        polygon = read_fence(text, most_km2, LONGEST_LICENCE_KM)
    except ValueError as error:
        raise InvalidInputError(
            "bad-polygon", str(error).replace("the fence", f"the {name}")
        ) from error
    if not bundled_outline().intersects(polygon):
        raise InvalidInputError(
            "bad-polygon", f"the {name} is outside the United States. Is longitude first?"
        )
    return polygon


def _ineligible(reason: str) -> InvalidInputError:
    return InvalidInputError("ineligible", f"this site cannot be registered: {reason}")
