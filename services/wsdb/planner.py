"""Planning answers with no server: the same replica, filled straight from ingestion's outbox."""

from wsdb.installation import Installation
from wsdb_availability.coverage import needing_terrain, neighbourhood
from wsdb_availability.planning.answer import PlanningAnswer, planning_answer
from wsdb_availability.planning.question import Question
from wsdb_availability.replicas.protection import ProtectionReplica
from wsdb_engine.reference_evaluator import ReferenceEvaluator
from wsdb_engine.timeline import stages
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.events import UnreadableEventError, unseal
from wsdb_runtime.messaging.topics import PROTECTION
from wsdb_runtime.storage import outbox


class Planner:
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
        self.evaluator = ReferenceEvaluator(installation.rules, installation.terrain)

    def answer(self, question: Question) -> PlanningAnswer:
        query, evaluator, snapshot = question.query(), self.evaluator, self.snapshot
        at = question.at or system_clock()
        (stage,) = stages(neighbourhood(snapshot, query), at)
        with needing_terrain():
            explanation = evaluator.explain(query, stage.zones, snapshot.opened)
        return planning_answer(
            evaluator.rules, snapshot, query, explanation, at, system_clock(), question.gain
        )
