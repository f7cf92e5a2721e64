"""15.712(d)(2): land mobile base stations that operate under a waiver."""

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.kinds.declaration import EntityKind
from wsdb_ingestion.layouts.columns import CALLSIGN, CHANNEL, Layout, position_columns
from wsdb_ingestion.records import SourceRecord
from wsdb_ingestion.zones.messages import point_zone, position_in
from wsdb_rules.ruleset import RuleSet


def _from_record(_rules: RuleSet, _terrain: Terrain, record: SourceRecord) -> pb.ProtectedEntity:
    site = position_in(record.fields)
    return pb.ProtectedEntity(
        name=record.fields["callsign"],
        channel=record.fields["channel_number"],
        zones=[point_zone(pb.ZONE_KIND_LAND_MOBILE_WAIVER, site)],
        land_mobile_site=pb.LandMobileSite(site=site),
    )


LAND_MOBILE = EntityKind(
    "land-mobile",
    Layout(
        "mobile_radio_base_station.csv",
        ("channel_number", "latitude"),
        position_columns() | CHANNEL | CALLSIGN,
    ),
    _from_record,
)
