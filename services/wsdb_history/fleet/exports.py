"""A fleet as a file."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Literal

import msgspec
import sqlalchemy as sa

from wsdb_history.fleet.listing import FleetDevice, device_rows
from wsdb_history.fleet.reasons import state_reasons
from wsdb_history.fleet.selection import FleetFilter, Selection
from wsdb_history.grants.losses import standing_losses
from wsdb_runtime.files.sheets import csv_text
from wsdb_runtime.storage.store import Store

ExportFormat = Literal["csv", "geojson"]
MEDIA_TYPES: dict[ExportFormat, str] = {"csv": "text/csv", "geojson": "application/geo+json"}
_DEVICE_COLUMNS = list(FleetDevice.model_fields)
COLUMNS = [*_DEVICE_COLUMNS, "reason", "lost_channels", "reduced_channels", "loss_reasons"]

Fields = dict[str, Any]


def fleet_file(
    store: Store,
    selection: Selection,
    wanted: FleetFilter,
    file_format: ExportFormat,
    limit: int | None = None,
) -> bytes:
    with store.read() as connection:
        losses = standing_losses(connection, wanted.account)
        rows = device_rows(connection, selection, wanted, limit=limit, with_facts=True)
        devices = (_fields(selection, row, losses.get(row.key, ())) for row in rows)
        if file_format == "csv":
            return csv_text(COLUMNS, map(_cells, devices)).encode()
        features = list(map(_feature, devices))
    return msgspec.json.encode({"type": "FeatureCollection", "features": features})


def _fields(selection: Selection, row: sa.Row[Any], losses: Sequence[sa.Row[Any]]) -> Fields:
    device = dict(zip(_DEVICE_COLUMNS, row, strict=False))
    if device["haat_m"] is not None:
        device["haat_m"] = round(device["haat_m"], 1)
    return device | {
        "reason": next(state_reasons(selection, row)).text,
        "lost_channels": [each.channel for each in losses if not each.remaining_dbm],
        "reduced_channels": [each.channel for each in losses if each.remaining_dbm],
        "loss_reasons": "; ".join(dict.fromkeys(each.reason for each in losses)),
    }


def _cells(device: Fields) -> Fields:
    seen: datetime | None = device["last_seen_at"]
    return device | {
        "last_seen_at": seen and seen.isoformat().replace("+00:00", "Z"),
        "has_lost_channels": "true" if device["has_lost_channels"] else "false",
        "lost_channels": ", ".join(map(str, device["lost_channels"])),
        "reduced_channels": ", ".join(map(str, device["reduced_channels"])),
    }


def _feature(device: Fields) -> Fields:
    point = {"type": "Point", "coordinates": [device.pop("lon"), device.pop("lat")]}
    return {"type": "Feature", "geometry": point, "properties": device}
