"""The text output of the FCC's TV Query. It has no header, and names no antenna's pattern."""

import csv
from functools import cache

from pyproj import Transformer

from wsdb_ingestion.formats.station_rows import add_station
from wsdb_ingestion.records import TV_STATION, Fields, Listing, Records
from wsdb_runtime.errors import shown
from wsdb_runtime.files.sheets import DELIMITERS, BadRowError, Columns, Row
from wsdb_runtime.files.text import UserFile

NAME = "tv-query"
NAD27_PIECES, NAD83_PIECES = 40, 42
UNLICENSED = frozenset(("CP", "CP MOD", "CP OFF", "APP", "AMD", "STA", "ADD", "DEL", "GRANT"))
LEAST_PIPES = 3  # in what is left of a record, and in no title
LONGEST_LINE = 10_000
_POSITIONS = {
    1: "callsign",
    3: "service_type",
    4: "channel",
    5: "antenna",
    9: "status",
    10: "city",
    11: "state",
    12: "country_code",
    13: "file_number",
    14: "erp_kw",
    16: "height_aat",
    18: "facility_id",
    31: "height_amsl",
    34: "antenna_rotation",
    36: "height_agl",
    39: "application_id",
}
_UNITS = {"erp_kw": "kw", "height_amsl": "m"}
# What the FCC calls NAD27 was, on islands, the local datum. The Pacific territories' is WGS 84.
_OLD_DATUMS = {
    "HI": "EPSG:4135",
    "PR": "EPSG:4139",
    "VI": "EPSG:4139",
    "AS": None,
    "GU": None,
    "MP": None,
}


def is_tv_query(head: str) -> bool:
    return any(_is_whole(_pieces(line)) for line in head.splitlines()[:50])


def read_tv_query(records: Records, file: UserFile) -> None:
    listing, lines = records.listing(NAME, TV_STATION), file.text().split("\n")
    for number, line in enumerate(lines, 1):
        if not any((pieces := _pieces(line))[1:]) and line.strip() != "|":
            listing.left_out["titles"] += any(map(str.isalnum, line))
            continue
        is_whole = _is_whole(pieces)
        try:
            if not is_whole:
                raise BadRowError(
                    f"{file.name} line {number}: {len(pieces)} fields, where a record has"
                    " 40 or 42, in order. Is the file cut short?"
                )
            _add(listing, Row.of(file.name, number, _named(pieces)), len(pieces))
        except BadRowError as error:
            if not is_whole and number == len(lines):
                raise
            listing.set_aside(Row(Columns(file.name, []), number, pieces), error)


def _add(listing: Listing, row: Row, piece_count: int) -> None:
    status, doubts = " ".join(row.text("status").upper().split()), []
    is_licence_application = status == "APP" and row.text("file_number").upper().startswith("BL")
    if status in UNLICENSED and not is_licence_application:
        listing.left_out["permits and applications for them (15.713(j)(1))"] += 1
        return
    if not status:
        listing.set_aside(row, row.fault("status", "a value is needed"))
    elif status not in ("LIC", "APP"):
        doubts.append(f"unknown status {shown(status)}; protected as licensed")
    extra = {
        "is_directional": row.text("antenna").upper() == "DA",
        "application_id": row.text("application_id"),
    }
    fields = add_station(listing, row, extra, doubts, is_set_aside=not status)
    if fields and piece_count < NAD83_PIECES and len(row.text("service_type")) < 3:
        _move_off_nad27(fields)


def _pieces(line: str) -> list[str]:
    """Splits a record at the delimiter that it begins with. A title line gives no pieces."""
    line = line.strip(" ")[:LONGEST_LINE]
    if line.count("|") >= LEAST_PIPES and not line.startswith('""|'):
        return [piece.strip() for piece in line.split("|")]
    if not (delimiter := line.removeprefix('""')[:1]) or delimiter not in DELIMITERS:
        return []
    return [piece.strip() for piece in next(csv.reader([line], delimiter=delimiter))]


def _is_whole(pieces: list[str]) -> bool:
    if len(pieces) < NAD27_PIECES or any(pieces[NAD83_PIECES:]):
        return False
    return pieces[19].upper() in {"N", "S"} and pieces[23].upper() in {"E", "W"}


def _named(pieces: list[str]) -> dict[str, str]:
    fields = {name: "" if pieces[at] == "-" else pieces[at] for at, name in _POSITIONS.items()}
    for name, unit in _UNITS.items():
        fields[name] = fields[name].lower().removesuffix(unit).strip()
    # An angle that lacks its minutes must not be read as though its seconds were they.
    angles = {"latitude": pieces[19:23], "longitude": pieces[23:27]}
    return fields | {
        name: " ".join(part or "?" for part in parts) for name, parts in angles.items()
    }


def _move_off_nad27(fields: Fields) -> None:
    is_american = fields["country_code"] == "USA"
    if datum := _OLD_DATUMS.get(fields["state"], "EPSG:4267") if is_american else "EPSG:4267":
        lon, lat = _to_wgs84(datum).transform(fields["longitude"], fields["latitude"])
        fields |= {"latitude": round(lat, 7), "longitude": round(lon, 7)}


@cache
def _to_wgs84(datum: str) -> Transformer:
    """PROJ's regional shifts, which need no grid files and are good to about 10 m."""
    return Transformer.from_crs(datum, "EPSG:4326", always_xy=True)
