"""15.715(m): the public export, in the layout that `wsdb import` reads."""

import math
from collections.abc import Iterable, Iterator

import msgspec
import shapely

from wsdb_ingestion.catalogue import Catalogue, StoredEntity
from wsdb_ingestion.kinds import KINDS, LAYOUTS
from wsdb_ingestion.records import TILT_COLUMNS, TV_STATION, Fields
from wsdb_ingestion.tables import entities
from wsdb_ingestion.zones.messages import whole_contour
from wsdb_rules.channels import CHANNEL_WIDTH_HZ, edges_hz
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.files.sheets import csv_text
from wsdb_runtime.storage.store import Store

DECIMAL_PLACES = 6  # about 10 cm
DIPOLE_KW_AS_DBM = 62.15
DRAWN_FILE = "drawn_contours.geojson"  # the stations that came as a contour, with no ERP or height

_FILES = {
    file.file_name: (kind.name, file.columns)
    for kind in KINDS.values()
    if (file := kind.export_file)
}
FILE_NAMES = (*_FILES, DRAWN_FILE)


def public_file(store: Store, name: str) -> str:
    """The text of one file of the export. It is made from the entities' rows, never their zones."""
    if name not in FILE_NAMES:
        raise NotFoundError("no-such-file", f"the export has {', '.join(FILE_NAMES)}")
    kind, columns = _FILES.get(name, (TV_STATION, ()))
    with store.read() as connection:
        in_force = Catalogue(connection).in_force(entities.c.kind == kind)
    if name == DRAWN_FILE:
        drawn = [each for each in in_force if not each.entity.tv_station.service]
        return b"".join(_collection(drawn, {})).decode() if drawn else ""
    rows = [row for each in in_force for row in each.rows]
    if kind == TV_STATION:
        rows = [row | _derived_columns(row) for row in rows if "service_type" in row]
    # Columns that WaveDB's layout lacks are added only when some record has them.
    for group in (TILT_COLUMNS, LAYOUTS[kind].added_texts if kind in LAYOUTS else ()):
        columns += group * any(name in row for row in rows for name in group)
    return csv_text(columns, rows)


def contours_geojson(store: Store) -> Iterator[bytes]:
    """Every station's contour as GeoJSON, in pieces. Foreign ones are not cut at the border."""
    with store.read() as connection:
        catalogue = Catalogue(connection)
        version = catalogue.latest()
        stations = catalogue.in_force(entities.c.kind == TV_STATION)
    if not version or not stations:
        raise NotFoundError("no-stations", "no TV stations are loaded; run `wsdb import` first")
    return _collection(stations, {"data_version": version.number, "demo": version.is_demo})


def _collection(stations: Iterable[StoredEntity], members: dict[str, object]) -> Iterator[bytes]:
    yield msgspec.json.encode({"type": "FeatureCollection", **members})[:-1] + b',"features":[\n'
    for index, station in enumerate(stored.entity for stored in stations):
        record = station.tv_station
        outline = shapely.transform(whole_contour(station), lambda xy: xy.round(DECIMAL_PLACES))
        is_the_fccs = record.computed_contour and not record.is_fcc_contour_added
        feature = {
            "type": "Feature",
            "id": station.id,
            "properties": {
                "callsign": station.name,
                "channel": station.channel,
                "country": record.country,
                "facility_id": record.facility_id,
                "service": record.service,
                "erp_kw": record.erp_kw or None,
                "lat": record.site.lat,
                "lon": record.site.lon,
                "fallback": None if is_the_fccs else station.caveat or None,
            }
            | {name: getattr(record, name) for name in TILT_COLUMNS if record.HasField(name)},
            "geometry": msgspec.Raw(shapely.to_geojson(outline)),
        }
        yield (b",\n" if index else b"") + msgspec.json.encode(feature)
    yield b"\n]}\n"


def _derived_columns(station: Fields) -> Fields:
    erp_kw = station["erp_kw"]
    return {
        "eirp_dbm": round(10 * math.log10(erp_kw) + DIPOLE_KW_AS_DBM, 4) if erp_kw else None,
        "centre_frequency_hz": sum(edges_hz(station["channel"])) // 2,
        "bandwidth_hz": float(CHANNEL_WIDTH_HZ),
    }
