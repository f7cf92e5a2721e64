"""Sets up advice inside the planning service, with predictions in worker processes."""

from datetime import datetime

from wsdb_planning.advice.context import AdviceContext
from wsdb_planning.advice.runners import InWorkers
from wsdb_protection.answers import Answers
from wsdb_protection.replica import Snapshot
from wsdb_runtime.clock import Clock


class Adviser:
    def __init__(self, answers: Answers, clock: Clock) -> None:
        self._evaluator, self._clock = answers.evaluator, clock
        self.workers = InWorkers(answers.terrain)

    def context(self, snapshot: Snapshot, at: datetime | None = None) -> AdviceContext:
        now = self._clock()
        return AdviceContext(snapshot, self._evaluator, self.workers, now, at or now)
