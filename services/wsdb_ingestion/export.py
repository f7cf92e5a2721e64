"""Contours as GeoJSON."""

from collections.abc import Iterator

import msgspec
import shapely

from wsdb_ingestion import catalogue
from wsdb_ingestion.entities import whole_contour
from wsdb_ingestion.records import Kind
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.store import Store

DECIMAL_PLACES = 6  # about 10 cm


def contours_geojson(store: Store) -> Iterator[bytes]:
    """Foreign contours are whole: the border limits their protection, not their service."""
    with store.read() as connection:
        version = catalogue.latest_version(connection)
        stations = catalogue.load_entities(connection)[Kind.TV_STATION]
    if not version or not stations:
        raise NotFoundError("no-stations", "no TV stations are loaded; run `wsdb import` first")

    head = {"type": "FeatureCollection", "data_version": version.number, "demo": version.is_demo}
    yield msgspec.json.encode(head)[:-1] + b',"features":[\n'
    for index, station in enumerate(stations):
        record = station.tv_station
        ring = shapely.get_coordinates(whole_contour(station)).round(DECIMAL_PLACES)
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
                "fallback": station.caveat or None,
            },
            "geometry": {"type": "Polygon", "coordinates": [ring.tolist()]},
        }
        yield (b",\n" if index else b"") + msgspec.json.encode(feature)
    yield b"\n]}\n"
