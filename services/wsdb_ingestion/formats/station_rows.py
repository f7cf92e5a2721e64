"""A TV station's row. It is protected whenever its place and channel can be read."""

from collections.abc import Sequence

from wsdb_ingestion.kinds.tv_stations import STATION_LAYOUT
from wsdb_ingestion.records import DOUBTS, TILT_COLUMNS, Fields, Listing, SourceRecord
from wsdb_ingestion.tv_services import TV_SERVICES
from wsdb_runtime.errors import shown
from wsdb_runtime.files.sheets import BadRowError, Row

UNKNOWN = "UNKNOWN"
_PATTERN_COLUMNS = ("antenna_pattern", "antenna_rotation")
_NO_PATTERN: Fields = {"antenna_pattern": "", "is_directional": True}
# What stands in for a value that cannot be read. Each leads to the larger protection.
_STAND_INS: Fields = {
    **dict.fromkeys(("erp_kw", "height_agl", "height_aat", "height_amsl")),
    "country_code": "USA",
    "callsign": UNKNOWN,
}


def add_station(
    listing: Listing,
    row: Row,
    extra: Fields | None = None,
    doubts: Sequence[str] = (),
    is_set_aside: bool = False,
) -> Fields | None:
    """Returns the fields that were added, if any were. `extra` is what only its format knows.

    `is_set_aside` says that the row has been reported as unusable already.
    """
    try:
        fields, fault = _read(row)
    except BadRowError as error:
        fields, fault = None, error
    if fault and not is_set_aside:
        listing.set_aside(row, fault)
    if fields is None:
        return None
    doubts = [*fields.get(DOUBTS, ()), *doubts]
    fields = (extra or {}) | fields | ({DOUBTS: doubts} if doubts else {})
    if is_set_aside and fields["antenna_pattern"]:
        fields |= _NO_PATTERN
    listing.records.append(SourceRecord(fields, is_salvaged=is_set_aside or fault is not None))
    return fields


def _read(row: Row) -> tuple[Fields, BadRowError | None]:
    fields: Fields = {}
    faults: dict[str, BadRowError] = {}
    for column, cell in STATION_LAYOUT.columns.items():
        try:
            fields[column] = cell(row, column)
        except BadRowError as error:
            if column not in (*_STAND_INS, *_PATTERN_COLUMNS, "service_type"):
                raise
            fields[column], faults[column] = _STAND_INS.get(column), error

    if faults.keys() & _PATTERN_COLUMNS:
        fields |= _NO_PATTERN
    doubts = []
    if fields["service_type"] not in TV_SERVICES:
        fields["service_type"] = fields["service_type"] or UNKNOWN
        doubts.append(
            f"unknown service code {shown(row.text('service_type'))}; protected as digital"
        )
    for column in TILT_COLUMNS:
        try:
            if (degrees := row.optional(column, row.sheet.number)) is not None:
                fields[column] = degrees
        except BadRowError:
            doubts.append(f"{column} is not a number, and is not kept")
    fields |= {DOUBTS: doubts} if doubts else {}
    return fields, next((error for name, error in faults.items() if name in _STAND_INS), None)
