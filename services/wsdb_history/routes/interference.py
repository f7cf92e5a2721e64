"""The routes of interference reports."""

import asyncio
from typing import Annotated

import msgspec
from fastapi import APIRouter, Response
from pydantic import BaseModel

from wsdb_history.interference import reports
from wsdb_history.interference.filing import (
    InterferenceReportRequest,
    Paragraphs,
    file_report,
    gather_evidence,
)
from wsdb_history.interference.reports import InterferenceReport, InterferenceSummary
from wsdb_history.lookups.requests import AuditedLookUp, LookUps
from wsdb_history.routes.callers import CatchUp, caller_once_caught_up
from wsdb_history.routes.grants import READERS
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import Clock
from wsdb_runtime.http.app import Name
from wsdb_runtime.http.declarations import sends
from wsdb_runtime.http.paging import Page


class ReportMessage(BaseModel, extra="forbid"):
    text: Paragraphs


def interference_routes(
    look_ups: LookUps, keys: KeyFinder, clock: Clock, catch_up: CatchUp
) -> APIRouter:
    router = APIRouter(prefix="/v1/interference-reports")
    store, directory = look_ups.store, look_ups.directory
    party = caller_once_caught_up(keys, catch_up, *READERS)
    reporter = caller_once_caught_up(keys, catch_up, Role.BROADCASTER, Role.LICENSEE)

    def report_for(caller: Principal, report_id: str, status: int = 200) -> Response:
        orders = directory.restrictions(caller.account, clock()).orders
        with store.read() as connection:
            return _json(reports.read_report(connection, orders, caller, report_id), status)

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

        def file() -> Response:
            with store.write() as connection:
                report = question, asked, evidence
                report_id = file_report(connection, directory, caller, *report, clock())
            return report_for(caller, report_id, 201)

        return await asyncio.to_thread(file)

    @router.get("", **sends(list[InterferenceSummary]))
    def list_interference_reports(caller: Annotated[Principal, party], page: Page) -> Response:
        """Those that the caller filed, or that name its devices. Open ones come first."""
        with store.read() as connection:
            return _json(reports.list_reports(connection, caller, page.offset, page.limit))

    @router.get("/{report_id}", **sends(InterferenceReport))
    def show_interference_report(report_id: Name, caller: Annotated[Principal, party]) -> Response:
        """An administrator gets the whole story. An order from `/v1/orders` joins it by itself."""
        return report_for(caller, report_id)

    @router.post("/{report_id}/answers", **sends(InterferenceReport))
    def answer_interference_report(
        report_id: Name, message: ReportMessage, caller: Annotated[Principal, party]
    ) -> Response:
        """Adds an operator's answer, or a comment from the reporter or an administrator."""
        with store.write() as connection:
            reports.add_message(connection, directory, caller, report_id, message.text, clock())
        return report_for(caller, report_id)

    @router.post("/{report_id}/closure", **sends(InterferenceReport))
    def close_interference_report(
        report_id: Name, message: ReportMessage, caller: Annotated[Principal, reporter]
    ) -> Response:
        """Closes it, with the outcome as its text."""
        with store.write() as connection:
            reports.close_report(connection, directory, caller, report_id, message.text, clock())
        return report_for(caller, report_id)

    return router


def _json(content: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(content), status, media_type="application/json")
