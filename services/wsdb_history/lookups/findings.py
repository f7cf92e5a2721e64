"""What a look-up finds, and how it is written as CSV and GeoJSON."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Literal

import h3
import msgspec

from wsdb_history.grants.gaps import HistoryGap
from wsdb_rules.incumbents import Relation
from wsdb_runtime.files.sheets import csv_text

FindingsFormat = Literal["json", "csv", "geojson"]


class FoundGrant(msgspec.Struct, kw_only=True, rename={"start": "from", "end": "to"}):
    """One device's grant of one channel, for as long as it stayed the same.

    Where the caller may not know which devices they are, it is a count of those in a `cell`
    instead. It then has the cell's centre, their highest power, and no FCC ID or serial number.
    """

    fcc_id: str | None = None
    serial: str | None = None
    lat: float
    lon: float
    distance_km: float
    channel: int
    relation: Relation | None
    max_eirp_dbm: float
    peak_eirp_dbm: float
    start: datetime
    end: datetime
    data_version: int | None = None
    last_poll: datetime | None = None
    device_class: str | None = None
    height_m: float | None = None
    has_fence: bool = False
    has_reported_use: bool = False
    used_eirp_dbm: float | None = None
    account: str | None = None
    owner_name: str | None = None
    contact_phone: str | None = None
    contact_email: str | None = None
    count: int = 1
    cell: str | None = None


COLUMNS = [each.encode_name for each in msgspec.structs.fields(FoundGrant)]


def written(
    grants: Sequence[FoundGrant], gaps: Sequence[HistoryGap], format_name: FindingsFormat
) -> bytes:
    if format_name == "json":
        return msgspec.json.encode(grants)
    rows = msgspec.to_builtins(grants)
    if format_name == "csv":
        return csv_text(COLUMNS, rows).encode()
    features = [
        {"type": "Feature", "geometry": _geometry(each), "properties": each} for each in rows
    ]
    missing = [each.model_dump(mode="json") for each in gaps]
    return msgspec.json.encode({"type": "FeatureCollection", "features": features, "gaps": missing})


def _geometry(row: dict[str, Any]) -> dict[str, object]:
    if not row["cell"]:
        return {"type": "Point", "coordinates": [row["lon"], row["lat"]]}
    ring = [[round(lon, 5), round(lat, 5)] for lat, lon in h3.cell_to_boundary(row["cell"])]
    return {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
