"""15.715(i): anyone with a key may dispute a record, and an administrator settles it."""

import secrets
from datetime import datetime
from typing import Annotated, Any, Literal

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, Field, StringConstraints

from wsdb_ingestion.catalogue import Baseline, Catalogue, StoredEntity
from wsdb_ingestion.importing.corrections import Corrections, add_correction
from wsdb_ingestion.importing.pipeline import Outcome, numbered, with_change
from wsdb_ingestion.importing.revisions import revise
from wsdb_ingestion.kinds import KINDS, LAYOUTS
from wsdb_ingestion.layouts.columns import Layout
from wsdb_ingestion.record_changes import read_changes
from wsdb_ingestion.records import DOUBTS, PEER, REGISTERED, Fields, SourceRecord
from wsdb_ingestion.registrations.registration_store import RegistrationStore
from wsdb_ingestion.tables import entities, error_reports
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import ONE_LINE, Line
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import ConflictError, InvalidInputError, NotFoundError
from wsdb_runtime.files.sheets import Row
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.paging import Page, owned_by

MOST_OPEN_REPORTS = 100  # for each account
MOST_VALUE_CHARACTERS = 5000  # an antenna pattern with a point for each degree

Decision = Literal["corrected", "removed", "rejected"]
Value = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=MOST_VALUE_CHARACTERS, pattern=ONE_LINE),
]
Changes = Annotated[
    dict[Line, Value | int | float | None],
    Field(
        max_length=100,
        description="The right values, by plain names or the export's, with any units",
        examples=[{"latitude": "39 14 31 N", "ERP": "250 W", "HAAT": "1200 ft"}],
    ),
]


class Complaint(BaseModel, extra="forbid"):
    entity_id: Line = Field(description="As an answer's `limited_by` gives it")
    description: Line
    changes: Changes = {}


class Resolution(BaseModel, extra="forbid"):
    """With neither `changes` nor `remove`, the report is rejected and the record stands."""

    outcome: Line
    changes: Changes = {}
    remove: bool = False

    @property
    def decision(self) -> Decision:
        return "removed" if self.remove else "corrected" if self.changes else "rejected"


class ErrorReport(Complaint, from_attributes=True):
    changes: dict[str, Any] = Field({}, description="By the export's column names, in its units")
    id: str
    account: str
    reported_at: datetime
    outcome: str | None = None
    decision: Decision | None = Field(
        default=None,
        description="Null while it waits, or if an earlier release settled it",
    )


def error_report_routes(registration_store: RegistrationStore, keys: KeyFinder) -> APIRouter:
    router, store = APIRouter(prefix="/v1/error-reports"), registration_store.store
    anyone = Depends(caller_with_role(keys, *Role))

    @router.post("", status_code=201)
    def report_error(complaint: Complaint, caller: Annotated[Principal, anyone]) -> ErrorReport:
        with store.write() as connection:
            _check_allowance(connection, caller)
            if not (found := Catalogue(connection).in_force(entities.c.id == complaint.entity_id)):
                raise InvalidInputError("no-such-entity", "no record in force has that entity_id")
            changes = complaint.changes and read_changes(_layout_of(found[0]), complaint.changes)
            report = ErrorReport(
                id=secrets.token_hex(8),
                account=caller.account,
                reported_at=registration_store.clock(),
                entity_id=complaint.entity_id,
                description=complaint.description,
                changes=changes,
            )
            connection.execute(
                error_reports.insert().values(**dict(report), disputed=_content(found[0]))
            )
        return report

    @router.get("")
    def list_error_reports(
        caller: Annotated[Principal, anyone],
        page: Page,
        waiting: Annotated[bool, Query(description="Only those not yet settled")] = False,
    ) -> list[ErrorReport]:
        # The disputed record is left out: it can be a booking of a megabyte.
        shown = (error_reports.c[name] for name in ErrorReport.model_fields)
        query = owned_by(caller, error_reports).with_only_columns(*shown)
        if waiting:
            query = query.where(error_reports.c.outcome.is_(None))
        query = page.of(query.order_by(error_reports.c.reported_at.desc()))
        with store.read() as connection:
            return list(map(ErrorReport.model_validate, connection.execute(query)))

    @router.post("/{report_id}/resolution", dependencies=[Depends(caller_with_role(keys))])
    def resolve_error_report(report_id: Name, resolution: Resolution) -> ErrorReport:
        """A correction also applies to later imports, for as long as they repeat the error."""
        if resolution.changes or resolution.remove:
            return _correct(registration_store, report_id, resolution)
        with store.write() as connection:
            return _settle(connection, report_id, resolution)

    return router


def _check_allowance(connection: sa.Connection, caller: Principal) -> None:
    query = sa.select(sa.func.count()).select_from(error_reports)
    waiting = connection.scalar(query.filter_by(account=caller.account, outcome=None)) or 0
    if waiting >= MOST_OPEN_REPORTS and not caller.is_admin:
        message = f"this account has {waiting} reports open; wait until some are settled"
        raise ConflictError("too-many-records", message)


def _content(stored: StoredEntity) -> list[object]:
    """What finds a record again. Its id may pass to another of its name before it is settled.

    An imported record has one row. A booking has one for each point, and is never corrected here.
    """
    return [stored.source, stored.kind, stored.rows[:1]]


def _open_report(connection: sa.Connection, report_id: str) -> sa.Row[Any]:
    query = sa.select(error_reports).filter_by(id=report_id, outcome=None)
    if (row := connection.execute(query).first()) is None:
        raise NotFoundError("no-such-report", "no such report is open")
    return row


def _settle(connection: sa.Connection, report_id: str, resolution: Resolution) -> ErrorReport:
    report = ErrorReport.model_validate(_open_report(connection, report_id))
    settled = {"outcome": resolution.outcome, "decision": resolution.decision}
    connection.execute(error_reports.update().filter_by(id=report_id).values(settled))
    audit.record(connection, "resolve error report", report.entity_id, **dict(resolution))
    return report.model_copy(update=settled)


def _correct(owner: RegistrationStore, report_id: str, resolution: Resolution) -> ErrorReport:
    """Replaces or removes the disputed record, and settles its report in the same transaction."""
    with owner.store.read() as connection:
        disputed = _open_report(connection, report_id).disputed
    plans: list[tuple[StoredEntity, Fields | None]] = []
    settled = []

    def plan() -> Outcome:
        with owner.store.read() as connection:
            catalogue = Catalogue(connection)
            wrong = _disputed_record(connection, in_force := catalogue.in_force(), disputed)
            right = _changed(wrong, resolution)
            plans.append((wrong, right))
            return _plan_correction(owner, catalogue, in_force, wrong, right)

    def commit(catalogue: Catalogue, outcome: Outcome) -> None:
        wrong, right = plans[-1]
        settled.append(_settle(catalogue.connection, report_id, resolution))
        add_correction(catalogue.connection, wrong.kind, wrong.rows[0], right)
        outcome.version = catalogue.commit(
            outcome.first_step, f"correction of {wrong.id}", owner.clock()
        )

    revise(owner.store, owner.rules, owner.is_demo, plan, commit)
    return settled[0]


def _disputed_record(
    connection: sa.Connection, in_force: list[StoredEntity], disputed: list[Any]
) -> StoredEntity:
    """Finds the record of a report, as it was or as other corrections have since left it."""
    source, kind, rows = disputed
    forms = [disputed]
    if rows and (corrected := Corrections(connection).applied_to(kind, SourceRecord(rows[0]))):
        forms.append([source, kind, [corrected.fields]])
    matching = (each for form in forms for each in in_force if _content(each) == form)
    if (wrong := next(matching, None)) is None:
        message = "that record has been struck out or replaced by an import since the report"
        raise ConflictError("not-correctable", message)
    return wrong


def _layout_of(stored: StoredEntity) -> Layout:
    if stored.source in (REGISTERED, PEER) or stored.kind not in LAYOUTS:
        message = "only an imported record in force is corrected here; change a registration itself"
        raise ConflictError("not-correctable", message)
    return LAYOUTS[stored.kind]


def _plan_correction(
    owner: RegistrationStore,
    catalogue: Catalogue,
    in_force: list[StoredEntity],
    wrong: StoredEntity,
    right: Fields | None,
) -> Outcome:
    baseline, key = Baseline(in_force), (wrong.source, wrong.kind)
    others = [stored for stored in in_force if (stored.source, stored.kind) != key]
    group = [each for each in in_force if (each.source, each.kind) == key and each is not wrong]
    if right is not None:
        entity = KINDS[wrong.kind].entity_of(owner.rules, owner.terrain(), SourceRecord(right))
        group.append(StoredEntity(wrong.kind, wrong.source, entity, [right]))
    corrected = others + numbered(group)  # as the next import would, so that it changes nothing
    return with_change(catalogue, owner.rules, baseline, corrected, Outcome(), owner.clock())


def _changed(wrong: StoredEntity, resolution: Resolution) -> Fields | None:
    """Returns the record's fields as the resolution leaves them, or None if it is struck out."""
    layout = _layout_of(wrong)
    if resolution.remove:
        return None
    changes = read_changes(layout, resolution.changes)
    texts = {
        name: "" if value is None else str(value)
        for name, value in (wrong.rows[0] | changes).items()
    }
    kept = {name: value for name, value in wrong.rows[0].items() if name != DOUBTS}
    return kept | layout.read(Row.of("the correction", 1, texts))
