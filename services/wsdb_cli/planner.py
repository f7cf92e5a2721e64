"""Planning answers with no server: the same replica, filled straight from ingestion's outbox."""

from wsdb_availability.assessor import Assessor
from wsdb_availability.planning import PlanningAnswer, planning_answer
from wsdb_availability.protection import ProtectionReplica
from wsdb_availability.questions import Question
from wsdb_availability.timeline import stages
from wsdb_cli.site import Site
from wsdb_runtime import outbox
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.events import UnreadableEventError, unseal
from wsdb_runtime.topics import PROTECTION


class Planner:
    def __init__(self, site: Site) -> None:
        replica = ProtectionReplica(site.rules)
        with site.store("ingestion").read() as connection:
            records = outbox.read_after(connection, 0, [PROTECTION.name], limit=None)
        try:
            for _, record in records:
                replica.apply(unseal(PROTECTION, record))
        except UnreadableEventError as error:
            message = f"a stored protected entity cannot be read: {error}"
            raise UnavailableError("unreadable-data", message) from error
        self.snapshot = replica.snapshot()
        self.assessor = Assessor(site.rules, site.terrain)

    def answer(self, question: Question) -> PlanningAnswer:
        query, assessor, snapshot = question.query(), self.assessor, self.snapshot
        at = question.at or system_clock()
        (stage,) = stages(assessor.neighbourhood(snapshot, query), at)
        assessment = assessor.assess(query, stage.zones, snapshot.opened)
        return planning_answer(
            assessor.rules, snapshot, query, assessment, at, system_clock(), question.gain
        )
