"""A fleet as a file."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, Literal

import msgspec
import sqlalchemy as sa

from wsdb_history.fleet.listing import FleetDevice, device_rows
from wsdb_history.fleet.selection import FleetFilter, Selection
from wsdb_runtime.files.sheets import csv_text
from wsdb_runtime.storage.store import Store

ExportFormat = Literal["csv", "geojson"]
MEDIA_TYPES: dict[ExportFormat, str] = {"csv": "text/csv", "geojson": "application/geo+json"}
COLUMNS = list(FleetDevice.model_fields)

Fields = dict[str, Any]


def fleet_file(
    store: Store, selection: Selection, wanted: FleetFilter, file_format: ExportFormat
) -> bytes:
    with store.read() as connection:
        rows = device_rows(connection, selection, wanted)
        return as_csv(rows) if file_format == "csv" else as_geojson(rows)


def as_csv(rows: Iterable[sa.Row[Any]]) -> bytes:
    return csv_text(COLUMNS, (_cells(_fields(row)) for row in rows)).encode()


def as_geojson(rows: Iterable[sa.Row[Any]]) -> bytes:
    features = [_feature(_fields(row)) for row in rows]
    return msgspec.json.encode({"type": "FeatureCollection", "features": features})


def _fields(row: sa.Row[Any]) -> Fields:
    device = dict(zip(COLUMNS, row, strict=True))
    if device["haat_m"] is not None:
        device["haat_m"] = round(device["haat_m"], 1)
    return device


def _cells(device: Fields) -> Fields:
    seen: datetime | None = device["last_seen_at"]
    return device | {
        "last_seen_at": seen and seen.isoformat().replace("+00:00", "Z"),
        "has_lost_channels": "true" if device["has_lost_channels"] else "false",
    }


def _feature(device: Fields) -> Fields:
    point = {"type": "Point", "coordinates": [device.pop("lon"), device.pop("lat")]}
    return {"type": "Feature", "geometry": point, "properties": device}
