"""The plain evaluator. It loads at once, and is the one to read beside the regulation."""

from collections.abc import Sequence

from wsdb_engine.evaluator import Evaluator
from wsdb_engine.query import Query
from wsdb_engine.zones import Zone, incumbents_of
from wsdb_geo.earth import Position
from wsdb_geo.terrain.haat import Ground, ground_at
from wsdb_rules.incumbents import Incumbent


class ReferenceEvaluator(Evaluator):
    def ground(self, position: Position) -> Ground:
        self._check_has_terrain()
        return ground_at(self.terrain, position)

    def _incumbents(self, query: Query, zones: Sequence[Zone]) -> list[Incumbent]:
        return incumbents_of((zone, zone.shape.distance_km(query.position)) for zone in zones)
