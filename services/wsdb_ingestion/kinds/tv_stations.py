"""15.712(a): TV stations, which are protected within their contours."""

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion import records
from wsdb_ingestion.emissions import emission_of
from wsdb_ingestion.kinds.declaration import EntityKind
from wsdb_ingestion.layouts import cells
from wsdb_ingestion.layouts.columns import CALLSIGN, Layout, position_columns
from wsdb_ingestion.records import DOUBTS, TILT_COLUMNS, SourceRecord
from wsdb_ingestion.zones.messages import contour_zone, position_in
from wsdb_ingestion.zones.station_contours import Contour, contour_of, station_of
from wsdb_rules.ruleset import RuleSet

STATION_LAYOUT = Layout(
    "fcc_tv_station.csv",
    ("service_type", "channel"),
    {"facility_id": cells.identifier}
    | position_columns()
    | {"file_number": cells.text, "channel": cells.channel, "service_type": cells.name}
    | {"country_code": cells.country, "state": cells.text, "city": cells.text}
    | CALLSIGN
    | dict.fromkeys(("height_agl", "height_aat", "height_amsl"), cells.quantity(-3000, 7000))
    | {"erp_kw": cells.quantity(1e-9, 10_000)}
    # Worked out afresh for the export: Canadian rows give a channel's edge as its centre.
    | dict.fromkeys(("eirp_dbm", "centre_frequency_hz", "bandwidth_hz"), lambda _row, _column: None)
    | {"antenna_rotation": cells.quantity(-720, 720), "antenna_pattern": cells.pattern},
    also_needs=("erp_kw", "height_amsl"),
)


def _from_record(rules: RuleSet, terrain: Terrain, record: SourceRecord) -> pb.ProtectedEntity:
    fields, outline = record.fields, record.outline
    contour = Contour(outline, ()) if outline else contour_of(rules, terrain, station_of(fields))
    return pb.ProtectedEntity(
        name=fields["callsign"],
        channel=fields["channel"],
        zones=[contour_zone(fields["country_code"], contour.outline)],
        caveat="; ".join([*fields.get(DOUBTS, ()), *contour.fallbacks]),
        tv_station=pb.TvStation(
            facility_id=fields["facility_id"],
            country=fields["country_code"],
            service=fields.get("service_type"),
            site=position_in(fields),
            erp_kw=fields.get("erp_kw"),
            application_id=fields.get("application_id", "").upper(),
            emission=emission_of(fields),
            **{name: fields[name] for name in TILT_COLUMNS if name in fields},
        ),
    )


TV_STATION = EntityKind(records.TV_STATION, STATION_LAYOUT, _from_record)
