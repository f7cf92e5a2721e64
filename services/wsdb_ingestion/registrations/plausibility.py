"""Why a registration looks implausible, in words for an administrator. None is a refusal."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta

import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_geo.earth import Position, distance_km
from wsdb_geo.fences import area_km2
from wsdb_geo.shapes import Shape
from wsdb_ingestion.registrations import forms
from wsdb_ingestion.registrations.device_sites import other_accounts_devices
from wsdb_ingestion.registrations.footprints import Footprint, footprint_of
from wsdb_ingestion.times.schedules import Window
from wsdb_rules.channels import TV_CHANNELS
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import shown

# These are judgements, and not figures from the rules. A theatre books a few channels all year,
# and a championship books most of them for a week or two.
MANY_CHANNELS, LONG_BOOKING = 12, timedelta(days=14)
WIDE_VENUE_KM = 50
LONG_LINK_KM, LONG_LINK_USE = 150, timedelta(days=30)
WIDE_FACILITY_KM = 5
MANY_BLOCKS, LARGE_LICENCE_KM2 = 6, 200_000
MANY_SITES = 200
SEVERAL_SITES, WIDE_ACCOUNT_KM = 30, 500  # a tour has a few sites, far apart
ON_TOP_KM = 0.05

_US_CALLSIGN = re.compile(
    r"""( [KW][A-Z]{2,3}             # a broadcast station: WGN, KQED
        | [KW]\d{2,3}[A-Z]{2,3}      # a translator: K25AA
        | [KW][A-Z]{1,3}\d{2,6}      # a wireless licence: WQAB123, KB97123
        | [KW][A-Z]\d[A-Z]{3}        # an experimental licence: WA2XYZ
        | BL[A-Z]\d{3,6}             # an older low power auxiliary licence: BLP00123
        | L\d{9}                     # a spectrum lease
        ) ( -?(AM|FM|TV|DT|CA|CD|LD|LP)\d? | -D )?""",
    re.VERBOSE | re.ASCII,
)


def callsign_flags(form: forms.AnyForm) -> list[str]:
    """Only its shape is checked: wsdb holds no list of the FCC's wireless licences."""
    if isinstance(form, forms.ReceiveSite):
        callsign = form.name.upper() if form.type == "translator" else None
    else:
        callsign = None if isinstance(form, forms.TelemetryFacility) else form.callsign
    if callsign is None or _US_CALLSIGN.fullmatch(callsign):
        return []
    return [f"{shown(callsign)} does not look like a US call sign"]


def extent_flags(
    form: forms.AnyForm, entity: ProtectedEntity, windows: Sequence[Window]
) -> Iterator[str]:
    """Whether it takes more channels, ground or time than such a user needs."""
    booked = sum((end - start for start, end in windows), timedelta())
    hours = f"{booked / timedelta(hours=1):,.0f} hours"
    match form:
        case forms.Microphones():
            if (count := _tv_channel_count(form)) >= MANY_CHANNELS and booked > LONG_BOOKING:
                which = "all" if count == len(TV_CHANNELS) else count
                days = round((windows[-1][1] - windows[0][0]) / timedelta(days=1))
                yield f"it books {which} channels for {hours}, over {days} days"
            span_km = footprint_of([each.position for each in form.points], 0).span_km
            if span_km > WIDE_VENUE_KM:
                yield f"its points are spread over {span_km:,.0f} km, which is more than a venue"
        case forms.TemporaryLink():
            length_km = distance_km(form.transmitter.position, form.receiver.position)
            if length_km > LONG_LINK_KM:
                yield f"the link is {length_km:,.0f} km long"
            if booked > LONG_LINK_USE:
                yield f"the link is booked for {hours}, which is long for a temporary one"
        case forms.TelemetryFacility():
            width_km = 2 * entity.zones[0].radius_km
            if width_km > WIDE_FACILITY_KM:
                yield f"its perimeter is {width_km:,.0f} km across, which is more than a hospital"
        case forms.LicenseeArea():
            if (count := len(set(form.blocks))) >= MANY_BLOCKS:
                yield f"it claims {count} of the band's 7 blocks"
            if (km2 := area_km2(Shape(entity.zones[0].geometry).geometry)) > LARGE_LICENCE_KM2:
                yield f"its area is {km2:,.0f} square km"


def account_flags(total: Footprint) -> list[str]:
    is_spread = total.site_count > SEVERAL_SITES and total.span_km > WIDE_ACCOUNT_KM
    if total.site_count <= MANY_SITES and not is_spread:
        return []
    spread = f", spread over {total.span_km:,.0f} km" if is_spread else ""
    return [f"its account now protects {total.site_count:,} sites{spread}"]


def neighbour_flags(
    connection: sa.Connection,
    rules: RuleSet,
    account: str,
    form: forms.AnyForm,
    sites: Sequence[Position],
) -> list[str]:
    """Devices' coordinates are public, so a site on top of one may have been copied from it."""
    takes_many = isinstance(form, forms.Microphones) and _tv_channel_count(form) >= MANY_CHANNELS
    within_km = rules.microphone.fixed_km if takes_many else ON_TOP_KM
    return [
        f"it is within {1000 * within_km:,.0f} m of another account's device, {device}"
        for device in other_accounts_devices(connection, account, sites, within_km, most=1)
    ]


def _tv_channel_count(form: forms.Microphones) -> int:
    return sum(channel in TV_CHANNELS for channel in form.channel_numbers)
