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
from wsdb_ingestion.importing.sources import Sources
from wsdb_ingestion.tables import import_jobs, upload_parts
from wsdb_ingestion.uploads import files as uploads
from wsdb_ingestion.uploads.files import UploadedFile
from wsdb_ingestion.uploads.previews import ImportPreview
from wsdb_runtime.access import audit
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import ConflictError, NotFoundError
from wsdb_runtime.http.paging import Paging
from wsdb_runtime.storage.store import Store

MOST_UNAPPLIED = 4
UNAPPLIED_KEPT, APPLIED_KEPT = timedelta(days=1), timedelta(days=90)


class ImportState(StrEnum):
    UPLOADING = "uploading"
    PREVIEWING = "previewing"
    PREVIEWED = "previewed"
    APPLYING = "applying"
    APPLIED = "applied"
    FAILED = "failed"


class ImportJob(BaseModel, from_attributes=True):
    """An upload of files, a rollback, or a loss that a refresh held back."""

    id: str
    state: ImportState
    files: list[UploadedFile]
    part_bytes: int = Field(uploads.PART_BYTES, description="Of each part but a file's last")
    source: str | None
    restored_version: int | None
    held_kind: str | None = Field(description="The kind of record whose held loss it applies")
    created_at: datetime
    actor: str = Field(description="Who last asked for a step")
    preview: ImportPreview | None = Field(description="Once it is applied, this is what it did")
    failure: str | None = Field(description="Why its last step was not completed")
    data_version: int | None = Field(description="The version that it made, if it changed any")


_SHOWN = [column for column in import_jobs.c if column.name in ImportJob.model_fields]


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
        is_abandoned = is_idle & (job.created_at < now - UNAPPLIED_KEPT)
        with self.store.write() as connection:
            _delete(connection, is_abandoned | (job.created_at < now - APPLIED_KEPT))

    def find(self, job_id: str) -> ImportJob:
        with self.store.read() as connection:
            return find_job(connection, job_id)

    def listed(self, page: Paging) -> list[ImportJob]:
        query = sa.select(*_SHOWN).order_by(import_jobs.c.created_at.desc(), import_jobs.c.id)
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
        if connection.execute(unapplied).scalar_one() >= MOST_UNAPPLIED:
            message = f"{MOST_UNAPPLIED} imports are unfinished; apply or discard one first"
            raise ConflictError("too-many-records", message)
        values |= {"state": state.value, "created_at": self.clock(), "actor": audit.actor.get()}
        connection.execute(
            import_jobs.insert().values(id=(job_id := secrets.token_hex(8)), **values)
        )
        return find_job(connection, job_id)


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
    values |= {"state": state.value, "actor": audit.actor.get(), "failure": None}
    connection.execute(import_jobs.update().filter_by(id=job.id).values(values))
    return find_job(connection, job.id)


def _delete(connection: sa.Connection, is_chosen: sa.ColumnElement[bool]) -> None:
    chosen = sa.select(import_jobs.c.id).where(is_chosen)
    connection.execute(upload_parts.delete().where(upload_parts.c.job_id.in_(chosen)))
    connection.execute(import_jobs.delete().where(is_chosen))
