"""The columns of WaveDB's files. Every format is read into them, and the export is in them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from wsdb_ingestion.formats import cells
from wsdb_ingestion.formats.cells import Cell
from wsdb_ingestion.records import Fields, Kind
from wsdb_runtime.files.sheets import Row

LICENSEES_FILE = "active_600Mhz_user.csv"


def _place(prefix: str = "") -> dict[str, Cell]:
    return {f"{prefix}latitude": cells.latitude, f"{prefix}longitude": cells.longitude}


def _texts(names: str) -> dict[str, Cell]:
    return dict.fromkeys(names.split(), cells.text)


_HEIGHT_M = cells.quantity(-3000, 7000)
_CALLSIGN, _CHANNEL = {"callsign": cells.name}, {"channel_number": cells.channel}
_REGISTRATION = _texts("registration_date registration_id")
_ADDRESS = _texts("contact_name country street_address city state zip_code")
_CONTACT = _ADDRESS | _texts("phone_number email_address")
_LINK = _place("transmitter_") | _place("receiver_")

_ESSENTIAL = (
    cells.name,
    cells.channel,
    cells.channels,
    cells.country,
    cells.schedule,
    cells.latitude,
    cells.longitude,
)

LICENSEE_COLUMNS = ("callsign", "licensee_name", *_CONTACT, "frequency_ranges")


@dataclass(frozen=True)
class Layout:
    file_name: str
    marks: tuple[str, ...]
    """The columns that tell it from the layouts after it."""
    columns: Mapping[str, Cell]
    also_needs: tuple[str, ...] = ()

    @property
    def needed(self) -> list[str]:
        return [
            *(name for name, cell in self.columns.items() if cell in _ESSENTIAL),
            *self.also_needs,
        ]

    def read(self, row: Row) -> Fields:
        return {column: cell(row, column) for column, cell in self.columns.items()}


LAYOUTS = {
    Kind.TV_STATION: Layout(
        "fcc_tv_station.csv",
        ("service_type", "channel"),
        {"facility_id": cells.identifier}
        | _place()
        | {"file_number": cells.text, "channel": cells.channel, "service_type": cells.name}
        | {"country_code": cells.country, "state": cells.text, "city": cells.text}
        | _CALLSIGN
        | dict.fromkeys(("height_agl", "height_aat", "height_amsl"), _HEIGHT_M)
        | {"erp_kw": cells.quantity(1e-9, 10_000)}
        # Worked out afresh for the export: Canadian rows give a channel's edge as its centre.
        | dict.fromkeys(
            ("eirp_dbm", "centre_frequency_hz", "bandwidth_hz"), lambda _row, _column: None
        )
        | {"antenna_rotation": cells.quantity(-720, 720), "antenna_pattern": cells.pattern},
        also_needs=("erp_kw", "height_amsl"),
    ),
    Kind.RECEIVE_SITE: Layout(
        "tv_receive_site.csv",
        ("retransmitted_latitude",),
        _CALLSIGN
        | _place("receiver_")
        | _CHANNEL
        | {"retransmitted_callsign": cells.optional_name}
        | _place("retransmitted_"),
    ),
    Kind.HEADEND: Layout(
        "mvpd_receive_site.csv",
        ("cable_company_name",),
        _REGISTRATION
        | _CHANNEL
        | _CALLSIGN
        | _place("receiver_")
        | _texts("cable_company_name")
        | _ADDRESS,
    ),
    Kind.TEMPORARY_LINK: Layout(
        "temporary_bas_link.csv",
        ("transmitter_latitude", "icalendar"),
        _CHANNEL | _CALLSIGN | _LINK | {"icalendar": cells.schedule} | _CONTACT,
    ),
    Kind.BAS_LINK: Layout(
        "permanent_bas_link.csv", ("transmitter_latitude",), _LINK | _CHANNEL | _CALLSIGN
    ),
    Kind.MICROPHONE: Layout(
        "licensed_low_power_auxiliary_station.csv",
        ("channel_numbers",),
        _REGISTRATION
        | _CALLSIGN
        | _CONTACT
        | {"channel_numbers": cells.channels}
        | _place()
        | {"icalendar": cells.schedule},
    ),
    Kind.TELEMETRY: Layout(
        "medical_telemetry_service.csv",
        ("perimeter",),
        {"perimeter": cells.perimeter}
        | _texts(
            "facility_name facility_country facility_street_address facility_city facility_state"
            " facility_zip_code contact_name contact_country contact_street_address contact_city"
            " contact_state contact_zip_code contact_phone_number contact_email_address"
        ),
    ),
    Kind.LAND_MOBILE: Layout(
        "mobile_radio_base_station.csv",
        ("channel_number", "latitude"),
        _place() | _CHANNEL | _CALLSIGN,
    ),
}


def kind_of(columns: Collection[str]) -> Kind | None:
    return next(
        (k for k, each in LAYOUTS.items() if all(mark in columns for mark in each.marks)), None
    )


def is_header(columns: Collection[str]) -> bool:
    return "frequency_ranges" in columns or kind_of(columns) is not None
