"""Look-ups from the outside: each is worked out apart from polls, and goes in the audit trail."""

import asyncio
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar, overload

from wsdb_directory.directory import Directory
from wsdb_history.grants.spans import Horizon, Span, time_of
from wsdb_history.lookups.answers import Findings, look_up
from wsdb_history.lookups.findings import FindingsFormat, written
from wsdb_history.lookups.questions import (
    GrantQuestion,
    GrantsRequest,
    LookUpRequest,
    Question,
    StationQuestion,
)
from wsdb_history.lookups.stations import look_up_station
from wsdb_history.lookups.timeline import timeline_of
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.access import audit
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.concurrency.workers import Lane, WorkerPool
from wsdb_runtime.errors import ForbiddenError, RefusalError
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.store import Store

T = TypeVar("T")

LOOK_UP = "look up grants"
LOOKING_UP = Lane(workers=2, cpu_s=20, niceness=5)
# A claim or a booking that was acknowledged a moment ago may still be on its way here.
ENTITLEMENT_WAIT_S, ENTITLEMENT_RETRY_S = 1.5, 0.25


class History(NamedTuple):
    """All that a worker process needs to read the history."""

    store: Store
    directory: Directory
    rules_name: str
    horizon: Horizon

    @classmethod
    def at(cls, clock: Clock, store: Store, directory: Directory, settings: Settings) -> "History":
        return cls(store, directory, settings.rules, Horizon.at(clock(), settings))

    @overload
    def question_of(self, asked: LookUpRequest) -> GrantQuestion: ...
    @overload
    def question_of(self, asked: GrantsRequest) -> Question: ...
    def question_of(self, asked: LookUpRequest | GrantsRequest) -> Question:
        """Checks a request and returns its question. A refusal goes in the audit trail."""
        try:
            return asked.question(self.horizon)
        except RefusalError as refusal:
            details = asked.model_dump(by_alias=True, include=set(GrantsRequest.model_fields))
            subject = f"{asked.lat}, {asked.lon}" if asked.lat is not None else details["callsign"]
            AuditedLookUp(LOOK_UP, subject or "", details).record(self.directory, refusal)
            raise

    def findings(self, caller: Principal, question: Question) -> Findings:
        with self.store.read() as connection:
            sources = connection, self.directory, rule_set(self.rules_name), self.horizon
            if isinstance(question, StationQuestion):
                return look_up_station(*sources, caller, question)
            return look_up(*sources, caller, question)

    def written_findings(
        self, caller: Principal, question: Question, format_name: FindingsFormat
    ) -> tuple[bytes, Findings]:
        """Returns the findings as a file, and again without their rows, which are large."""
        found = self.findings(caller, question)
        return written(found.grants, found.gaps, format_name), found._replace(grants=[], runs=[])

    def written_timeline(self, names: dict[str, str], span: Span) -> str:
        with self.store.read() as connection:
            found = timeline_of(connection, rule_set(self.rules_name), self.horizon, names, span)
        return found.model_dump_json(by_alias=True)


class AuditedLookUp(NamedTuple):
    action: str
    subject: str
    details: dict[str, object]

    @classmethod
    def of(cls, question: Question) -> "AuditedLookUp":
        details = {"radius_km": question.radius_km, **span_details(question.span)}
        if isinstance(question, StationQuestion):
            return cls(LOOK_UP, question.callsign, details)
        details |= {**question.centre._asdict(), "channel": question.channel}
        return cls(LOOK_UP, str(question.centre), details)

    def record(self, directory: Directory, refusal: RefusalError | None = None) -> None:
        details = self.details | ({"refused": str(refusal)} if refusal else {})
        directory.audit(audit.NewEntry(audit.actor.get(), self.action, self.subject, details))


def span_details(span: Span) -> dict[str, object]:
    return {"from": time_of(span.from_s), "to": time_of(span.to_s)}


class LookUps:
    def __init__(
        self, store: Store, directory: Directory, settings: Settings, clock: Clock
    ) -> None:
        self.store, self.directory, self._settings, self._clock = store, directory, settings, clock
        self._workers = WorkerPool("the look-up", [__name__], lanes=(LOOKING_UP,))

    @property
    def history(self) -> History:
        return History.at(self._clock, self.store, self.directory, self._settings)

    async def answer(self, entry: AuditedLookUp, work: Callable[..., T], *arguments: object) -> T:
        """Runs a look-up in a worker, and returns or refuses only once it is in the audit trail."""
        try:
            async with until_abandoned():
                result = await self._when_entitled(work, arguments)
        except RefusalError as refusal:
            await asyncio.to_thread(entry.record, self.directory, refusal)
            raise
        await asyncio.to_thread(entry.record, self.directory)
        return result

    async def apart(self, work: Callable[..., T], *arguments: object) -> T:
        """Runs some work in a worker process, within a look-up's limits."""
        return await self._workers.call(None, work, *arguments)

    async def _when_entitled(self, work: Callable[..., T], arguments: tuple[object, ...]) -> T:
        deadline = time.monotonic() + ENTITLEMENT_WAIT_S
        while True:
            try:
                return await self.apart(work, *arguments)
            except ForbiddenError:
                if time.monotonic() > deadline:
                    raise
            await asyncio.sleep(ENTITLEMENT_RETRY_S)
