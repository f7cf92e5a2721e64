"""Records what the other services tell the registry about plans."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC

from wsdb_directory.plans import NoticeState
from wsdb_events.v1 import plans_pb2 as pb
from wsdb_registry import tables
from wsdb_registry.plans.rounds import CLOSED_STATES, accept_assessment, mark_given
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.clock import Clock
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.storage.store import Store, upsert


@dataclass(frozen=True)
class PlanHandlers:
    store: Store
    rules: RuleSet
    clock: Clock

    def on_assessments(self, events: Sequence[Event[pb.PlanAssessment]]) -> None:
        with self.store.write() as connection:
            for event in events:
                with event.in_trace():
                    accept_assessment(connection, self.rules, event.message, self.clock())

    def on_notices(self, events: Sequence[Event[pb.NoticeProgress]]) -> None:
        with self.store.write() as connection:
            for event in events:
                notice = event.message
                state = NoticeState[pb.NoticeState.Name(notice.state).removeprefix("NOTICE_STATE_")]
                if state is NoticeState.GIVEN:
                    given = notice.given_at.ToDatetime(UTC), notice.given_to, notice.method
                    with event.in_trace():
                        mark_given(connection, self.rules, notice.notice_id, *given, self.clock())
                    continue
                change = (
                    tables.notices.update().filter_by(id=notice.notice_id).values(state=state.value)
                )
                connection.execute(change.where(tables.notices.c.state.not_in(CLOSED_STATES)))

    def on_inquiries(self, events: Sequence[Event[pb.Inquiry]]) -> None:
        with self.store.write() as connection:
            for inquiry in (event.message for event in events):
                row: dict[str, object] = {
                    "id": inquiry.id,
                    "plan_id": inquiry.plan_id,
                    "callsign": inquiry.callsign,
                    "question": inquiry.question,
                    "asked_at": inquiry.asked_at.ToDatetime(UTC),
                }
                if inquiry.answer:  # so that the question, coming again, does not erase it
                    row |= {
                        "answer": inquiry.answer,
                        "answered_at": inquiry.answered_at.ToDatetime(UTC),
                    }
                upsert(connection, tables.inquiries, [row])
