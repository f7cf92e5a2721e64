"""Works out how a planning answer's powers change with time, and with the antenna's height."""

from collections.abc import Sequence
from datetime import datetime

import msgspec

from wsdb_engine.query import Query
from wsdb_engine.timeline import stages
from wsdb_planning.answers.answer import AtHeight, PowersInPeriod
from wsdb_protection.answers import Answers
from wsdb_protection.coverage import needing_terrain, neighbourhood
from wsdb_protection.queries import MOST_HEIGHT_M, checked_range
from wsdb_protection.replica import Snapshot
from wsdb_rules.levels import powers_dbm
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.errors import InvalidInputError, shown
from wsdb_runtime.files.values import parse_length_m

MOST_HEIGHTS = 20


async def periods(
    answers: Answers, snapshot: Snapshot, query: Query, at: datetime
) -> list[PowersInPeriod]:
    found: list[PowersInPeriod] = []
    for start, lawful in (await answers.outlook(snapshot, query, at)).periods:
        powers = powers_dbm(answers.rules, query.device_class, lawful.levels)
        if not found or powers != found[-1].powers_dbm:
            found.append(PowersInPeriod(start.replace(microsecond=0), powers))
    return found


async def by_height(
    answers: Answers, snapshot: Snapshot, query: Query, at: datetime, heights_m: Sequence[float]
) -> list[AtHeight]:
    (stage,) = stages(neighbourhood(snapshot, query), at)
    found = []
    async for height_m in paced(heights_m):
        raised = msgspec.structs.replace(query, agl_m=height_m)
        with needing_terrain():
            lawful = answers.evaluator.powers(raised, stage.zones, snapshot.opened)
        powers = powers_dbm(answers.rules, query.device_class, lawful.levels)
        found.append(AtHeight(height_m, round(lawful.haat_m, 1), lawful.needs_notice, powers))
    return found


def checked_heights(text: str, query: Query) -> list[float]:
    if query.fence:
        raise InvalidInputError("invalid-input", "heights is for a point, and not for a fence")
    if len(parts := text.split(",")) > MOST_HEIGHTS:
        raise InvalidInputError("invalid-input", f"heights may list {MOST_HEIGHTS} at most")
    try:
        heights_m = list(map(parse_length_m, parts))
    except ValueError:
        raise InvalidInputError(
            "invalid-input", f"heights {shown(text)} is not numbers and commas"
        ) from None
    return [
        checked_range("height", each, 0, MOST_HEIGHT_M, "m above the ground") for each in heights_m
    ]
