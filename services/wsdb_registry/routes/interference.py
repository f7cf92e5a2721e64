"""The routes of interference reports."""

import asyncio
from typing import Annotated

import msgspec
from fastapi import APIRouter, Depends, Response
from pydantic import BaseModel

from wsdb_registry.history.requests import AuditedLookUp, LookUps
from wsdb_registry.interference import reports
from wsdb_registry.interference.filing import (
    InterferenceReportRequest,
    Paragraphs,
    file_report,
    gather_evidence,
)
from wsdb_registry.interference.reports import InterferenceReport, InterferenceSummary
from wsdb_registry.routes.history import READERS
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import Clock
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.declarations import sends
from wsdb_runtime.http.paging import Page
from wsdb_runtime.storage.store import Store


class ReportMessage(BaseModel, extra="forbid"):
    text: Paragraphs


def interference_routes(
    store: Store, look_ups: LookUps, keys: KeyFinder, clock: Clock
) -> APIRouter:
    router = APIRouter(prefix="/v1/interference-reports")
    party = Depends(caller_with_role(keys, *READERS))
    reporter = Depends(caller_with_role(keys, Role.BROADCASTER, Role.LICENSEE))

    @router.post("", status_code=201, **sends(InterferenceReport))
    async def file_interference_report(
        asked: InterferenceReportRequest, caller: Annotated[Principal, reporter]
    ) -> Response:
        """Repeats a look-up, keeps what it finds, and tells those devices' operators."""
        history = look_ups.history
        question = await asyncio.to_thread(history.question_of, asked)
        evidence = await look_ups.answer(
            AuditedLookUp.of(question), gather_evidence, history, caller, question, asked
        )

        def file() -> InterferenceReport:
            with store.write() as connection:
                report_id = file_report(connection, caller, question, asked, evidence, clock())
                return reports.read_report(connection, caller, report_id)

        return _json(await asyncio.to_thread(file), 201)

    @router.get("", **sends(list[InterferenceSummary]))
    def list_interference_reports(caller: Annotated[Principal, party], page: Page) -> Response:
        """Those that the caller filed, or that name its devices. Open ones come first."""
        with store.read() as connection:
            return _json(reports.list_reports(connection, caller, page.offset, page.limit))

    @router.get("/{report_id}", **sends(InterferenceReport))
    def show_interference_report(report_id: Name, caller: Annotated[Principal, party]) -> Response:
        """An administrator gets the whole story. An order from `/v1/orders` joins it by itself."""
        with store.read() as connection:
            return _json(reports.read_report(connection, caller, report_id))

    @router.post("/{report_id}/answers", **sends(InterferenceReport))
    def answer_interference_report(
        report_id: Name, message: ReportMessage, caller: Annotated[Principal, party]
    ) -> Response:
        """Adds an operator's answer, or a comment from the reporter or an administrator."""
        with store.write() as connection:
            reports.add_message(connection, caller, report_id, message.text, clock())
            return _json(reports.read_report(connection, caller, report_id))

    @router.post("/{report_id}/closure", **sends(InterferenceReport))
    def close_interference_report(
        report_id: Name, message: ReportMessage, caller: Annotated[Principal, reporter]
    ) -> Response:
        """Closes it, with the outcome as its text."""
        with store.write() as connection:
            reports.close_report(connection, caller, report_id, message.text, clock())
            return _json(reports.read_report(connection, caller, report_id))

    return router


def _json(content: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(content), status, media_type="application/json")
