"""Replays a grant, and foresees what a change would take, with no server."""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from wsdb.installation import Installation
from wsdb.offline.planner import Planner
from wsdb_directory.forecasts import Forecast
from wsdb_directory.grant_records import GrantChoice, GrantRecords, Serialized
from wsdb_engine import Query
from wsdb_events.v1.protection_pb2 import ChangeFeed
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_history.replay.records import StoredGrantRecords
from wsdb_ingestion.archive import StoredArchive
from wsdb_planning.answers.answer import PlanningAnswer
from wsdb_planning.replay.grant_replay import (
    UNREPLAYABLE,
    GrantReplay,
    grant_replay,
    polled_at,
    question_of,
)
from wsdb_planning.replay.losses import LossCount, PowersDbm, steady_powers_dbm
from wsdb_planning.replay.what_if import WhatIf, WhatIfRequest, what_if
from wsdb_protection.coverage import NotServedError
from wsdb_protection.queries import query_of
from wsdb_registry.directory import StoredDirectory
from wsdb_runtime.access import audit
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import InvalidInputError, RefusalError, invalid_fields

M = TypeVar("M", bound=BaseModel)

MOST_FORECAST_S = 300  # an import's worker has 900 s for all of a preview
MOST_DEVICES_LISTED = 50_000
QUERIES_IN_MEMORY = 1000  # many buses share a fence, which is slow to work out

_ADMIN = Principal("", Role.ADMIN, "admin")


def grant_records(installation: Installation) -> GrantRecords:
    rules, settings = installation.rules, installation.settings
    directory = StoredDirectory(installation.store("registry"), rules)
    return StoredGrantRecords(
        installation.store("history"), directory, rules, settings, system_clock
    )


def replay_grant(planner: Planner, **fields: object) -> GrantReplay:
    """Takes the fields of a GrantChoice."""
    choice = _checked(GrantChoice, fields)
    with planner.reopen() as installation:
        grant = grant_records(installation).past_grant(_ADMIN, audit.actor.get(), choice)
    outcome: PlanningAnswer | RefusalError
    try:
        query = query_of(question_of(grant))
        outcome = planner.as_of(polled_at(grant), grant.data_version).explain(query, grant.at)
    except UNREPLAYABLE as refusal:
        outcome = refusal
    return grant_replay(planner.evaluator.rules, grant, outcome, system_clock())


def foresee_station(planner: Planner, **fields: object) -> WhatIf:
    """Takes the fields of a WhatIfRequest."""
    asked = _checked(WhatIfRequest, fields)
    with planner.reopen() as installation:
        rules, terrain = planner.evaluator.rules, planner.evaluator.terrain
        archive = StoredArchive(installation.store("ingestion"), rules, lambda: terrain)
        proposed = archive.proposed(asked.proposal())
        found = forecast(
            grant_records(installation), lambda: planner, proposed.change, asked.account
        )
    return what_if(proposed, planner.snapshot, found)


def forecast(
    records: GrantRecords,
    load_planner: Callable[[], Planner],
    change: Serialized,
    account: str | None = None,
) -> Forecast:
    """Works out what a ChangeFeed would take. With no device in reach, it loads no data."""
    keys = records.keys_in_reach(change, account)
    count = LossCount(keys, MOST_FORECAST_S)
    if keys:
        (planner := load_planner()).expect_places(2 * len(keys))
        before = _steady_powers(planner)
        after = _steady_powers(planner.revised(ChangeFeed.FromString(change.content)))
        for each in (each for page in count.pages() for each in records.grants_under(page)):
            if count.has_time:
                query = query_of(grant := Grant.FromString(each.content))
                count.add(grant, before(query), after(query))
    return count.forecast(MOST_DEVICES_LISTED)


def _steady_powers(planner: Planner) -> Callable[[Query], PowersDbm]:
    @lru_cache(QUERIES_IN_MEMORY)
    def steady(query: Query) -> PowersDbm:
        try:
            return steady_powers_dbm(planner.evaluator.rules, query, planner.schedule(query))
        except NotServedError:
            return {}

    return steady


def _checked(model: type[M], fields: dict[str, object]) -> M:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise InvalidInputError(
            "invalid-input", invalid_fields(error.errors(), ".".join)
        ) from error
