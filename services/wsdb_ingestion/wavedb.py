"""The CSV export of WaveDB, an FCC-designated database. Each file is known by its columns."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from wsdb_ingestion import cells
from wsdb_ingestion.records import Kind, LandMobileStation, Receiver, Records, Station
from wsdb_runtime.errors import shown
from wsdb_runtime.files.sheets import Row

ANALOG_SERVICES = frozenset(("TV", "CA", "TX", "LPA", "ACA"))
COUNTRIES = {"USA": "USA", "US": "USA", "CAN": "CAN", "CA": "CAN", "MEX": "MEX", "MX": "MEX"}
MOST_ERP_KW = 10_000
HEIGHT_RANGE_M = (-3000, 7000)


@dataclass(frozen=True)
class Layout:
    kind: Kind
    marks: tuple[str, ...]
    """The columns that tell it from the other layouts."""
    also_needs: tuple[str, ...]
    add_row: Callable[[Records, Row], None]


def _add_station(records: Records, row: Row) -> None:
    if (country := row.required("country_code", str).upper()) not in COUNTRIES:
        raise row.fault("country_code", f"{shown(country)} is not USA, CAN or MEX")
    service = row.required("service_type", str).upper()[:16]
    records.stations.append(
        Station(
            callsign=cells.callsign(row, "callsign"),
            channel=cells.channel(row, "channel"),
            site=cells.position(row),
            country=COUNTRIES[country],
            service=service,
            is_analog=service in ANALOG_SERVICES,
            facility_id=row.text("facility_id")[:16],
            erp_kw=cells.quantity(row, "erp_kw", 1e-9, MOST_ERP_KW),
            agl_m=cells.quantity(row, "height_agl", *HEIGHT_RANGE_M),
            haat_m=cells.quantity(row, "height_aat", *HEIGHT_RANGE_M),
            amsl_m=cells.quantity(row, "height_amsl", *HEIGHT_RANGE_M),
            pattern=row.optional("antenna_pattern", cells.parse_pattern) or (),
            rotation_deg=cells.quantity(row, "antenna_rotation", -720, 720) or 0,
        )
    )


def _add_receive_site(records: Records, row: Row) -> None:
    records.receive_sites.append(
        Receiver(
            *_callsign_and_channel(row),
            site=cells.position(row, "receiver_"),
            transmitter=cells.position(row, "retransmitted_"),
            received_callsign=row.text("retransmitted_callsign").upper(),
        )
    )


def _add_bas_link(records: Records, row: Row) -> None:
    ends = cells.position(row, "receiver_"), cells.position(row, "transmitter_")
    records.bas_links.append(Receiver(*_callsign_and_channel(row), *ends))


def _add_land_mobile(records: Records, row: Row) -> None:
    records.land_mobile.append(LandMobileStation(*_callsign_and_channel(row), cells.position(row)))


def _callsign_and_channel(row: Row) -> tuple[str, int]:
    return cells.callsign(row, "callsign"), cells.channel(row, "channel_number")


_RECEIVER = ("callsign", "channel_number", "receiver_latitude", "receiver_longitude")
LAYOUTS = (
    Layout(
        Kind.TV_STATION,
        ("service_type", "channel"),
        ("callsign", "latitude", "longitude", "country_code", "erp_kw", "height_amsl"),
        _add_station,
    ),
    Layout(
        Kind.RECEIVE_SITE,
        ("retransmitted_latitude",),
        (*_RECEIVER, "retransmitted_callsign", "retransmitted_longitude"),
        _add_receive_site,
    ),
    Layout(
        Kind.BAS_LINK,
        ("transmitter_latitude",),
        (*_RECEIVER, "transmitter_longitude"),
        _add_bas_link,
    ),
    Layout(
        Kind.LAND_MOBILE,
        ("channel_number", "latitude"),
        ("callsign", "longitude"),
        _add_land_mobile,
    ),
)

# Files of the same export whose records wsdb cannot protect, each by a column that marks it.
UNSUPPORTED = {
    "channel_numbers": "microphone reservations",
    "icalendar": "temporary broadcast auxiliary links",
    "cable_company_name": "cable headends",
    "frequency_ranges": "600 MHz licensees",
    "perimeter": "medical telemetry facilities",
    "last_request_date": "another database's fixed devices",
}


def layout_of(columns: Collection[str]) -> Layout | None:
    return next((each for each in LAYOUTS if all(mark in columns for mark in each.marks)), None)


def is_header(columns: Collection[str]) -> bool:
    return layout_of(columns) is not None or any(mark in columns for mark in UNSUPPORTED)
