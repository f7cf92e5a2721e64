"""The routes that read the history."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from pydantic import Field

from wsdb_history.grants.gaps import HistoryGap, gaps_within
from wsdb_history.lookups.findings import FindingsFormat, FoundGrant
from wsdb_history.lookups.questions import GrantsRequest, SpanRequest
from wsdb_history.lookups.requests import AuditedLookUp, LookUps, span_details
from wsdb_history.lookups.timeline import Timeline
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import ForbiddenError
from wsdb_runtime.http.app import caller_with_role
from wsdb_runtime.http.declarations import GEO_JSON, sends, sends_file
from wsdb_runtime.http.parameters import WARNING
from wsdb_runtime.messaging.topics import device_key

READERS = Role.OPERATOR, Role.BROADCASTER, Role.LICENSEE
GAPS_HEADER, CHANNELS_HEADER = "Wsdb-History-Gaps", "Wsdb-Channels"

_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "geojson": GEO_JSON}
_OTHER_FORMATS = sends_file("text/csv", GEO_JSON)["responses"]


class GrantsQuery(GrantsRequest):
    format: FindingsFormat = "json"


class TimelineQuery(SpanRequest):
    """With no `from`, it covers all that is kept."""

    fcc_id: Line = Field(examples=["DEMO-WS1"])
    serial: Line
    account: Line | None = Field(None, description="For an administrator, only this account's")


def grant_routes(look_ups: LookUps, keys: KeyFinder) -> APIRouter:
    router = APIRouter(prefix="/v1/grants")
    reader = Depends(caller_with_role(keys, *READERS))

    @router.get("", **sends(list[FoundGrant]), responses=_OTHER_FORMATS)
    async def look_up_grants(
        query: Annotated[GrantsQuery, Query()], caller: Annotated[Principal, reader]
    ) -> Response:
        """Who was granted a channel near a place, nearest first.

        With a `callsign`, each device near that station has one row, with its distance from the
        contour.

        The header `Wsdb-History-Gaps` counts the gaps that `/v1/grants/gaps` lists for the span.
        `Wsdb-Channels` lists the channels that were searched near a place, and `Wsdb-Warning` says
        what was left out because the caller may not see it.
        """
        history = look_ups.history
        question = await asyncio.to_thread(history.question_of, query)
        body, found = await look_ups.answer(
            AuditedLookUp.of(question), history.written_findings, caller, question, query.format
        )
        headers = {GAPS_HEADER: str(len(found.gaps))}
        if found.channels:
            headers[CHANNELS_HEADER] = ", ".join(map(str, sorted(found.channels)))
        if found.warnings:
            headers[WARNING] = "; ".join(found.warnings).encode("ascii", "replace").decode()
        if query.format != "json":
            headers["Content-Disposition"] = f'attachment; filename="grants.{query.format}"'
        return Response(body, 200, headers, _MEDIA_TYPES[query.format])

    @router.get("/gaps", dependencies=[reader])
    def list_history_gaps(query: Annotated[SpanRequest, Query()]) -> list[HistoryGap]:
        """When grants may have been made that the history does not hold."""
        horizon = look_ups.history.horizon
        with look_ups.store.read() as connection:
            return gaps_within(connection, horizon, horizon.span(query.start, query.end))

    @router.get("/timeline", **sends(Timeline))
    async def show_device_timeline(
        query: Annotated[TimelineQuery, Query()],
        caller: Annotated[Principal, Depends(caller_with_role(keys, Role.OPERATOR))],
    ) -> Response:
        """One device's grants, with the reason for each loss. An operator sees only its own."""
        history, names = look_ups.history, {"fcc_id": query.fcc_id.upper(), "serial": query.serial}
        span = history.horizon.span(query.start, query.end, history.horizon.kept_s)
        entry = AuditedLookUp("look up timeline", device_key(**names), span_details(span))
        if query.account and not caller.may_act_for(query.account):
            raise ForbiddenError("not-yours", "an operator may see only its own account's grants")
        if account := query.account if caller.is_admin else caller.account:
            names["account"] = account
        body = await look_ups.answer(entry, history.written_timeline, names, span)
        return Response(body, media_type=_MEDIA_TYPES["json"])

    return router
