"""What is stored and versioned like a protected entity, but has no zones of its own."""

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion import records
from wsdb_ingestion.kinds.declaration import EntityKind
from wsdb_ingestion.records import SourceRecord
from wsdb_ingestion.zones.messages import position_in
from wsdb_rules.ruleset import RuleSet


def _fcc_contour(_rules: RuleSet, _terrain: Terrain, record: SourceRecord) -> pb.ProtectedEntity:
    assert record.outline is not None
    fields = record.fields
    station = pb.TvStation(
        site=position_in(fields),
        service=fields.get("service"),
        unclipped_contour=record.outline.wkb,
    )
    return pb.ProtectedEntity(name=fields["application_id"].upper(), tv_station=station)


def _boundary(_rules: RuleSet, _terrain: Terrain, record: SourceRecord) -> pb.ProtectedEntity:
    assert record.outline is not None
    return pb.ProtectedEntity(name="US", boundary=pb.Boundary(geometry=record.outline.wkb))


FCC_CONTOUR = EntityKind(records.FCC_CONTOUR, from_record=_fcc_contour)
BOUNDARY = EntityKind(records.BOUNDARY, from_record=_boundary)
OPENED_BAND = EntityKind(records.OPENED_BAND)
