"""The decision: a query and the zones around it go in, and powers and their reasons come out.

It has no event loop, HTTP or store. Two evaluators stand behind one interface:

    evaluator = ReferenceEvaluator(rule_set(), Terrain.from_folder(Path("terrain")))
    query = Query(Position(39.39, -101.05), DeviceClass.FIXED, agl_m=30)
    evaluator.explain(query, zones).grants.channels

`CompiledEvaluator` gives the same answers far sooner, but takes a second to load.
"""

from typing import TYPE_CHECKING

from wsdb_engine.evaluator import Evaluator
from wsdb_engine.query import Query
from wsdb_engine.reference_evaluator import ReferenceEvaluator
from wsdb_engine.results import Explanation, Measurements, Powers
from wsdb_engine.timeline import Stage, stages
from wsdb_engine.zone_index import Neighbourhood, ZoneIndex
from wsdb_engine.zones import Zone, ZoneOwner, zones_named_by_the_rules

if TYPE_CHECKING:
    from wsdb_engine.compiled_evaluator import CompiledEvaluator

__all__ = [
    "CompiledEvaluator",
    "Evaluator",
    "Explanation",
    "Measurements",
    "Neighbourhood",
    "Powers",
    "Query",
    "ReferenceEvaluator",
    "Stage",
    "Zone",
    "ZoneIndex",
    "ZoneOwner",
    "stages",
    "zones_named_by_the_rules",
]


def __getattr__(name: str) -> object:
    if name != "CompiledEvaluator":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from wsdb_engine.compiled_evaluator import CompiledEvaluator  # Numba is slow to import

    return CompiledEvaluator
