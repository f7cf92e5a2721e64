"""The FCC's own contours. They have no call signs, and join stations by LMS application."""

import re
from collections.abc import Collection, Iterator
from functools import partial

import numpy as np
import shapely

from wsdb_geo.earth import Floats, longitude_near
from wsdb_geo.shapes.shape import repaired
from wsdb_ingestion.formats.realignment import Realigner
from wsdb_ingestion.records import FCC_CONTOUR, Records, SourceRecord
from wsdb_runtime.files.sheets import BadRowError, Row, Sheet, find_sheet
from wsdb_runtime.files.text import UserFile

NAME = "fcc-contours"
LEAST_POINTS = 8
MOST_POINTS = 1000  # the FCC gives 360; an outline that crosses itself takes quadratic time to mend
FURTHEST_POINT_DEG = 10

_BEARINGS = frozenset(map(str, range(360)))
_POINT = re.compile(r"-?[\d.]+ *, *-?[\d.]+")


def is_fcc_contours(name: str, head: str) -> bool:
    return find_sheet(name, head, _is_header) is not None


def read_fcc_contours(records: Records, file: UserFile) -> None:
    sheet = find_sheet(file.name, file.text(), _is_header)
    assert sheet is not None
    listing = records.listing(NAME, FCC_CONTOUR)
    for row in map(partial(_realigned, _realigner_for(sheet)), _rows_in(sheet)):
        try:
            listing.records.append(_contour(row))
        except BadRowError as error:
            listing.set_aside(Row(sheet, row.line, [row.text("lms_application_id")]), error)


def _is_header(columns: Collection[str]) -> bool:
    return {"lms_application_id", "transmitter_site", "0"} <= {*columns}


def _rows_in(sheet: Sheet) -> Iterator[Row]:
    """Yields the rows, with each that a line break has parted made whole again."""
    held, site = None, sheet.columns["transmitter_site"]
    for row in sheet.rows(may_recover=True):
        if held and ("^" in held.cells or _site_in(row) == site or len(held.cells) > MOST_POINTS):
            yield held
            held = None
        held = held.continued_by(row, "") if held else row
    yield from filter(None, [held])


def _realigner_for(sheet: Sheet) -> Realigner:
    """Makes a realigner for the columns before the site, of which only the service is text."""
    site, service = sheet.columns["transmitter_site"], sheet.columns.get("service")
    used = [sheet.columns["lms_application_id"]]
    return Realigner(site, "|", lambda at, text: at == service or text.isalnum(), used)


def _realigned(realigner: Realigner, row: Row) -> Row:
    site = _site_in(row)
    if site > row.sheet.columns["transmitter_site"] > row.sheet.columns["lms_application_id"]:
        found = realigner.readings(row.cells[:site])
        if found.is_sure:
            return Row(row.sheet, row.line, [*found.rows[0], *row.cells[site:]])
    return row


def _site_in(row: Row) -> int:
    return next((at for at, cell in enumerate(row.cells) if _POINT.fullmatch(cell)), -1)


def _contour(row: Row) -> SourceRecord:
    application_id = row.required("lms_application_id", str)
    if "^" not in row.cells:
        raise row.fault("points", "the row does not end in ^")
    points = list(filter(None, row.cells[row.sheet.columns["0"] : row.cells.index("^")]))
    if len(points) > MOST_POINTS:
        raise row.fault("points", f"it has {len(points)}; the limit is {MOST_POINTS}")
    try:
        lat_lon = np.array(
            [each.split(",") for each in (row.text("transmitter_site"), *points)], float
        )
        (lat, *_), (lon, *_) = lats, lons = lat_lon.T
    except ValueError as error:
        raise row.fault("points", "each must be a latitude and a longitude") from error
    lons = longitude_near(lons, lon)
    is_near = np.abs([lats - lat, (lons - lon) * np.cos(np.radians(lat))]) < FURTHEST_POINT_DEG
    if len(lats) <= LEAST_POINTS or not is_near.all() or abs(lat) > 90:
        raise row.fault("points", f"{LEAST_POINTS} or more are needed, all near the transmitter")
    if len(lats) <= sum(each in row.sheet.columns for each in _BEARINGS) and _has_gap(lats, lons):
        raise row.fault("points", "some are missing")
    if (outline := repaired(shapely.Polygon(np.column_stack([lons, lats])[1:]))).is_empty:
        raise row.fault("points", "they enclose no area")
    fields = {"application_id": application_id, "service": row.text("service").upper()[:8]}
    return SourceRecord(fields | {"latitude": float(lat), "longitude": float(lon)}, outline)


def _has_gap(lats: Floats, lons: Floats) -> bool:
    """Whether bearings are missing around the first point, which is the transmitter."""
    east = (lons[1:] - lons[0]) * np.cos(np.radians(lats[0]))
    bearings = np.sort(np.arctan2(east, lats[1:] - lats[0]))
    gaps = np.diff(bearings, append=bearings[0] + 2 * np.pi)
    return bool(gaps.max() > 1.5 * np.median(gaps))
