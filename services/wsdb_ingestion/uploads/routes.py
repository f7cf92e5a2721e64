"""The routes by which an administrator uploads, previews, applies and rolls back imports."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Request, Response
from pydantic import BaseModel, Field

from wsdb_ingestion.records import check_source
from wsdb_ingestion.uploads.files import MOST_FILES, UploadedFile
from wsdb_ingestion.uploads.jobs import ImportJob, ImportJobs
from wsdb_ingestion.uploads.runner import ImportRunner
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.declarations import sends_file, takes_file
from wsdb_runtime.http.paging import Page

Number = Annotated[int, Path(ge=0, lt=2**31, description="Counted from 0")]


class UploadRequest(BaseModel, extra="forbid"):
    files: list[UploadedFile] = Field(min_length=1, max_length=MOST_FILES)
    source: str | None = Field(None, description="Whose records these replace, as in `--source`")


class RollbackRequest(BaseModel, extra="forbid"):
    version: int = Field(ge=1, lt=2**31, description="The data version to go back to")


class ReleaseRequest(BaseModel, extra="forbid"):
    kind: str = Field(max_length=40, description="As `held_back` in the status gives it")


class ApplicationRequest(BaseModel, extra="forbid"):
    force: bool = Field(False, description="Go on despite the preview's objections")


def import_routes(jobs: ImportJobs, runner: ImportRunner, keys: KeyFinder) -> APIRouter:
    router = APIRouter(prefix="/v1/imports", dependencies=[Depends(caller_with_role(keys))])

    @router.post("", status_code=201)
    def begin_import(request: UploadRequest) -> ImportJob:
        """Names the files. Send their parts next, and then ask for a preview."""
        check_source(request.source)
        return jobs.begin_upload(request.files, request.source)

    @router.post("/rollbacks", status_code=202)
    async def begin_rollback(request: RollbackRequest) -> ImportJob:
        """Previews a return to the imported data of an earlier version. Registrations are kept."""
        job = await asyncio.to_thread(jobs.begin_rollback, request.version)
        runner.wake()
        return job

    @router.post("/held-back", status_code=202)
    async def begin_release(request: ReleaseRequest) -> ImportJob:
        """Previews a loss that a refresh held back. It must then be applied with `force`."""
        job = await asyncio.to_thread(jobs.begin_release, request.kind)
        runner.wake()
        return job

    @router.get("")
    def list_imports(page: Page, by_command: bool = False) -> list[ImportJob]:
        """Newest first. With `by_command`, the records of `wsdb import` and `fetch` instead."""
        return jobs.listed(page, by_command)

    @router.get("/{import_id}")
    def show_import(import_id: Name) -> ImportJob:
        return jobs.find(import_id)

    @router.put(
        "/{import_id}/files/{file_number}/parts/{part_number}",
        status_code=204,
        openapi_extra=takes_file(),
    )
    async def upload_part(
        import_id: Name, file_number: Number, part_number: Number, request: Request
    ) -> None:
        """The body is the next `part_bytes` of the file. Parts may come in any order, and again."""
        content = await request.body()
        await asyncio.to_thread(jobs.store_part, import_id, file_number, part_number, content)

    @router.post("/{import_id}/preview", status_code=202)
    async def preview_import(import_id: Name) -> ImportJob:
        """Starts a dry run. The job then becomes `previewed` or `failed`."""
        job = await asyncio.to_thread(jobs.ask_for_preview, import_id)
        runner.wake()
        return job

    @router.post("/{import_id}/application", status_code=202)
    async def apply_import(import_id: Name, request: ApplicationRequest) -> ImportJob:
        """The job becomes `applied`, or `failed` if it would no longer do what was previewed."""
        job = await asyncio.to_thread(jobs.ask_to_apply, import_id, request.force)
        runner.wake()
        return job

    @router.get("/{import_id}/report", **sends_file("text/csv"))
    def show_import_report(import_id: Name) -> Response:
        """All that the preview abridges, with the columns section, subject and detail."""
        return Response(jobs.report(import_id), media_type="text/csv")

    @router.delete("/{import_id}", status_code=204)
    def discard_import(import_id: Name) -> None:
        """Deletes a job that has not been applied, with its files."""
        jobs.discard(import_id)

    return router
