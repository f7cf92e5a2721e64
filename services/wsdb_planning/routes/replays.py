"""The routes that replay a past grant, and foresee what a station's change would take."""

import asyncio
from typing import Annotated

import msgspec
from fastapi import APIRouter, Depends, Query, Response

from wsdb_directory.grant_records import GrantChoice, GrantRecords, PastGrant
from wsdb_engine import Query as DeviceQuery
from wsdb_events.v1.protection_pb2 import ChangeFeed
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_planning.answers.answer import PlanningAnswer, planning_answer
from wsdb_planning.replay.grant_replay import (
    UNREPLAYABLE,
    GrantReplay,
    grant_replay,
    polled_at,
    question_of,
)
from wsdb_planning.replay.losses import LossCount, PowersDbm, steady_powers_dbm
from wsdb_planning.replay.what_if import MOST_DEVICES_LISTED, WhatIf, WhatIfRequest, what_if
from wsdb_planning.routes.lookups import Lookups
from wsdb_protection.coverage import NotServedError
from wsdb_protection.queries import query_of
from wsdb_protection.replica import Snapshot
from wsdb_runtime.access import audit
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.concurrency.workers import TooCostlyError
from wsdb_runtime.errors import ForbiddenError, RefusalError, UnavailableError
from wsdb_runtime.http.app import caller_with_role
from wsdb_runtime.http.declarations import JSON, sends

MOST_WHAT_IF_S = 20


def replay_routes(lookups: Lookups, grant_records: GrantRecords | None) -> APIRouter:
    router = APIRouter()
    reader = caller_with_role(lookups.keys, Role.OPERATOR, Role.BROADCASTER, Role.LICENSEE)
    operator = caller_with_role(lookups.keys, Role.OPERATOR)

    def records() -> GrantRecords:
        if grant_records is None:
            message = "to read grants, planning needs WSDB_HISTORY_URL and WSDB_SERVICE_TOKEN"
            raise UnavailableError("bad-setting", message)
        return grant_records

    @router.get("/v1/replay", **sends(GrantReplay))
    async def replay_grant(
        choice: Annotated[GrantChoice, Query()], caller: Annotated[Principal, Depends(reader)]
    ) -> Response:
        """Why a device was granted what it was, from the data of that time.

        An operator may ask about its own devices. A broadcaster or a licensee may ask about a
        grant that its own report names, and gets only the channels that the report shows.
        """
        grant = await asyncio.to_thread(records().past_grant, caller, audit.actor.get(), choice)
        outcome: PlanningAnswer | RefusalError
        try:
            outcome = await _replayed(lookups, grant)
        except UNREPLAYABLE as refusal:
            outcome = refusal
        record = grant_replay(lookups.answers.rules, grant, outcome, lookups.clock())
        return Response(msgspec.json.encode(record), media_type=JSON)

    @router.post("/v1/what-if")
    async def foresee_losses(
        asked: WhatIfRequest, caller: Annotated[Principal, Depends(operator)]
    ) -> WhatIf:
        """What the caller's devices would lose if a station moved, changed or was built.

        Nothing is stored. An administrator gets every account's devices.
        """
        if asked.account and not caller.may_act_for(asked.account):
            raise ForbiddenError("not-yours", "an operator may ask only about its own devices")
        async with until_abandoned():
            account = asked.account if caller.is_admin else caller.account
            return await _foreseen(lookups, records(), asked, account)

    return router


async def _replayed(lookups: Lookups, grant: PastGrant) -> PlanningAnswer:
    query, answers = query_of(question_of(grant)), lookups.answers
    (past := await lookups.past.at(polled_at(grant), grant.data_version)).check_terrain(query)
    explanation = await answers.explain(past.snapshot, query, grant.at)
    answer = planning_answer(answers.rules, past.snapshot, query, explanation, grant.at, past.at)
    return past.dated(answer)


async def _foreseen(
    lookups: Lookups, records: GrantRecords, asked: WhatIfRequest, account: str | None
) -> WhatIf:
    answers, now = lookups.answers, lookups.clock()

    async def steady(snapshot: Snapshot, query: DeviceQuery) -> PowersDbm:
        try:
            periods = (await answers.outlook(snapshot, query, now)).periods
        except (NotServedError, TooCostlyError):
            return {}
        return steady_powers_dbm(answers.rules, query, (powers for _, powers in periods))

    proposed = await asyncio.to_thread(lookups.past.archive.proposed, asked.proposal())
    before = answers.snapshot()
    after = answers.protection.fork().revise(ChangeFeed.FromString(proposed.change.content))
    keys = await asyncio.to_thread(records.keys_in_reach, proposed.change, account)
    count = LossCount(keys, MOST_WHAT_IF_S)
    for page in count.pages():
        async for each in paced(await asyncio.to_thread(records.grants_under, page)):
            if count.has_time:
                query = query_of(grant := Grant.FromString(each.content))
                count.add(grant, await steady(before, query), await steady(after, query))
    return what_if(proposed, before, await asyncio.to_thread(count.forecast, MOST_DEVICES_LISTED))
