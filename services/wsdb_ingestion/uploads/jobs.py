"""An import job's steps, as an administrator takes them. `claims.py` has the replicas' side."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.importing.report import report_csv
from wsdb_ingestion.importing.sources import Sources
from wsdb_ingestion.tables import import_jobs, upload_parts
from wsdb_ingestion.uploads import files as uploads
from wsdb_ingestion.uploads.files import UploadedFile
from wsdb_ingestion.uploads.previews import ImportPreview, preview_of
from wsdb_runtime.access import audit
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import ConflictError, NotFoundError
from wsdb_runtime.http.paging import Paging
from wsdb_runtime.storage.store import Store, storable

MOST_UNAPPLIED = 4
UNAPPLIED_KEPT, APPLIED_KEPT = timedelta(days=1), timedelta(days=90)
MOST_COMMANDS_WITHOUT_VERSION = 100  # a refresh leaves a report even when nothing has changed


class ImportState(StrEnum):
    UPLOADING = "uploading"
    PREVIEWING = "previewing"
    PREVIEWED = "previewed"
    APPLYING = "applying"
    APPLIED = "applied"
    FAILED = "failed"


class ImportJob(BaseModel, from_attributes=True):
    """An upload of files, a rollback, a loss that a refresh held back, or a command's record."""

    id: str
    state: ImportState
    files: list[UploadedFile]
    part_bytes: int = Field(uploads.PART_BYTES, description="Of each part but a file's last")
    source: str | None
    restored_version: int | None
    held_kind: str | None = Field(description="The kind of record whose held loss it applies")
    command: str | None = Field(None, description="The command that it is only the record of")
    created_at: datetime
    actor: str = Field(description="Who last asked for a step")
    preview: ImportPreview | None = Field(description="Once it is applied, this is what it did")
    failure: str | None = Field(description="Why its last step was not completed")
    data_version: int | None = Field(description="The version that it made, if it changed any")


_SHOWN = [column for column in import_jobs.c if column.name in ImportJob.model_fields]
_BY_COMMAND = import_jobs.c.command.is_not(None)
_NEWEST_FIRST = import_jobs.c.created_at.desc(), import_jobs.c.id


@dataclass(frozen=True)
class ImportJobs:
    store: Store
    clock: Clock

    def begin_upload(self, files: Sequence[UploadedFile], source: str | None) -> ImportJob:
        uploads.check_sizes(files)
        with self.store.write() as connection:
            listed = [each.model_dump() for each in files]
            return self._add(connection, ImportState.UPLOADING, files=listed, source=source)

    def begin_rollback(self, version: int) -> ImportJob:
        with self.store.write() as connection:
            if not Catalogue(connection).versions(1, number=version):
                raise NotFoundError("no-such-version", f"there is no data version {version}")
            return self._add(connection, ImportState.PREVIEWING, files=[], restored_version=version)

    def begin_release(self, kind: str) -> ImportJob:
        with self.store.write() as connection:
            Sources(connection).hold_of(kind)
            return self._add(connection, ImportState.PREVIEWING, files=[], held_kind=kind)

    def record_command(
        self, command: str, state: ImportState, outcome: Outcome, faults: Sequence[str]
    ) -> str:
        """Keeps what a command did, or found in a dry run or a refusal. Returns the job's id."""
        values = result_of(outcome, faults) | {"files": [], "command": storable(command[:500])}
        if state is ImportState.FAILED:
            values["failure"] = storable(f"it needs --force: {'; '.join(outcome.objections)}")
        surplus = sa.select(import_jobs.c.id).where(_BY_COMMAND).filter_by(data_version=None)
        surplus = surplus.order_by(*_NEWEST_FIRST).offset(MOST_COMMANDS_WITHOUT_VERSION - 1)
        with self.store.write() as connection:
            _delete(connection, import_jobs.c.id.in_(connection.scalars(surplus).all()))
            return self._insert(connection, state, values).id

    def store_part(self, job_id: str, file_number: int, part_number: int, content: bytes) -> None:
        with self.store.write() as connection:
            job = _in_state(connection, job_id, ImportState.UPLOADING)
            uploads.store_part(connection, job.id, job.files, file_number, part_number, content)

    def ask_for_preview(self, job_id: str) -> ImportJob:
        idle = ImportState.UPLOADING, ImportState.PREVIEWED, ImportState.FAILED
        with self.store.write() as connection:
            job = _in_state(connection, job_id, *idle)
            uploads.check_complete(connection, job.id, job.files)
            return _queue(connection, job, ImportState.PREVIEWING, preview=None, report=None)

    def ask_to_apply(self, job_id: str, is_forced: bool) -> ImportJob:
        with self.store.write() as connection:
            job = _in_state(connection, job_id, ImportState.PREVIEWED)
            if job.preview and job.preview.objections and not is_forced:
                message = f"{'; '.join(job.preview.objections)}. Force it if that is meant."
                raise ConflictError("import-refused", message)
            return _queue(connection, job, ImportState.APPLYING)

    def discard(self, job_id: str) -> None:
        states = (s for s in ImportState if s not in (ImportState.APPLYING, ImportState.APPLIED))
        with self.store.write() as connection:
            _delete(connection, import_jobs.c.id == _in_state(connection, job_id, *states).id)

    def drop_old(self, now: datetime) -> None:
        job = import_jobs.c
        is_idle = job.state.not_in([ImportState.APPLYING.value, ImportState.APPLIED.value])
        is_abandoned = is_idle & ~_BY_COMMAND & (job.created_at < now - UNAPPLIED_KEPT)
        with self.store.write() as connection:
            _delete(connection, is_abandoned | (job.created_at < now - APPLIED_KEPT))

    def find(self, job_id: str) -> ImportJob:
        with self.store.read() as connection:
            return find_job(connection, job_id)

    def listed(self, page: Paging, by_command: bool = False) -> list[ImportJob]:
        query = sa.select(*_SHOWN).where(_BY_COMMAND if by_command else ~_BY_COMMAND)
        query = query.order_by(*_NEWEST_FIRST)
        with self.store.read() as connection:
            return list(map(ImportJob.model_validate, connection.execute(page.of(query))))

    def report(self, job_id: str) -> str:
        with self.store.read() as connection:
            query = sa.select(import_jobs.c.report).filter_by(id=find_job(connection, job_id).id)
            report: str | None = connection.scalar(query)
        if report is None:
            raise ConflictError("wrong-state", "this import has no preview, and so no report")
        return report

    def _add(self, connection: sa.Connection, state: ImportState, **values: object) -> ImportJob:
        unapplied = sa.select(sa.func.count()).where(import_jobs.c.state != ImportState.APPLIED)
        if connection.execute(unapplied.where(~_BY_COMMAND)).scalar_one() >= MOST_UNAPPLIED:
            message = f"{MOST_UNAPPLIED} imports are unfinished; apply or discard one first"
            raise ConflictError("too-many-records", message)
        return self._insert(connection, state, values)

    def _insert(
        self, connection: sa.Connection, state: ImportState, values: dict[str, object]
    ) -> ImportJob:
        values |= {"state": state.value, "created_at": self.clock(), "actor": audit.actor.get()}
        connection.execute(
            import_jobs.insert().values(id=(job_id := secrets.token_hex(8)), **values)
        )
        return find_job(connection, job_id)


def result_of(
    outcome: Outcome, faults: Sequence[str], passed_over: Sequence[str] = ()
) -> dict[str, object]:
    """Gives the columns in which a job keeps an outcome."""
    return {
        "preview": preview_of(outcome, faults, passed_over).model_dump(),
        "report": storable(report_csv(outcome, faults)),
        "data_version": outcome.version and outcome.version.number,
    }


def find_job(connection: sa.Connection, job_id: str) -> ImportJob:
    if (row := connection.execute(sa.select(*_SHOWN).filter_by(id=job_id)).first()) is None:
        raise NotFoundError("no-such-import", "there is no such import; it may have been discarded")
    return ImportJob.model_validate(row)


def _in_state(connection: sa.Connection, job_id: str, *states: ImportState) -> ImportJob:
    if (job := find_job(connection, job_id)).state not in states:
        message = f"this import's state is {job.state}, and that needs {' or '.join(states)}"
        raise ConflictError("wrong-state", message)
    return job


def _queue(
    connection: sa.Connection, job: ImportJob, state: ImportState, **values: Any
) -> ImportJob:
    if job.command:
        raise ConflictError("wrong-state", "this is the record of a command; run the command again")
    values |= {"state": state.value, "actor": audit.actor.get(), "failure": None}
    connection.execute(import_jobs.update().filter_by(id=job.id).values(values))
    return find_job(connection, job.id)


def _delete(connection: sa.Connection, is_chosen: sa.ColumnElement[bool]) -> None:
    chosen = sa.select(import_jobs.c.id).where(is_chosen)
    connection.execute(upload_parts.delete().where(upload_parts.c.job_id.in_(chosen)))
    connection.execute(import_jobs.delete().where(is_chosen))
