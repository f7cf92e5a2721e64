"""What a station radiates. Advice predicts its signal from this, and no grant rests on it."""

import numpy as np

from wsdb_events.v1.protection_pb2 import Emission
from wsdb_ingestion.records import Fields
from wsdb_ingestion.zones.station_contours import (
    ASSUMED_MAST_M,
    TALLEST_MAST_M,
    erp_by_bearing_kw,
    station_of,
)


def emission_of(fields: Fields) -> Emission | None:
    """It has the same fallbacks as the contour. A station that came as only a contour has none."""
    if "antenna_pattern" not in fields:
        return None
    station = station_of(fields)
    erp_kw = erp_by_bearing_kw(station, [])
    below_peak_db = 10 * np.log10(erp_kw.max() / erp_kw)
    quarters = np.rint(4 * below_peak_db).clip(max=255).astype(np.uint8)
    agl_m = station.agl_m if 0 < (station.agl_m or 0) <= TALLEST_MAST_M else None
    if agl_m is None and station.amsl_m is None:
        agl_m = max(station.haat_m or 0, 0) or ASSUMED_MAST_M
    return Emission(
        peak_erp_kw=erp_kw.max(),
        pattern_quarter_db=quarters.tobytes() if quarters.any() else b"",
        amsl_m=station.amsl_m,
        agl_m=agl_m,
    )
