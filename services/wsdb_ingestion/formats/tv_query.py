"""The text output of the FCC's TV Query. It has no header, and names no antenna's pattern."""

import csv
from functools import cache

from pyproj import Transformer

from wsdb_ingestion.formats.wavedb import LAYOUTS
from wsdb_ingestion.records import Fields, Kind, Record, Records
from wsdb_runtime.errors import shown
from wsdb_runtime.files.sheets import DELIMITERS, BadRowError, Columns, Row
from wsdb_runtime.files.text import UserFile

NAME = "tv-query"
NAD27_PIECES, NAD83_PIECES = 40, 42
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
    listing, unlicensed = records.listing(NAME, Kind.TV_STATION), 0
    lines = file.text().split("\n")
    for number, pieces in enumerate(map(_pieces, lines), 1):
        if not any(pieces):
            continue
        is_whole = _is_whole(pieces)
        try:
            if not is_whole:
                raise BadRowError(
                    f"{file.name} line {number}: {len(pieces)} fields, where a record has"
                    " 40 or 42, in order. Is the file cut short?"
                )
            row = Row.of(file.name, number, _named(pieces))
            if row.required("status", _is_licensed):
                is_nad27 = len(pieces) < NAD83_PIECES
                listing.records.append(Record(_station(row, is_nad27)))
            else:
                unlicensed += 1
        except BadRowError as error:
            if not is_whole and number == len(lines):
                raise
            listing.set_aside(Row(Columns(file.name, []), number, pieces), error)
    if unlicensed:
        records.notes.append(
            f"{file.name}: {unlicensed} permits and applications are left out (15.713)"
        )


def _pieces(line: str) -> list[str]:
    """Empty for a title. A record begins with its delimiter, which a spreadsheet may change."""
    line = line.strip(" ")[:LONGEST_LINE]
    if line.count("|") >= NAD27_PIECES // 2 and not line.startswith('""|'):
        return [piece.strip() for piece in line.split("|")]
    if not (delimiter := line.removeprefix('""')[:1]) or delimiter not in DELIMITERS:
        return []
    return [piece.strip() for piece in next(csv.reader([line], delimiter=delimiter))]


def _is_whole(pieces: list[str]) -> bool:
    if len(pieces) < NAD27_PIECES or any(pieces[NAD83_PIECES:]):
        return False
    return pieces[19].upper() in {"N", "S"} and pieces[23].upper() in {"E", "W"}


def _is_licensed(status: str) -> bool:
    """A damaged status must not pass for a permit, which would drop the station in silence."""
    if not status.replace(" ", "").isalpha():
        raise ValueError(f"{shown(status)} is not a status such as LIC or CP")
    return status.upper() == "LIC"


def _named(pieces: list[str]) -> dict[str, str]:
    fields = {name: "" if pieces[at] == "-" else pieces[at] for at, name in _POSITIONS.items()}
    for name, unit in _UNITS.items():
        fields[name] = fields[name].lower().removesuffix(unit).strip()
    return fields | {"latitude": " ".join(pieces[19:23]), "longitude": " ".join(pieces[23:27])}


def _station(row: Row, is_nad27: bool) -> Fields:
    fields = LAYOUTS[Kind.TV_STATION].read(row)
    datum = (
        _OLD_DATUMS.get(fields["state"], "EPSG:4267")
        if fields["country_code"] == "USA"
        else "EPSG:4267"
    )
    if is_nad27 and datum:
        lon, lat = _to_wgs84(datum).transform(fields["longitude"], fields["latitude"])
        fields |= {"latitude": round(lat, 7), "longitude": round(lon, 7)}
    return fields | {
        "is_directional": row.text("antenna").upper() == "DA",
        "application_id": row.text("application_id"),
    }


@cache
def _to_wgs84(datum: str) -> Transformer:
    """PROJ's regional shifts, which need no grid files and are good to about 10 m."""
    return Transformer.from_crs(datum, "EPSG:4326", always_xy=True)
