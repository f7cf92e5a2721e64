"""Gives planning answers with no server, from a replica filled straight from ingestion's outbox."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from wsdb.installation import Installation
from wsdb.offline.stored_replica import stored_replica
from wsdb_engine.evaluator import Evaluator
from wsdb_engine.query import Query
from wsdb_engine.reference_evaluator import ReferenceEvaluator
from wsdb_engine.results import Powers
from wsdb_engine.timeline import stages
from wsdb_engine.zones import Zone
from wsdb_events.v1.protection_pb2 import ChangeFeed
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

if TYPE_CHECKING:
    from wsdb_planning.replay.past_data import PastData, PastVersions

PLACES_WORTH_COMPILING = 300  # the compiled evaluator takes about as long to load as these do


class Planner:
    """Answers from the data as it was when this was made. It is for use in one thread."""

    def __init__(
        self,
        installation: Installation,
        reopen: Callable[[], AbstractContextManager[Installation]] | None = None,
    ) -> None:
        """`reopen` reaches the stores again, for a planner that outlives `installation`."""
        self.reopen = reopen or (lambda: nullcontext(installation))
        self.replica = stored_replica(installation)
        self.snapshot = self.replica.snapshot()
        self.evaluator: Evaluator = ReferenceEvaluator(installation.rules, installation.terrain)
        self._past: PastData | None = None
        self._versions: PastVersions | None = None

    def as_of(self, at: datetime, version: int | None = None) -> "Planner":
        """Returns a planner for which it is a past moment, with the data then in force."""
        from wsdb_ingestion.archive import StoredArchive  # slow to import
        from wsdb_planning.replay.past_data import PastVersions, check_is_past, past_data
        from wsdb_protection.setups import setup_of

        check_is_past(at, system_clock())
        rules, terrain = self.evaluator.rules, self.evaluator.terrain
        self._versions = versions = self._versions or PastVersions()
        with self.reopen() as installation:
            archive = StoredArchive(installation.store("ingestion"), rules, lambda: terrain)
            moment, then = archive.moment(at, version), copy(self)
            kept = versions.kept(moment)
            then.snapshot = kept or versions.rebuild(archive, self.replica.fork(), moment)
        then._past = past_data(moment, then.snapshot, setup_of(rules, terrain))
        return then

    def revised(self, change: ChangeFeed) -> "Planner":
        """Returns a planner with the data as a change would leave it."""
        later = copy(self)
        later.snapshot = self.replica.fork().revise(change)
        return later

    def clock(self) -> datetime:
        return self._past.at if self._past else system_clock()

    def warnings(self, at: datetime) -> list[str]:
        """Returns the warnings that every answer about this time carries."""
        snapshot, now = self.snapshot, self.clock()
        return [
            *(self._past.warnings if self._past else ()),
            *data_warnings(snapshot.is_demo, snapshot.is_stale(self.evaluator.rules, now)),
            *time_warnings(at, now),
        ]

    def expect_places(self, count: int) -> None:
        """Changes to the compiled evaluator if that would save time. No answer changes."""
        if count >= PLACES_WORTH_COMPILING and isinstance(self.evaluator, ReferenceEvaluator):
            from wsdb_engine.compiled_evaluator import CompiledEvaluator  # slow to import

            self.evaluator = CompiledEvaluator(self.evaluator.rules, self.evaluator.terrain)

    def answer(self, question: Question) -> PlanningAnswer:
        return self.explain(question.query(), question.at or self.clock(), question.gain)

    def explain(self, query: Query, at: datetime, gain_dbi: float | None = None) -> PlanningAnswer:
        evaluator, snapshot, now = self.evaluator, self.snapshot, self.clock()
        with needing_terrain():
            explanation = evaluator.explain(query, self._zones(query, at), snapshot.opened)
        answer = planning_answer(evaluator.rules, snapshot, query, explanation, at, now, gain_dbi)
        return self._past.dated(answer) if self._past else answer

    def summary(self, question: Question) -> AnswerSummary:
        """Returns `summary_of` the answer, without working out its reasons where possible."""
        if question.fence is not None or question.gain is not None:
            return summary_of(self.answer(question))
        query, rules, snapshot = question.query(), self.evaluator.rules, self.snapshot
        powers = self.powers(query, at := question.at or self.clock())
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
            [*self.warnings(at), *powers.warnings],
        )

    def powers(self, query: Query, at: datetime) -> Powers:
        """Returns the powers of `answer` without its reasons, which is much quicker."""
        with needing_terrain():
            return self.evaluator.powers(query, self._zones(query, at), self.snapshot.opened)

    def schedule(self, query: Query) -> list[Powers]:
        """Returns the powers that hold at some time in a device's schedule from now."""
        evaluator, opened = self.evaluator, self.snapshot.opened
        hours = timedelta(seconds=evaluator.rules.recheck.schedule_s)
        coming = stages(neighbourhood(self.snapshot, query), self.clock(), hours)
        zone_sets = {each.digest: each.zones for each in coming}.values()
        with needing_terrain():
            if query.fence:
                return evaluator.powers_in_turn(query, zone_sets, opened)
            return [evaluator.powers(query, zones, opened) for zones in zone_sets]

    def _zones(self, query: Query, at: datetime) -> Sequence[Zone]:
        if self._past:
            self._past.check_terrain(query)
        (stage,) = stages(neighbourhood(self.snapshot, query), at)
        return stage.zones
