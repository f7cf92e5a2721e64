"""Names the rules and terrain that answers rest on, so that a replay can tell if they differ."""

from wsdb_events.v1.protection_pb2 import Setup, SetupTile
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_rules.ruleset import RuleSet


def setup_of(rules: RuleSet, terrain: Terrain) -> Setup:
    tiles = [
        SetupTile(
            name=tile.path.name,
            digest=prepared.digest,
            south=tile.north - tile.lat_step * (tile.rows - 1),
            north=tile.north,
            west=tile.west,
            east=tile.west + tile.lon_step * (tile.columns - 1),
        )
        for tile, prepared in terrain.prepared.items()
        if prepared.is_ready
    ]
    return Setup(rules=rules.name, rules_digest=rules.digest, tiles=tiles)
