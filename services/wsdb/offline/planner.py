"""Gives planning answers with no server, from a replica filled straight from ingestion's outbox."""

from collections.abc import Sequence
from datetime import datetime

from wsdb.installation import Installation
from wsdb.offline.stored_snapshot import stored_snapshot
from wsdb_engine.evaluator import Evaluator
from wsdb_engine.query import Query
from wsdb_engine.reference_evaluator import ReferenceEvaluator
from wsdb_engine.results import Powers
from wsdb_engine.timeline import stages
from wsdb_engine.zones import Zone
from wsdb_geo.terrain.provenance import site_provenance
from wsdb_planning.answers.answer import (
    PlanningAnswer,
    data_warnings,
    planning_answer,
    time_warnings,
)
from wsdb_planning.answers.question import Question
from wsdb_planning.answers.summary import AnswerSummary, summary_of
from wsdb_protection.coverage import needing_terrain, neighbourhood
from wsdb_rules.levels import duplex_gap_dbm, powers_dbm
from wsdb_runtime.clock import system_clock

PLACES_WORTH_COMPILING = 300  # the compiled evaluator takes about as long to load as these do


class Planner:
    """Answers from the data as it was when this was made. It is for use in one thread."""

    def __init__(self, installation: Installation) -> None:
        self.snapshot = stored_snapshot(installation)
        self.evaluator: Evaluator = ReferenceEvaluator(installation.rules, installation.terrain)

    def expect_places(self, count: int) -> None:
        """Changes to the compiled evaluator if that would save time. No answer changes."""
        if count >= PLACES_WORTH_COMPILING and isinstance(self.evaluator, ReferenceEvaluator):
            from wsdb_engine.compiled_evaluator import CompiledEvaluator  # slow to import

            self.evaluator = CompiledEvaluator(self.evaluator.rules, self.evaluator.terrain)

    def answer(self, question: Question) -> PlanningAnswer:
        query, evaluator, snapshot = question.query(), self.evaluator, self.snapshot
        now = system_clock()
        at = question.at or now
        with needing_terrain():
            explanation = evaluator.explain(query, self._zones(query, at), snapshot.opened)
        return planning_answer(
            evaluator.rules, snapshot, query, explanation, at, now, question.gain
        )

    def summary(self, question: Question) -> AnswerSummary:
        """Returns `summary_of` the answer, without working out its reasons where possible."""
        if question.fence is not None or question.gain is not None:
            return summary_of(self.answer(question))
        query, rules, snapshot = question.query(), self.evaluator.rules, self.snapshot
        now = system_clock()
        powers = self.powers(query, at := question.at or now)
        with needing_terrain():
            tiles = site_provenance(self.evaluator.terrain, query.position).tiles
        return AnswerSummary(
            *query.position,
            query.device_class,
            query.agl_m,
            round(powers.haat_m, 1),
            powers_dbm(rules, query.device_class, powers.levels),
            duplex_gap_dbm(rules, powers.levels),
            powers.needs_notice,
            snapshot.version,
            tiles,
            [
                *data_warnings(snapshot.is_demo, snapshot.is_stale(rules, now)),
                *time_warnings(at, now),
                *powers.warnings,
            ],
        )

    def powers(self, query: Query, at: datetime) -> Powers:
        """Returns the powers of `answer` without its reasons, which is much quicker."""
        with needing_terrain():
            return self.evaluator.powers(query, self._zones(query, at), self.snapshot.opened)

    def _zones(self, query: Query, at: datetime) -> Sequence[Zone]:
        (stage,) = stages(neighbourhood(self.snapshot, query), at)
        return stage.zones
