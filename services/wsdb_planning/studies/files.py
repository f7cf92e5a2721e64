"""Writes a study's counties as CSV and as GeoJSON. Each file also says what was asked."""

from typing import Any

import msgspec

from wsdb_geo.places.counties import county_outlines
from wsdb_planning.studies.answer import StudiedCounty, Study
from wsdb_runtime.files.sheets import csv_text

_COUNTY_COLUMNS = (
    *("fips", "name", "state", "lat", "lon", "population"),
    *("population_served", "population_unserved", "mean_channels"),
    *("population_without_terrain", "population_outside_coverage"),
)
_AGAINST_COLUMNS = "population_served", "population_unserved", "mean_channels"
_QUESTION_COLUMNS = "rules", "against_rules", "device", "height_m", "band", "min_eirp_dbm"


def study_csv(study: Study) -> str:
    """Gives a row for each county. Every row ends with the question and its data."""
    basis = {name: own for name in _QUESTION_COLUMNS if (own := getattr(study, name)) is not None}
    checked_at = study.data.stations_checked_at
    basis |= {
        "data_version": study.data.data_version,
        "stations_checked_on": checked_at and checked_at.date(),
        "population_files": " ".join(study.data.population_files),
        "demo": str(study.demo).lower(),
    }
    rows = [_columns_of(each) | basis for each in study.counties]
    return csv_text(list(rows[0]), rows)


def study_geojson(study: Study) -> bytes:
    """Gives a feature for each county, and the rest of the study as the member `study`.

    A county that is newer than the bundled map is a point.
    """
    outlines = county_outlines()
    features = [
        {
            "type": "Feature",
            "id": each.fips,
            "properties": _columns_of(each),
            "geometry": msgspec.Raw(outlines[each.fips])
            if each.fips in outlines
            else {"type": "Point", "coordinates": [each.lon, each.lat]},
        }
        for each in study.counties
    ]
    rest = msgspec.structs.asdict(study)
    del rest["counties"]
    return msgspec.json.encode({"type": "FeatureCollection", "study": rest, "features": features})


def _columns_of(county: StudiedCounty) -> dict[str, Any]:
    columns = {name: getattr(county, name) for name in _COUNTY_COLUMNS}
    if against := county.against:
        columns |= {f"against_{name}": getattr(against, name) for name in _AGAINST_COLUMNS}
        columns["population_gained"] = against.population_gained
        columns["population_lost"] = against.population_lost
    return columns
