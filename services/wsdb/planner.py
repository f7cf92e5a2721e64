"""Planning answers with no server: the same replica, filled straight from ingestion's outbox."""

from collections.abc import Sequence
from datetime import datetime

from wsdb.installation import Installation
from wsdb_availability.coverage import needing_terrain, neighbourhood
from wsdb_availability.planning.answer import PlanningAnswer, planning_answer
from wsdb_availability.planning.question import Question
from wsdb_availability.replicas.protection import ProtectionReplica
from wsdb_engine.evaluator import Evaluator
from wsdb_engine.query import Query
from wsdb_engine.reference_evaluator import ReferenceEvaluator
from wsdb_engine.results import Powers
from wsdb_engine.timeline import stages
from wsdb_engine.zones import Zone
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.events import UnreadableEventError, unseal
from wsdb_runtime.messaging.topics import PROTECTION
from wsdb_runtime.storage import outbox

PLACES_WORTH_COMPILING = 300  # the compiled evaluator takes about as long to load as these do


class Planner:
    """Answers from the data as it was when this was made. It is for use in one thread."""

    def __init__(self, installation: Installation) -> None:
        replica = ProtectionReplica(installation.rules)
        with installation.store("ingestion").read() as connection:
            records = outbox.read_after(connection, 0, [PROTECTION.name], limit=None)
        try:
            for _, record in records:
                replica.apply(unseal(PROTECTION, record))
        except UnreadableEventError as error:
            message = f"a stored protected entity cannot be read: {error}"
            raise UnavailableError("unreadable-data", message) from error
        self.snapshot = replica.snapshot()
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

    def powers(self, query: Query, at: datetime) -> Powers:
        """The powers of `answer` without its reasons, which is much quicker."""
        with needing_terrain():
            return self.evaluator.powers(query, self._zones(query, at), self.snapshot.opened)

    def _zones(self, query: Query, at: datetime) -> Sequence[Zone]:
        (stage,) = stages(neighbourhood(self.snapshot, query), at)
        return stage.zones
