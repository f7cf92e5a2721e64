"""The text output of the FCC's TV Query. It has no header, and names no antenna's pattern."""

import csv
import re
from collections.abc import Iterator
from functools import cache

from pyproj import Transformer

from wsdb_ingestion.formats.realignment import Readings, Realigner
from wsdb_ingestion.formats.station_rows import add_station
from wsdb_ingestion.records import TV_STATION, Fields, Listing, Records
from wsdb_runtime.errors import listed, shown
from wsdb_runtime.files.sheets import DELIMITERS, BadRowError, Columns, Row
from wsdb_runtime.files.text import UserFile

NAME = "tv-query"
NAD27_PIECES, NAD83_PIECES = 40, 42
UNLICENSED = frozenset(("CP", "CP MOD", "CP OFF", "APP", "AMD", "STA", "ADD", "DEL", "GRANT"))
LEAST_PIPES = 3  # in what is left of a record, and in no title
LONGEST_LINE = 10_000
MOST_LINES_IN_RECORD = 6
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
_ANGLES = range(19, 27)
_NUMBER = r"[+-]?[\d.,]+"
# What each piece looks like, unless it is "-". Any other is free text.
_SHAPES = {
    at: re.compile(shape, re.IGNORECASE)
    for shape, positions in (
        ("", (0, 41)),
        (r"[\w-]{3,}|[^|]* [^|]*", (1,)),
        (r"\w{1,3}", (2, 3, 5, 7, 8, 11, 12)),
        (r"[a-z ]+", (9,)),
        (r"[\w -]+", (6, 13, 32, 33, 35, 37, 38, 39, 40)),
        (_NUMBER, (4, 16, 17, 18, 20, 21, 22, 24, 25, 26, 34, 36)),
        ("[NS]", (19,)),
        ("[EW]", (23,)),
        (rf"({_NUMBER}|-)? *(kW)?", (14, 15)),
        (rf"{_NUMBER} *km", (28,)),
        (rf"{_NUMBER} *mi", (29,)),
        (rf"{_NUMBER} *deg", (30,)),
        (rf"({_NUMBER}|-)? *m?", (31,)),
    )
    for at in positions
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
    return any(_has_a_place(pieces) for _, pieces in _records_in(head.splitlines()[:50]))


def read_tv_query(records: Records, file: UserFile) -> None:
    listing, lines = records.listing(NAME, TV_STATION), file.text().split("\n")
    used = [*_POSITIONS.keys() - {10}, *_ANGLES]
    realigners = [Realigner(width, "|", _fits, used) for width in (NAD27_PIECES, NAD83_PIECES)]
    realigned = []
    for number, pieces in _records_in(lines):
        if not any(pieces[1:]) and lines[number - 1].strip() != "|":
            listing.left_out["titles"] += any(map(str.isalnum, lines[number - 1]))
            continue
        if _is_whole(pieces):
            _add(listing, Row.of(file.name, number, _named(pieces)), len(pieces))
            continue
        found = _readings(realigners, pieces)
        if found.is_sure:
            realigned.append(f"{file.name} line {number}")
        else:
            error = BadRowError(
                f"{file.name} line {number}: {len(pieces)} fields, where a record has"
                " 40 or 42, in order. Is the file cut short?"
            )
            if number == len(lines):
                raise error
            listing.set_aside(Row(Columns(file.name, []), number, pieces), error)
        for each in found.rows:
            row = Row.of(file.name, number, _named([*each]))
            _add(listing, row, len(each), is_set_aside=not found.is_sure)
    if realigned:
        records.notes.append(f"{listed(realigned, 5)}: a value holds a |, and is read as one value")


def _records_in(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Yields each record's line number and pieces. A value may hold line breaks."""
    at = 0
    while at < len(lines):
        pieces, count = _pieces(lines[at]), 1
        for more in range(2, MOST_LINES_IN_RECORD + 1) if _is_short(pieces) else ():
            if at + more > len(lines) or _has_a_place(_pieces(lines[at + more - 1])):
                break
            if _has_a_place(joined := _pieces("".join(lines[at : at + more]))):
                pieces, count = joined, more
                break
        yield at + 1, pieces
        at += count


def _readings(realigners: list[Realigner], pieces: list[str]) -> Readings:
    """The likeliest readings of a record that is out of order, in either form."""
    values = pieces[: max((at for at, each in enumerate(pieces, 1) if each), default=0)]
    values += [""] * (len(values) < len(pieces))  # a spreadsheet may have added more
    return min((each.readings(values) for each in realigners), key=Readings.doubt)


def _add(listing: Listing, row: Row, piece_count: int, is_set_aside: bool = False) -> None:
    status, doubts = " ".join(row.text("status").upper().split()), []
    is_licence_application = status == "APP" and row.text("file_number").upper().startswith("BL")
    if status in UNLICENSED and not is_licence_application:
        listing.left_out["permits and applications for them (15.713(j)(1))"] += 1
        return
    if not status and not is_set_aside:
        listing.set_aside(row, row.fault("status", "a value is needed"))
    elif status not in ("", "LIC", "APP"):
        doubts.append(f"unknown status {shown(status)}; protected as licensed")
    extra = {
        "is_directional": row.text("antenna").upper() == "DA",
        "application_id": row.text("application_id"),
    }
    fields = add_station(listing, row, extra, doubts, is_set_aside or not status)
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


def _is_short(pieces: list[str]) -> bool:
    return 0 < len(pieces) < NAD27_PIECES


def _has_a_place(pieces: list[str]) -> bool:
    """Whether the pieces are enough for a record, with hemispheres where one could have them."""
    letters = [each.upper() for each in pieces[_ANGLES.start : 2 * NAD83_PIECES]]
    pairs = zip(letters, letters[4:], strict=False)
    return len(pieces) >= NAD27_PIECES and any(
        a in {"N", "S"} and b in {"E", "W"} for a, b in pairs
    )


def _is_whole(pieces: list[str]) -> bool:
    """Whether the pieces are in place, both before the licensee's name and after it."""
    if len(pieces) < NAD27_PIECES or any(pieces[NAD83_PIECES - 1 :]):
        return False
    is_placed = pieces[19].upper() in {"N", "S"} and pieces[23].upper() in {"E", "W"}
    return is_placed and all(not pieces[at] or _fits(at, pieces[at]) for at in range(28, 32))


def _fits(at: int, piece: str) -> bool:
    if at not in _SHAPES or (piece == "-" and at not in (0, 19, 23)):
        return True
    return _SHAPES[at].fullmatch(piece) is not None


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
