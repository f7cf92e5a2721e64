"""Gives advice with no server. A command imports this only when it is asked for some."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from wsdb.offline.planner import Planner
from wsdb_planning.advice.context import AdviceContext
from wsdb_planning.advice.forms import NetworkForm
from wsdb_planning.advice.network_answer import NetworkAnswer
from wsdb_planning.advice.network_question import Network
from wsdb_planning.advice.networks import network_answer
from wsdb_planning.advice.runners import InThisProcess
from wsdb_planning.advice.site_files import Units, sites_in_file
from wsdb_planning.advice.site_predictions import SitePredictor
from wsdb_planning.answers.answer import PlanningAnswer
from wsdb_planning.progress import Progress
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import InvalidInputError, invalid_fields

LOOKUPS_FOR_EACH_SITE = 2


def advice_context(
    planner: Planner,
    at: datetime | None = None,
    report: Callable[[Progress], object] = lambda _: None,
) -> AdviceContext:
    evaluator, now = planner.evaluator, system_clock()
    runner = InThisProcess(evaluator.terrain)
    return AdviceContext(planner.snapshot, evaluator, runner, now, at or now, report)


def with_noise(planner: Planner, answer: PlanningAnswer) -> PlanningAnswer:
    return asyncio.run(advice_context(planner).with_noise(answer))


def plan_network(
    planner: Planner,
    network: Network,
    at: datetime | None = None,
    report: Callable[[Progress], object] = lambda _: None,
) -> NetworkAnswer:
    planner.expect_places(LOOKUPS_FOR_EACH_SITE * len(network.sites))
    context = advice_context(planner, at, report)
    work = network_answer(context, SitePredictor(), network)
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:  # as in a notebook, whose own loop cannot be entered again
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(asyncio.run, work).result()
    return asyncio.run(work)


def network_of(
    sites: Iterable[Mapping[str, object]] | str | PathLike[str],
    feet: bool,
    sensitivity_dbm: float,
    lowest_channel: int,
    excluded_channels: Collection[int],
    survey_channel: int | None,
) -> tuple[Network, list[str]]:
    """Makes a network from a list's path or from sites as REST takes them, with any warnings."""
    if isinstance(sites, str | PathLike):
        listed = sites_in_file(Path(sites), Units.FT if feet else Units.M)
        options = sensitivity_dbm, lowest_channel, excluded_channels, survey_channel
        return listed.network(*options), listed.warnings
    if feet:
        raise InvalidInputError("invalid-input", 'feet is for a file; give a height as in "30ft"')
    body = {
        "sites": [dict(each) for each in sites],
        "sensitivity": sensitivity_dbm,
        "lowest_channel": lowest_channel,
        "excluded_channels": list(excluded_channels),
        "survey_channel": survey_channel,
    }
    try:
        return NetworkForm.model_validate(body).network(), []
    except ValidationError as error:
        raise InvalidInputError("invalid-input", invalid_fields(error.errors(), ".".join)) from None
